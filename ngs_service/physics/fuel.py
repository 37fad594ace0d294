"""The gas units' fuel curves (13), in both directions."""

from collections.abc import Collection

import numpy as np

from ngs_service.case.schema import CaseFields
from ngs_service.physics.arrays import Floats

_STEPS_PER_MW = 1000  # bounds are sent to the kW
_ROUND_OFF_MW = 1e-7  # of the inverse, so that a bound on a whole kW stays there


class Units:
    """The gas units, then the power-to-gas plants, whose output and burn are negative.

    Every method takes arrays whose last axis is the unit.
    """

    def __init__(self, case: CaseFields, stopped: Collection[str] = ()) -> None:
        self.ids = [unit.id for unit in case.units]
        rows = [
            (u.min_mw, u.max_mw, u.output_mw, u.fuel_kg_s.c0, u.fuel_kg_s.c1, u.fuel_kg_s.c2)
            for u in case.gas_units
        ]
        rows += [(-p.max_mw, 0, -p.input_mw, 0, p.kg_s_per_mw, 0) for p in case.power_to_gas]
        table = np.array(rows, float).reshape(-1, 6)
        table[[name in stopped for name in self.ids]] = 0
        stable_mw, self.max_mw, metered_mw, self.c0, self.c1, self.c2 = table.T + 0.0
        self._can_stop = stable_mw > 0
        # The bounds of a unit that is stopped, or on its way up, must hold for what it does now.
        self.min_mw = np.where(self._can_stop, np.minimum(stable_mw, metered_mw), stable_mw)
        self.present_mw = np.clip(metered_mw, self.min_mw, self.max_mw)
        self.min_kg_s = self.burn_kg_s(self.min_mw)
        self.max_kg_s = self.burn_kg_s(self.max_mw)
        self.present_kg_s = self.burn_kg_s(self.present_mw)
        self.range_kg_s = self.max_kg_s - self.min_kg_s

    def burn_kg_s(self, output_mw: Floats) -> Floats:
        burn = self._curve(output_mw)
        return np.where(self._can_stop & ((output_mw <= 0) | (burn < 0)), 0.0, burn)

    def _curve(self, output_mw: Floats) -> Floats:
        return self.c0 + (self.c1 + self.c2 * output_mw) * output_mw

    def output_mw(self, burn_kg_s: Floats) -> Floats:
        """The rising root of the fuel curve, in a form that also holds for a straight one."""
        extra = np.maximum(np.minimum(burn_kg_s, self.max_kg_s) - self._curve(self.min_mw), 0)
        slope = self.c1 + 2 * self.c2 * self.min_mw
        slopes = slope + np.sqrt(np.maximum(slope**2 + 4 * self.c2 * extra, 0))
        return self.min_mw + 2 * extra / np.maximum(slopes, 1e-300) * (burn_kg_s > self.min_kg_s)

    def bounds_mw(self, low_kg_s: Floats, high_kg_s: Floats) -> tuple[Floats, Floats]:
        """A box in MW (22), rounded inward to the kW, but never past a present output or limit."""
        exact_low, exact_high = self.output_mw(low_kg_s), self.output_mw(high_kg_s)
        low = np.ceil((exact_low - _ROUND_OFF_MW) * _STEPS_PER_MW) / _STEPS_PER_MW
        high = np.floor((exact_high + _ROUND_OFF_MW) * _STEPS_PER_MW) / _STEPS_PER_MW
        for mark in (self.min_mw, self.present_mw, self.max_mw):
            inside = (exact_low - _ROUND_OFF_MW <= mark) & (mark <= exact_high + _ROUND_OFF_MW)
            low = np.where(inside, np.minimum(low, mark), low)
            high = np.where(inside, np.maximum(high, mark), high)
        too_thin = low > high
        low, high = np.where(too_thin, exact_low, low), np.where(too_thin, exact_low, high)
        low, high = (np.clip(mw, self.min_mw, self.max_mw) + 0.0 for mw in (low, high))  # no −0
        return low, high

    def rounded_kg_s(self, low_kg_s: Floats, high_kg_s: Floats) -> tuple[Floats, Floats]:
        """A box as it would be sent, so that it is that very box which gets simulated."""
        low_mw, high_mw = self.bounds_mw(low_kg_s, np.maximum(high_kg_s, low_kg_s))
        return self.burn_kg_s(low_mw), self.burn_kg_s(high_mw)

    def mean_width(self, low_kg_s: Floats, high_kg_s: Floats) -> float:
        """The geometric mean of a box's widths, as shares of the ranges of units that have one."""
        movable = self.range_kg_s > 0
        if not movable.any():
            return 1.0
        shares = (high_kg_s - low_kg_s)[..., movable] / self.range_kg_s[movable]
        return float(np.exp(np.log(shares).mean())) if (shares > 0).all() else 0.0

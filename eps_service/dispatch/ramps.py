"""Ramp limits (4f), added only when violated."""

import numpy as np
import pyomo.core as pyo

from eps_service.arrays import Floats
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.program import Expression
from eps_service.dispatch.schedule import Schedule, needs_rows
from eps_service.dispatch.variables import output_mw, short_mw
from eps_service.wind.boxes import WindBoxes

_TRACE_OF_PARTICIPATION = 1e-9  # too little to outweigh any real share


class Ramps:
    """±(P[t] + χ[t] ξ[t] − P[t−1] − χ[t−1] ξ[t−1]) ≤ ramp, everywhere in every box.

    A rise is steepest from a box's least deficit to its most, and a fall the other way round.
    The first step starts from the present output.
    """

    def __init__(self, model: pyo.ConcreteModel, fleet: Fleet, wind: WindBoxes) -> None:
        self._model, self._output_mw = model, fleet.output_mw
        model.ramps = pyo.ConstraintList()
        least_mw, most_mw = wind.least_deficit_mw, wind.most_deficit_mw
        self._directions = (
            ("ramp_up", 1, fleet.ramp_up_mw, _earlier(least_mw, 0), most_mw),
            ("ramp_down", -1, fleet.ramp_down_mw, _earlier(most_mw, 0), least_mw),
        )
        self._added: set[tuple[str, int, int, int]] = set()
        self._limited: set[tuple[str, int]] = set()

    def add_violated(self, schedule: Schedule) -> int:
        """Where a device ramps too fast, add the worst box of each of its steps."""
        model, before = self._model, len(self._added)
        base_mw, participation = schedule.base_mw, schedule.participation
        rise_mw = base_mw - _earlier(base_mw, self._output_mw)
        last_participation = _earlier(participation, 0)
        for name, sign, limit_mw, start_mw, end_mw in self._directions:
            for i in np.flatnonzero(np.isfinite(limit_mw)).tolist():
                regulation_mw = participation[i] * end_mw - last_participation[i] * start_mw
                ramp_mw = sign * (rise_mw[i] + regulation_mw)
                if not needs_rows(ramp_mw.max() - limit_mw[i], has_rows=(name, i) in self._limited):
                    continue
                self._limited.add((name, i))
                # With no participation all boxes tie, so take the one that would be worst with it.
                trace_mw = _TRACE_OF_PARTICIPATION * sign * (end_mw - start_mw)
                boxes = (ramp_mw + trace_mw).argmax(axis=0)
                for t, box in enumerate(boxes.tolist()):
                    if (name, i, t, box) not in self._added:
                        self._added.add((name, i, t, box))
                        rise = self._output(i, t, end_mw[box, t])
                        rise -= self._output(i, t - 1, start_mw[box, t])
                        excess_mw = short_mw(model, name, t, i)
                        model.ramps.add(sign * rise - excess_mw <= float(limit_mw[i]))
        return len(self._added) - before

    def _output(self, i: int, t: int, deficit_mw: float) -> Expression:
        if t < 0:
            return float(self._output_mw[i])
        return output_mw(self._model, i, t, deficit_mw)


def _earlier(series: Floats, first: Floats | float) -> Floats:
    """Each step's value one step before."""
    shifted = np.roll(series, 1, axis=1)
    shifted[:, 0] = first
    return shifted

"""A case's units as arrays, with the gas bounds laid over their limits."""

import numpy as np

from eps_service.arrays import or_infinite
from eps_service.case.availability import Availability
from eps_service.case.model import PowerCase
from shared_schemas import Bounds


class Fleet:
    """In the case's order. Limits are [unit, step]; the rest is by unit."""

    def __init__(self, case: PowerCase, bounds: Bounds | None) -> None:
        units, steps, minutes = case.units, case.window.steps, case.window.step_minutes
        self.gas_min_mw = np.full((len(units), steps), -np.inf)
        self.gas_max_mw = np.full((len(units), steps), np.inf)
        row = {unit.id: index for index, unit in enumerate(units)}
        for band in bounds.units if bounds else ():
            if (i := row.get(band.id)) is not None:
                self.gas_min_mw[i], self.gas_max_mw[i] = band.min_mw, band.max_mw

        availability = Availability(case)
        is_out = np.array([availability.is_out(unit) for unit in units])
        has_no_gas = np.count_nonzero([self.gas_min_mw, self.gas_max_mw], axis=(0, 2)) == 0
        self.running = running = ~is_out & ~has_no_gas
        self.notes = []
        for i, unit in enumerate(units):
            if is_out[i] and self.gas_min_mw[i].max() > 0:
                self.notes.append(
                    f"{unit.id} is at 0 MW, below its gas bounds. Tell the gas operator that it"
                    " is out."
                )
            elif has_no_gas[i] and not is_out[i]:
                self.notes.append(f"{unit.id} has gas bounds of 0, so it is taken to be out.")
            elif running[i] and unit.output_mw < unit.min_mw:
                self.notes.append(
                    f"{unit.id} is at {unit.output_mw:g} MW, below its minimum of"
                    f" {unit.min_mw:g} MW, and rises to that as fast as it can. If it has"
                    " tripped, declare it out of service."
                )
            elif running[i] and unit.output_mw > unit.max_mw:
                self.notes.append(
                    f"{unit.id} reads {unit.output_mw:g} MW, and is taken to be at its maximum"
                    f" of {unit.max_mw:g} MW."
                )

        low_mw, high_mw = running * np.array([(unit.min_mw, unit.max_mw) for unit in units]).T
        self.agc = running & [unit.agc for unit in units]
        self.output_mw = np.clip([u.output_mw for u in units], np.minimum(low_mw, 0), high_mw)
        self.ramp_up_mw = minutes * or_infinite(unit.ramp_up_mw_per_min for unit in units)
        self.ramp_down_mw = minutes * or_infinite(unit.ramp_down_mw_per_min for unit in units)
        self.ramp_up_mw[~running] = self.ramp_down_mw[~running] = np.inf
        self.gas_min_mw[~running], self.gas_max_mw[~running] = -np.inf, np.inf

        reach_mw = self.output_mw[:, None] + self.ramp_up_mw[:, None] * np.arange(1, steps + 1)
        self.own_min_mw, self.own_max_mw = np.minimum(low_mw[:, None], reach_mw), high_mw[:, None]
        # Where bounds and a unit's own range have nothing in common, the range gives way.
        self.min_mw = np.minimum(self.own_min_mw, self.gas_max_mw)
        self.max_mw = np.maximum(self.own_max_mw, self.gas_min_mw)

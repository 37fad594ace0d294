"""A case's units as arrays, with the gas bounds laid over their limits."""

import numpy as np

from eps_service.arrays import or_infinite
from eps_service.case.model import PowerCase
from shared_schemas import Bounds


class Fleet:
    """In the case's order. Limits are [unit, step]; the rest is by unit."""

    def __init__(self, case: PowerCase, bounds: Bounds | None) -> None:
        units, steps, minutes = case.units, case.window.steps, case.window.step_minutes
        self.agc = np.array([unit.agc for unit in units])
        self.output_mw = np.array([unit.output_mw for unit in units])
        self.ramp_up_mw = minutes * or_infinite(unit.ramp_up_mw_per_min for unit in units)
        self.ramp_down_mw = minutes * or_infinite(unit.ramp_down_mw_per_min for unit in units)

        self.gas_min_mw = np.full((len(units), steps), -np.inf)
        self.gas_max_mw = np.full((len(units), steps), np.inf)
        row = {unit.id: index for index, unit in enumerate(units)}
        for unit in bounds.units if bounds else ():
            self.gas_min_mw[row[unit.id]], self.gas_max_mw[row[unit.id]] = unit.min_mw, unit.max_mw

        # Where bounds and a unit's own range have nothing in common, the range gives way.
        self.min_mw = np.minimum([[unit.min_mw] for unit in units], self.gas_max_mw)
        self.max_mw = np.maximum([[unit.max_mw] for unit in units], self.gas_min_mw)

"""Whether a bounds message fits a case."""

import math

from eps_service.case.model import PowerCase
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError
from shared_schemas import Bounds


def check_bounds(case: PowerCase, bounds: Bounds, source: str = "bounds") -> None:
    """Refuse a message that does not cover exactly the case's steps and its units on the pipes.

    Those are the gas-fired units and power-to-gas plants; one that is out of service may be left
    out. The gas operator reads these errors. They name no other unit, and are the same for an id
    that is another unit's as for one that is nobody's.
    """
    known = {unit.id: "gas-fired unit" for unit in case.units if unit.gas_fired}
    known |= {plant.id: "power-to-gas plant" for plant in case.power_to_gas}
    settled = {*(unit.id for unit in bounds.units), *case.out_of_service}
    missing = [name for name in known if name not in settled]
    for index, unit in enumerate(bounds.units):
        if unit.id not in known:
            cause = f"which is not a gas-fired unit.{suggestion(unit.id, missing)}"
            raise InputError(f'{source}: units[{index}]: "id" is {quoted(unit.id)}, {cause}')
    if missing:
        raise InputError(f'{source}: "units" lacks the {known[missing[0]]} {quoted(missing[0])}')
    window = case.window
    if not math.isclose(bounds.step_minutes, window.step_minutes):
        cause = f"is {bounds.step_minutes:g}, but the window's steps last {window.step_minutes:g}"
        raise InputError(f'{source}: "step_minutes" {cause}')
    if bounds.units and (steps := len(bounds.units[0].min_mw)) != window.steps:
        cause = f"has {steps} values, but the window has {window.steps} steps"
        raise InputError(f'{source}: units[0]: "min_mw" {cause}')

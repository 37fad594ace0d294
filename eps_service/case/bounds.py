"""Whether a bounds message fits a case."""

import math

from eps_service.case.model import PowerCase
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError
from shared_schemas import Bounds


def check_bounds(case: PowerCase, bounds: Bounds, source: str = "bounds") -> None:
    """Refuse a message that does not cover exactly the case's gas-fired units and steps.

    The gas operator reads these errors. They name gas-fired units only, and are the same for
    an id that is another unit's as for one that is nobody's.
    """
    gas_fired = [unit.id for unit in case.units if unit.gas_fired]
    known, given = set(gas_fired), {unit.id for unit in bounds.units}
    missing = [name for name in gas_fired if name not in given]
    for index, unit in enumerate(bounds.units):
        if unit.id not in known:
            cause = f"which is not a gas-fired unit.{suggestion(unit.id, missing)}"
            raise InputError(f'{source}: units[{index}]: "id" is {quoted(unit.id)}, {cause}')
    if missing:
        raise InputError(f'{source}: "units" lacks the gas-fired unit {quoted(missing[0])}')
    window = case.window
    if not math.isclose(bounds.step_minutes, window.step_minutes):
        cause = f"is {bounds.step_minutes:g}, but the window's steps last {window.step_minutes:g}"
        raise InputError(f'{source}: "step_minutes" {cause}')
    if bounds.units and (steps := len(bounds.units[0].min_mw)) != window.steps:
        cause = f"has {steps} values, but the window has {window.steps} steps"
        raise InputError(f'{source}: units[0]: "min_mw" {cause}')

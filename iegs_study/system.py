"""Both operators' cases, side by side."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import numpy as np

import eps_service
import ngs_service
from eps_service import Dispatch, PowerCase
from ngs_service import GasCase
from ngs_service.physics.arrays import Floats
from service_kit.documents import quoted
from service_kit.errors import InputError
from shared_schemas import Bounds, UnitBounds

WINDOW_START = datetime(2026, 1, 1, tzinfo=UTC)
"""A message must name its window; which one makes no difference to a study."""


@dataclass(frozen=True)
class System:
    """Ranges are in MW, [low or high, step, gas unit], with the units in the gas case's order."""

    name: str
    gas: GasCase
    power: PowerCase

    @property
    def gas_fired(self) -> list[int]:
        """Each gas unit's place among the power case's units."""
        place = {unit.id: index for index, unit in enumerate(self.power.units)}
        return [place[unit.id] for unit in self.gas.gas_units]

    def with_leak_position(self, position: str) -> Self:
        leaks = self.gas.leaks.model_copy(update={"position": position})
        return replace(self, gas=self.gas.model_copy(update={"leaks": leaks}))

    def ranges_mw(self, dispatch: Dispatch) -> Floats:
        """What the gas units may be asked for, at the forecast or in any wind box."""
        units = [dispatch.units[index] for index in self.gas_fired]
        return np.array([(unit.lowest_mw, unit.highest_mw) for unit in units]).transpose(1, 2, 0)

    def bounds(self, ranges_mw: Floats) -> Bounds:
        units = [
            UnitBounds(id=unit.id, min_mw=low.tolist(), max_mw=high.tolist())
            for unit, (low, high) in zip(
                self.gas.gas_units, ranges_mw.transpose(2, 0, 1), strict=True
            )
        ]
        return Bounds(
            format="iegs-bounds/1",
            window_start=WINDOW_START,
            step_minutes=self.gas.window.step_minutes,
            units=units,
        )


def load_system(name: str | Path) -> System:
    """A built-in case, or a folder with ``gas.json`` and ``power.json``."""
    if Path(name).is_file():
        raise InputError(f"{name}: is a file, but must be a folder with gas.json and power.json")
    gas, power = ngs_service.load_case(name), eps_service.load_case(name)
    source = Path(name, "power.json")
    for field in ("steps", "step_minutes"):
        ours, theirs = getattr(power.window, field), getattr(gas.window, field)
        if not math.isclose(ours, theirs):
            raise InputError(f'{source}: window: "{field}" is {ours:g}, but {theirs:g} in gas.json')
    burning = {unit.id for unit in gas.gas_units}
    fired = {unit.id for unit in power.units if unit.gas_fired}
    if burning - fired:
        missing = quoted(min(burning - fired))
        raise InputError(f'{source}: "units" lacks the gas-fired unit {missing} of gas.json')
    if fired - burning:
        extra = quoted(min(fired - burning))
        raise InputError(f'{source}: "units" has the gas-fired unit {extra}, which gas.json lacks')
    if not burning:
        raise InputError(
            f'{Path(name, "gas.json")}: "gas_units" is empty, so nothing ties the sides'
        )
    return System(Path(name).resolve().name, gas, power)

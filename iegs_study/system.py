"""Both operators' cases, side by side."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import numpy as np

import eps_service
import ngs_service
from eps_service import Dispatch, PowerCase
from eps_service.dispatch.nominations import Nomination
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
    def coupled(self) -> list[int]:
        """The place of each gas unit, then of each power-to-gas plant, among a dispatch's units."""
        devices = [*self.power.units, *self.power.storage, *self.power.power_to_gas]
        place = {device.id: index for index, device in enumerate(devices)}
        return [place[unit.id] for unit in self.gas.units]

    def with_leak_position(self, position: str) -> Self:
        leaks = self.gas.leaks.model_copy(update={"position": position})
        return replace(self, gas=self.gas.model_copy(update={"leaks": leaks}))

    def with_nominations(self, by_unit: Mapping[str, Nomination]) -> Self:
        units = [
            unit.model_copy(update=vars(by_unit[unit.id])) if unit.id in by_unit else unit
            for unit in self.gas.gas_units
        ]
        return replace(self, gas=self.gas.model_copy(update={"gas_units": units}))

    def ranges_mw(self, dispatch: Dispatch) -> Floats:
        """What the gas units may be asked for, at the forecast, in any wind box, or as response."""
        units = [dispatch.units[index] for index in self.coupled]
        ranges = [(unit.lowest_mw, np.add(unit.highest_mw, unit.response_mw)) for unit in units]
        return np.array(ranges).transpose(1, 2, 0)

    def bounds(self, ranges_mw: Floats) -> Bounds:
        units = [
            UnitBounds(id=unit.id, min_mw=low.tolist(), max_mw=high.tolist())
            for unit, (low, high) in zip(self.gas.units, ranges_mw.transpose(2, 0, 1), strict=True)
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
    takes, gives = ({plant.id for plant in case.power_to_gas} for case in (power, gas))
    if takes ^ gives:
        cause = f"only one has {quoted(min(takes ^ gives))}"
        raise InputError(f'{source}: "power_to_gas" must agree with gas.json, but {cause}')
    if not burning:
        raise InputError(
            f'{Path(name, "gas.json")}: "gas_units" is empty, so nothing ties the sides'
        )
    return System(Path(name).resolve().name, gas, power)

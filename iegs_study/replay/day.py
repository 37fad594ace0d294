"""What happens in a replay, whatever the operators do: loads, wind and the script."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from eps_service.wind.history import read_history
from iegs_study.replay.script import Script, check_script
from iegs_study.system import System
from ngs_service import GasCase
from ngs_service.physics.arrays import Floats
from service_kit.documents import parse, per_step, quoted
from service_kit.errors import InputError

_LOWEST_LOAD_SHARE = 0.9  # the cases are set at their peak, and nothing commits units off
_LOCATE_MINUTES = 10  # as in the trial that the rules for late response come from


@dataclass(frozen=True)
class Day:
    """Steps count from the replay's start."""

    system: System
    windows: int
    steps_per_cycle: int
    wind_mw: Floats
    """[farm, step + 1]: the output at the start, then in each step."""
    script: Script

    @property
    def steps(self) -> int:
        return self.windows * self.steps_per_cycle

    @property
    def step_minutes(self) -> float:
        return self.system.gas.window.step_minutes

    def load_share(self, step: int) -> float:
        """Of a load's first value in its case: a cosine a day."""
        dip = (1 - math.cos(2 * math.pi * step * self.step_minutes / 1440)) / 2
        return 1 - (1 - _LOWEST_LOAD_SHARE) * dip

    def load_series(self, given: float | list[float], first_step: int) -> list[float]:
        """One window of a load."""
        steps = range(first_step, first_step + self.system.gas.window.steps)
        return [per_step(given, 1)[0] * self.load_share(step) for step in steps]

    @cached_property
    def outages(self) -> list[tuple[str, range]]:
        """Each id, and the steps in which it is out.

        It comes back at the start of a window, once an earlier window has known of the loss.
        """
        found, delay = [], self.system.gas.leaks.locate_minutes or 0
        cycle_minutes = self.steps_per_cycle * self.step_minutes
        for outage in self.script.outages:
            first = int(outage.minute / self.step_minutes)
            declared = math.ceil((first * self.step_minutes + delay) / cycle_minutes)
            back = max(
                math.ceil(min(outage.until_minute / cycle_minutes, self.windows)), declared + 1
            )
            found.append((outage.id, range(first, back * self.steps_per_cycle)))
        return found

    def out_in(self, step: int) -> set[str]:
        return {name for name, steps in self.outages if step in steps}

    def between_outages(self, steps: range) -> list[range]:
        """These steps, parted wherever something is lost."""
        cuts = {out.start for _, out in self.outages if out.start in steps}
        return [range(*ends) for ends in pairwise(sorted({steps.start, *cuts, steps.stop}))]


def moved_on(series: list[float], steps: int) -> list[float]:
    """A window's series for one that starts some steps later. Its last value is held."""
    return (series[steps:] + series[-1:] * steps)[: len(series)]


def with_locating(system: System, minutes: float | None) -> System:
    """A replayed leak opens at any moment, so the case must allow for locating it."""
    data = system.gas.to_data()
    given = (minutes, system.gas.leaks.locate_minutes, _LOCATE_MINUTES)
    data["leaks"]["locate_minutes"] = next(value for value in given if value is not None)
    return replace(system, gas=parse(GasCase, data, "--locate"))


def plan_day(
    system: System,
    hours: float,
    wind_file: Path | None = None,
    start: datetime | None = None,
    script: Script | None = None,
) -> Day:
    window = system.gas.window
    per_cycle = round(window.cycle_minutes / window.step_minutes)
    if per_cycle > window.steps or not math.isclose(
        per_cycle * window.step_minutes, window.cycle_minutes
    ):
        raise InputError(
            f'{system.name}: window: "cycle_minutes" is {window.cycle_minutes:g}, but a replay'
            f" needs 1 to {window.steps} whole steps of {window.step_minutes:g} minutes"
        )
    windows = max(math.ceil(hours * 60 / window.cycle_minutes - 1e-9), 1)
    script = script or Script()
    check_script(script, system, windows * window.cycle_minutes)
    _check_plants(system)
    count = windows * per_cycle + 1
    wind_mw = _recorded(system, wind_file, start, count) if wind_file else _sampled(system, count)
    return Day(system, windows, per_cycle, wind_mw, script)


def _check_plants(system: System) -> None:
    gas, power = ({plant.id for plant in side.power_to_gas} for side in (system.gas, system.power))
    if gas != power:
        name = quoted(min(gas ^ power))
        raise InputError(f'{system.name}: "power_to_gas" has {name} in only one of the two cases')


def _recorded(system: System, file: Path, start: datetime | None, count: int) -> Floats:
    """A farm takes the column of its name; else the next in turn, scaled to its capacity."""
    history, farms = read_history([file]), system.power.wind_farms
    names, records = list(history.outputs), list(history.outputs.values())
    if start is None:
        start = np.datetime64(int(max(record.seconds[0] for record in records)), "s").item()
    assert start is not None
    output_mw = history.outputs_from(start, count, system.gas.window.step_minutes)
    rows = []
    for index, farm in enumerate(farms):
        column = names.index(farm.id) if farm.id in names else index % len(names)
        scale = 1 if farm.id in names else farm.capacity_mw / max(records[column].mw.max(), 1e-9)
        rows.append(np.clip(output_mw[column] * scale, 0, farm.capacity_mw))
    return np.reshape(rows, (len(farms), count))


def _sampled(system: System, count: int) -> Floats:
    """The first forecast plus the case's sample paths, each walked out and back to join them up."""
    power, rows = system.power, []
    for farm in power.wind_farms:
        errors_mw = [0.0]
        for path in power.wind_errors.paths if power.wind_errors else ():
            outward = per_step(path[farm.id], power.window.steps)
            errors_mw += [*outward, *outward[-2::-1], 0.0]
        output_mw = per_step(farm.forecast_mw, 1)[0] + np.resize(errors_mw, count)
        rows.append(np.clip(output_mw, 0, farm.capacity_mw))
    return np.reshape(rows, (len(rows), count))

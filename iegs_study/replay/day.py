"""What happens in a replay, whatever the operators do: loads, wind and perhaps a leak."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from eps_service.wind.history import read_history
from iegs_study.system import System
from ngs_service import GasCase
from ngs_service.physics.arrays import Floats
from service_kit.documents import parse, per_step, quoted, suggestion
from service_kit.errors import InputError

_LOWEST_LOAD_SHARE = 0.9
_LOCATE_MINUTES = 10


@dataclass(frozen=True)
class Leak:
    pipe: str
    minute: float


@dataclass(frozen=True)
class Day:
    """Steps count from the replay's start."""

    system: System
    windows: int
    steps_per_cycle: int
    wind_mw: Floats
    """[farm, step + 1]: the output at the start, then in each step."""
    leak: Leak | None

    @property
    def steps(self) -> int:
        return self.windows * self.steps_per_cycle

    @property
    def step_minutes(self) -> float:
        return self.system.gas.window.step_minutes

    def load_series(self, first_value: float | list[float], first_step: int) -> list[float]:
        """One window of a load: a cosine a day, from the case's first value down to 90%."""
        minutes = (first_step + np.arange(self.system.gas.window.steps)) * self.step_minutes
        dip = (1 - _LOWEST_LOAD_SHARE) * (1 - np.cos(2 * np.pi * minutes / 1440)) / 2
        return (per_step(first_value, 1)[0] * (1 - dip)).tolist()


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
    leak: Leak | None = None,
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
    if leak:
        _check_leak(system, leak, windows * window.cycle_minutes)
    count = windows * per_cycle + 1
    wind_mw = _recorded(system, wind_file, start, count) if wind_file else _sampled(system, count)
    return Day(system, windows, per_cycle, wind_mw, leak)


def _check_leak(system: System, leak: Leak, minutes: float) -> None:
    pipes = [pipe.id for pipe in system.gas.pipes]
    if leak.pipe not in pipes:
        hint = suggestion(leak.pipe, pipes)
        raise InputError(f"--leak names {quoted(leak.pipe)}, which is not a pipe.{hint}")
    if not 0 <= leak.minute < minutes:
        raise InputError(f"--leak opens at minute {leak.minute:g}, but the replay has {minutes:g}")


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

"""The wind farms of an imported case, their forecast and their sample paths."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from eps_service.case.elements import Window
from eps_service.importers.network import Network, series
from eps_service.importers.notes import Notes
from eps_service.importers.source import Generator
from eps_service.wind.history import read_history
from eps_service.wind.paths_file import SamplePath, read_paths
from eps_service.wind.sampling import sample_paths
from eps_service.wind.series import Layout
from eps_service.wind.timestamps import Clock, time_zone
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError

Farm = dict[str, Any]


@dataclass(frozen=True)
class WindOptions:
    generators: Sequence[str] = ()
    """Patterns for the generators that are wind farms, in service or not."""
    new_farms: Sequence[str] = ()
    """Each ``ID:BUS:MW``."""
    errors_file: Path | None = None
    history_files: Sequence[Path] = ()
    start: datetime | None = None
    """The time in the history whose output is the forecast. Unset: the mean output."""
    days: float | None = None
    """Sample only that many days before `start`."""
    clock: Clock = field(default_factory=Clock)
    layout: Layout = field(default_factory=Layout)
    columns: Mapping[str, str] = field(default_factory=dict)
    """By farm, its column in the history, where that is not its id."""
    radius_pu: float = 0.03
    paths: int = 100
    seed: int = 0


def add_wind(
    generators: list[Generator],
    network: Network,
    window: Window,
    options: WindOptions,
    notes: Notes,
) -> dict[str, Any]:
    """The case's fields ``wind_farms`` and ``wind_errors``, or neither."""
    farms = [_from_generator(generator, network) for generator in generators]
    farms += [_from_option(text, network) for text in options.new_farms]
    if options.errors_file and options.history_files:
        raise InputError("Give --history or --wind-errors, not both.")
    if (options.start or options.days) and not options.history_files:
        raise InputError("--from and --days pick a part of a history; give --history too.")
    if not farms:
        if options.errors_file or options.history_files:
            raise InputError("There is wind data but no wind farm; give --wind or --farm.")
        return {}

    names = [farm["id"] for farm in farms]
    if options.history_files:
        forecast = {generator.id for generator in generators if generator.available_mw}
        paths = _from_history(farms, forecast, window, options, notes)
    else:
        notes.add("Forecast each farm at its output in the file, or else at half its capacity")
        if options.errors_file:
            paths = read_paths(options.errors_file, names, window.steps)
        else:
            notes.add("Assumed one wind path with no error; --history or --wind-errors gives more")
            paths = [{name: [0.0] * window.steps for name in names}]
    notes.add("Let wind be curtailed, and set no cost on it or on curtailing it")
    farms = [farm | {"curtailment_cost": 0} for farm in farms]
    notes.add(f"Put a box of {options.radius_pu:g} times each farm's capacity around each path")
    return {"wind_farms": farms, "wind_errors": {"radius_pu": options.radius_pu, "paths": paths}}


def _from_generator(generator: Generator, network: Network) -> Farm:
    if generator.bus not in network:
        cause = f"cannot be a wind farm, as its bus {generator.bus} is isolated"
        raise InputError(f"{generator.place}: {cause}")
    output_mw, capacity_mw = generator.output_mw, generator.max_mw
    forecast_mw = generator.available_mw or [
        output_mw if 0 < output_mw <= capacity_mw else capacity_mw / 2
    ]
    return {
        "id": generator.id,
        "bus": generator.bus,
        "capacity_mw": round(capacity_mw, 9),
        "forecast_mw": series(forecast_mw),
    }


def _from_option(text: str, network: Network) -> Farm:
    try:
        name, number, size = text.rsplit(":", 2)
        if not 0 < (capacity_mw := float(size)) < math.inf:
            raise ValueError
    except ValueError:
        raise InputError(f"--farm: {quoted(text)} should be ID:BUS:MW, as in F1:14:300") from None
    if (bus := number if number in network else f"B{number}") not in network:
        raise InputError(f"--farm: {quoted(text)}: {quoted(number)} is not a bus in service")
    return {"id": name, "bus": bus, "capacity_mw": capacity_mw, "forecast_mw": capacity_mw / 2}


def _from_history(
    farms: list[Farm], forecast: set[str], window: Window, options: WindOptions, notes: Notes
) -> list[SamplePath]:
    """Sets each farm's forecast too. Those in `forecast` keep theirs, unless a time is given."""
    capacity_mw = {farm["id"]: farm["capacity_mw"] for farm in farms}
    for name in options.columns:
        if name not in capacity_mw:
            near = suggestion(name, capacity_mw)
            raise InputError(f"--column: {quoted(name)} is not a wind farm of the case.{near}")
    columns = {name: options.columns.get(name, name) for name in capacity_mw}
    history = read_history(
        options.history_files, columns=columns, clock=options.clock, layout=options.layout
    ).cut_to(capacity_mw)
    start = options.start
    if start and not start.tzinfo:
        start = start.replace(tzinfo=time_zone(options.clock.zone or "UTC"))
    paths, sampled = sample_paths(
        history, window, options.paths, options.seed, days=options.days, until=start
    )
    for sentence in (*history.notes, *sampled):
        notes.add(sentence.removesuffix("."))
    if start:
        levels_mw = history.outputs_from(start, 1, window.step_minutes)[:, 0].tolist()
        notes.add(f"Forecast each farm at its output of {start:%Y-%m-%d %H:%M %Z}")
    else:
        levels_mw = [record.mw.mean() for record in history.outputs.values()]
        farms = [farm for farm in farms if farm["id"] not in forecast]
        if farms:
            notes.add("Forecast each farm at its mean output; --from picks a time instead")
    level_mw = dict(zip(history.outputs, levels_mw, strict=True))
    for farm in farms:
        rounded_mw = round(level_mw[farm["id"]], 3)
        farm["forecast_mw"] = float(np.clip(rounded_mw, 0, farm["capacity_mw"]))
    return paths

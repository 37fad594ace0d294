"""The wind farms of an imported case, their forecast and their sample paths."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from eps_service.case.model import Window
from eps_service.importers.matpower.generators import Generator
from eps_service.importers.matpower.network import ImportedNetwork
from eps_service.importers.matpower.notes import Notes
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
    network: ImportedNetwork,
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
        paths = _from_history(farms, window, options, notes)
    else:
        notes.add("Forecast each farm at its output in the file, or else at half its capacity")
        if options.errors_file:
            paths = read_paths(options.errors_file, names, window.steps)
        else:
            notes.add("Assumed one wind path with no error; --history or --wind-errors gives more")
            paths = [{name: [0.0] * window.steps for name in names}]
    notes.add(f"Put a box of {options.radius_pu:g} times each farm's capacity around each path")
    return {"wind_farms": farms, "wind_errors": {"radius_pu": options.radius_pu, "paths": paths}}


def _from_generator(generator: Generator, network: ImportedNetwork) -> Farm:
    row = generator.row
    if (bus := network.bus_of(row, "GEN_BUS")) not in network.load_mw:
        raise row.error(f"cannot be a wind farm, as its bus {bus} is isolated")
    output_mw = row["PG"] if 0 < row["PG"] <= row["PMAX"] else row["PMAX"] / 2
    return {"id": generator.id, "bus": bus, "capacity_mw": row["PMAX"], "forecast_mw": output_mw}


def _from_option(text: str, network: ImportedNetwork) -> Farm:
    try:
        name, number, size = text.rsplit(":", 2)
        if not 0 < (capacity_mw := float(size)) < math.inf:
            raise ValueError
    except ValueError:
        raise InputError(f"--farm: {quoted(text)} should be ID:BUS:MW, as in F1:14:300") from None
    if (bus := f"B{number.removeprefix('B')}") not in network.load_mw:
        raise InputError(f"--farm: {quoted(text)}: {quoted(number)} is not a bus in service")
    return {"id": name, "bus": bus, "capacity_mw": capacity_mw, "forecast_mw": capacity_mw / 2}


def _from_history(
    farms: list[Farm], window: Window, options: WindOptions, notes: Notes
) -> list[SamplePath]:
    """Sets each farm's forecast too."""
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
        notes.add("Forecast each farm at its mean output; --from picks a time instead")
    level_mw = dict(zip(history.outputs, levels_mw, strict=True))
    for farm in farms:
        rounded_mw = round(level_mw[farm["id"]], 3)
        farm["forecast_mw"] = float(np.clip(rounded_mw, 0, farm["capacity_mw"]))
    return paths

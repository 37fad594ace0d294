"""``eps import`` and ``eps wind``: users' own grids and wind data."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from service_kit.command import reports_errors
from service_kit.errors import InputError


def _option(name: str, metavar: str, text: str, **rules: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **rules)


Out = Annotated[Path, _option("--out", "FILE", "The file to write.")]
Steps = Annotated[int, _option("--steps", "N", "Steps in a window.")]
StepMinutes = Annotated[float, _option("--step-minutes", "MINUTES", "The length of a step.")]
Paths = Annotated[int, _option("--paths", "N", "Sample paths to draw.", min=1)]
Seed = Annotated[int, _option("--seed", "N", "Picks the sample paths.", min=0)]
Days = Annotated[
    int | None, _option("--days", "N", "Sample the last N days only.", min=1, max=100_000)
]
TimeZone = Annotated[
    str | None, _option("--time-zone", "ZONE", "Of times that name none, such as Europe/Berlin.")
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2020.")
]
_TIME_FORMATS = ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S%z"]


@reports_errors
def import_case(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A MATPOWER .m file.")],
    out: Out,
    gas: Annotated[
        list[str] | None,
        _option(
            "--gas",
            "PATTERN",
            "Generators that burn gas, by name, type or fuel: NG, '*_CC_*', G3. Repeatable.",
        ),
    ] = None,
    gas_units: Annotated[
        Path | None, _option("--gas-units", "CSV", "Also list them, for `ngs import --units`.")
    ] = None,
    wind: Annotated[
        list[str] | None,
        _option("--wind", "PATTERN", "Generators that are wind farms. Repeatable."),
    ] = None,
    farm: Annotated[
        list[str] | None, _option("--farm", "ID:BUS:MW", "A wind farm to add. Repeatable.")
    ] = None,
    history: Annotated[
        list[Path] | None,
        _option("--history", "CSV", "The farms' past output, to sample. Repeatable."),
    ] = None,
    start: Annotated[
        datetime | None,
        _option(
            "--from",
            "TIME",
            "Forecast the history's output at this time, not its mean.",
            formats=_TIME_FORMATS,
        ),
    ] = None,
    wind_errors: Annotated[
        Path | None, _option("--wind-errors", "CSV", "Sample paths, as `eps wind` writes them.")
    ] = None,
    radius: Annotated[
        float, _option("--radius", "SHARE", "Of the box around a path, per capacity.", min=0, max=1)
    ] = 0.03,
    load_scale: Annotated[
        float, _option("--load-scale", "FACTOR", "Scales every load.", min=0)
    ] = 1,
    reserve: Annotated[float, _option("--reserve", "MW", "System reserve, each way.", min=0)] = 0,
    reserve_cost: Annotated[
        float, _option("--reserve-cost", "SHARE", "Of each unit's energy cost.", min=0)
    ] = 0.1,
    regulation_cost: Annotated[
        float, _option("--regulation-cost", "SHARE", "Of each unit's energy cost.", min=0)
    ] = 1.0,
    outages: Annotated[bool, typer.Option("--outages", help="Withstand any line's loss.")] = False,
    steps: Steps = 12,
    step_minutes: StepMinutes = 5,
    paths: Paths = 100,
    days: Days = None,
    seed: Seed = 0,
    time_zone: TimeZone = None,
    day_first: DayFirst = None,
) -> None:
    """Turn a MATPOWER file into a power case."""
    from eps_service.case.model import Window
    from eps_service.case.save import save_case, wind_file_of
    from eps_service.importers.matpower.convert import ImportOptions, import_matpower
    from eps_service.importers.matpower.farms import WindOptions
    from eps_service.wind.timestamps import Clock
    from service_kit.csv_files import csv_text
    from service_kit.documents import parse
    from service_kit.files import write_text
    from service_kit.terminal import say, show_table

    _refuse_overwriting([file, *(history or ())], out, wind_file_of(out))
    _refuse_overwriting([wind_errors] if wind_errors else [], out)
    if gas_units:
        _refuse_overwriting([file, *(history or ()), wind_errors or file], gas_units)
    options = ImportOptions(
        gas=gas or (),
        wind=WindOptions(
            generators=wind or (),
            new_farms=farm or (),
            errors_file=wind_errors,
            history_files=history or (),
            start=start,
            days=days,
            clock=Clock(day_first, time_zone),
            radius_pu=radius,
            paths=paths,
            seed=seed,
        ),
        window=parse(Window, {"steps": steps, "step_minutes": step_minutes}, "options"),
        load_scale=load_scale,
        reserve_mw=reserve,
        reserve_cost_share=reserve_cost,
        regulation_cost_share=regulation_cost,
        outages=outages,
    )
    case, notes = import_matpower(file, options)
    save_case(case, out)
    counts = (f"{len(getattr(case, name))} {name}" for name in ("buses", "lines", "units"))
    say(f"Wrote {out}: {', '.join(counts)}, {len(case.wind_farms)} wind farms.")
    say("\n".join(f"- {note}" for note in notes))
    gas_fired = [unit for unit in case.units if unit.gas_fired]
    if gas_units:
        listing = [(u.id, u.min_mw, u.max_mw, u.output_mw) for u in gas_fired]
        write_text(gas_units, csv_text([("id", "min_mw", "max_mw", "output_mw"), *listing]))
    if gas_fired:
        rows = [[u.id, *(f"{mw:g}" for mw in (u.min_mw, u.max_mw, u.output_mw))] for u in gas_fired]
        show_table(
            "Gas-fired units, for the gas case", ["Unit", "Min MW", "Max MW", "Now MW"], rows
        )


@reports_errors
def wind(
    files: Annotated[list[Path], typer.Argument(metavar="CSV...", help="Past output, in MW.")],
    out: Out,
    forecasts: Annotated[
        list[Path] | None,
        _option("--forecasts", "CSV", "Past forecasts; else persistence. Repeatable."),
    ] = None,
    farm: Annotated[
        list[str] | None,
        _option("--farm", "ID[=COLUMN]", "A farm to keep; else every column. Repeatable."),
    ] = None,
    steps: Steps = 12,
    step_minutes: StepMinutes = 5,
    paths: Paths = 100,
    days: Days = None,
    seed: Seed = 0,
    time_zone: TimeZone = None,
    day_first: DayFirst = None,
) -> None:
    """Draw sample paths of the forecast error from a history of wind output."""
    from eps_service.case.model import Window
    from eps_service.wind.history import read_history
    from eps_service.wind.paths_file import write_paths
    from eps_service.wind.sampling import sample_paths
    from eps_service.wind.timestamps import Clock
    from service_kit.documents import parse, quoted
    from service_kit.terminal import say

    _refuse_overwriting([*files, *(forecasts or ())], out)
    window = parse(Window, {"steps": steps, "step_minutes": step_minutes}, "options")
    columns = {text.split("=")[0]: text.split("=", 1)[-1] for text in farm} if farm else None
    clock = Clock(day_first, time_zone)
    history = read_history(files, forecast_files=forecasts or (), columns=columns, clock=clock)
    sampled, notes = sample_paths(history, window, paths, seed, days=days)
    write_paths(out, sampled)
    farms = ", ".join(map(quoted, history.outputs))
    say(f"Wrote {out}: {len(sampled)} paths of {steps} steps, for {farms}.")
    say("\n".join(f"- {note}" for note in (*history.notes, *notes)))


def _refuse_overwriting(inputs: Iterable[Path], *outputs: Path) -> None:
    for read in inputs:
        if any(read.resolve() == written.resolve() for written in outputs):
            raise InputError(f"--out: would overwrite the input {read}")

"""``eps wind``."""

from pathlib import Path
from typing import Annotated

import typer

from eps_service.cli.options import (
    DayFirst,
    Days,
    FarmColumns,
    Missing,
    Out,
    Paths,
    Seed,
    StepMinutes,
    Steps,
    TimeColumns,
    TimeZone,
    ValueColumn,
    ValuesIn,
    columns_by_farm,
    option,
    refuse_overwriting,
)
from service_kit.command import reports_errors


@reports_errors
def wind(
    files: Annotated[list[Path], typer.Argument(metavar="CSV...", help="Past output.")],
    out: Out,
    forecasts: Annotated[
        list[Path] | None,
        option("--forecasts", "CSV", "Past forecasts; else persistence. Repeatable."),
    ] = None,
    farm: Annotated[
        list[str] | None,
        option("--farm", "ID[=COLUMN]", "A farm to keep; else every column. Repeatable."),
    ] = None,
    steps: Steps = 12,
    step_minutes: StepMinutes = 5,
    paths: Paths = 100,
    days: Days = None,
    seed: Seed = 0,
    time_zone: TimeZone = None,
    day_first: DayFirst = None,
    time_column: TimeColumns = None,
    farm_column: FarmColumns = None,
    value_column: ValueColumn = None,
    values_in: ValuesIn = None,
    missing: Missing = None,
) -> None:
    """Draw sample paths of the forecast error from a history of wind output."""
    from eps_service.case.elements import Window
    from eps_service.wind.history import read_history
    from eps_service.wind.paths_file import write_paths
    from eps_service.wind.sampling import sample_paths
    from eps_service.wind.series import Layout
    from eps_service.wind.timestamps import Clock
    from service_kit.documents import parse, quoted
    from service_kit.terminal import say

    refuse_overwriting([*files, *(forecasts or ())], out)
    window = parse(Window, {"steps": steps, "step_minutes": step_minutes}, "options")
    history = read_history(
        files,
        forecast_files=forecasts or (),
        columns=columns_by_farm(farm) if farm else None,
        clock=Clock(day_first, time_zone, time_column or ()),
        layout=Layout(farm_column or (), value_column, values_in, missing or ()),
    )
    sampled, notes = sample_paths(history, window, paths, seed, days=days)
    write_paths(out, sampled)
    farms = ", ".join(f"{quoted(f)} (up to {r.mw.max():g} MW)" for f, r in history.outputs.items())
    say(f"Wrote {out}: {len(sampled)} paths of {steps} steps, for {farms}.")
    say("\n".join(f"- {note}" for note in (*history.notes, *notes)))

"""``eps import``."""

from datetime import datetime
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

_TIME_FORMATS = ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S%z"]


@reports_errors
def import_case(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="MATPOWER's .m, PSS/E's .raw, or PyPSA's folder or .nc."
        ),
    ],
    out: Out,
    costs: Annotated[
        Path | None, option("--costs", "CSV", "Generators' costs, and perhaps fuels and ramps.")
    ] = None,
    snapshot: Annotated[
        str | None, option("--snapshot", "TIME", "Of a PyPSA network. Default: its first.")
    ] = None,
    gas: Annotated[
        list[str] | None,
        option(
            "--gas",
            "PATTERN",
            "Generators that burn gas, by name, type or fuel: NG, '*_CC_*', G3. Repeatable.",
        ),
    ] = None,
    gas_units: Annotated[
        Path | None, option("--gas-units", "CSV", "Also list them, for `ngs import --units`.")
    ] = None,
    wind: Annotated[
        list[str] | None,
        option("--wind", "PATTERN", "Generators that are wind farms. Repeatable."),
    ] = None,
    farm: Annotated[
        list[str] | None, option("--farm", "ID:BUS:MW", "A wind farm to add. Repeatable.")
    ] = None,
    history: Annotated[
        list[Path] | None,
        option("--history", "CSV", "The farms' past output, to sample. Repeatable."),
    ] = None,
    column: Annotated[
        list[str] | None,
        option(
            "--column", "ID=COLUMN", "A farm's column in the history, if not its id. Repeatable."
        ),
    ] = None,
    start: Annotated[
        datetime | None,
        option(
            "--from",
            "TIME",
            "Forecast the history's output at this time, not its mean.",
            formats=_TIME_FORMATS,
        ),
    ] = None,
    wind_errors: Annotated[
        Path | None, option("--wind-errors", "CSV", "Sample paths, as `eps wind` writes them.")
    ] = None,
    storage: Annotated[
        list[str] | None, option("--storage", "PATTERN", "Generators that are stores. Repeatable.")
    ] = None,
    storage_hours: Annotated[
        float, option("--storage-hours", "HOURS", "That such a store lasts, when full.", min=0)
    ] = 3,
    storage_efficiency: Annotated[
        float, option("--storage-efficiency", "SHARE", "Of such a store, each way.", min=0.1, max=1)
    ] = 0.92,
    radius: Annotated[
        float, option("--radius", "SHARE", "Of the box around a path, per capacity.", min=0, max=1)
    ] = 0.03,
    load_scale: Annotated[float, option("--load-scale", "FACTOR", "Scales every load.", min=0)] = 1,
    reserve: Annotated[float, option("--reserve", "MW", "System reserve, each way.", min=0)] = 0,
    reserve_cost: Annotated[
        float, option("--reserve-cost", "SHARE", "Of each unit's energy cost.", min=0)
    ] = 0.1,
    regulation_cost: Annotated[
        float, option("--regulation-cost", "SHARE", "Of each unit's energy cost.", min=0)
    ] = 1.0,
    outages: Annotated[bool, typer.Option("--outages", help="Withstand any line's loss.")] = False,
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
    """Turn a MATPOWER, PSS/E or PyPSA grid into a power case."""
    from eps_service.case.elements import Window
    from eps_service.case.save import save_case, wind_file_of
    from eps_service.importers.convert import ImportOptions, import_grid
    from eps_service.importers.farms import WindOptions
    from eps_service.importers.units import StoreOptions
    from eps_service.wind.series import Layout
    from eps_service.wind.timestamps import Clock
    from service_kit.csv_files import csv_text
    from service_kit.documents import parse
    from service_kit.files import write_text
    from service_kit.terminal import say, show_table

    sources = [file, costs, *(history or ())]
    refuse_overwriting(sources, wind_file_of(out))  # paths that were given may be written back
    refuse_overwriting([*sources, wind_errors], out, gas_units)
    options = ImportOptions(
        gas=gas or (),
        wind=WindOptions(
            generators=wind or (),
            new_farms=farm or (),
            errors_file=wind_errors,
            history_files=history or (),
            start=start,
            days=days,
            clock=Clock(day_first, time_zone, time_column or ()),
            layout=Layout(farm_column or (), value_column, values_in, missing or ()),
            columns=columns_by_farm(column or ()),
            radius_pu=radius,
            paths=paths,
            seed=seed,
        ),
        storage=StoreOptions(tuple(storage or ()), storage_hours, storage_efficiency),
        costs_file=costs,
        snapshot=snapshot,
        window=parse(Window, {"steps": steps, "step_minutes": step_minutes}, "options"),
        load_scale=load_scale,
        reserve_mw=reserve,
        reserve_cost_share=reserve_cost,
        regulation_cost_share=regulation_cost,
        outages=outages,
    )
    case, notes = import_grid(file, options)
    save_case(case, out)
    counts = (f"{len(getattr(case, name))} {name}" for name in ("buses", "lines", "units"))
    devices = f"{len(case.wind_farms)} wind farms, {len(case.storage)} stores"
    say(f"Wrote {out}: {', '.join(counts)}, {devices}.")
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

"""The ``iegs replay`` command."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ngs_service.cli.options import WorkersOption
from service_kit.command import EXIT_NEEDS_ATTENTION, CsvOption, JsonOption, reports_errors
from service_kit.errors import InputError, missing_extra


@reports_errors
def replay(
    case: Annotated[
        str, typer.Argument(help="A built-in case, or a folder with gas.json and power.json.")
    ],
    hours: Annotated[float, typer.Option(metavar="H", help="How long to run.")] = 24,
    wind: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="A history of wind. Default: the case's sample paths."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="Where to begin in it, such as 2020-01-15."),
    ] = None,
    leak: Annotated[
        str | None,
        typer.Option(metavar="PIPE@TIME", help="Such as P6@02:40, or P6@160 in minutes."),
    ] = None,
    at: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Where in its pipe the leak is, 0 to 1. Default: 0.5."),
    ] = None,
    outage: Annotated[
        list[str] | None,
        typer.Option(metavar="ID@TIME[-TIME]", help="A loss, such as G2@01:00-03:00. Repeatable."),
    ] = None,
    stuck: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE@TIME[=MPA]", help="A meter that sticks. Repeatable."),
    ] = None,
    noise: Annotated[
        float | None, typer.Option(metavar="MPA", help="Every reading is off by up to this.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of that noise.")] = 0,
    nominate: Annotated[
        bool, typer.Option("--nominate", help="Each plant nominates, with a margin and a ramp.")
    ] = False,
    locate: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", help="To locate a leak. Default: the case's, else 10."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the report.")] = Path("replay"),
    workers: WorkersOption = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
) -> None:
    """Run both sides window after window against the simulator, and write a report."""
    if not 0 < hours <= 24 * 366:
        raise InputError(f"--hours is {hours:g}, but must be above 0 and at most a year")
    if start and not wind:
        raise InputError("--from needs --wind")
    if at is not None and not leak:
        raise InputError("--at needs --leak")
    try:
        from iegs_study.replay import report
    except ModuleNotFoundError as error:
        raise missing_extra(f"the report needs {error.name}", "study") from None
    from rich.progress import track

    from iegs_study.replay import loop
    from iegs_study.replay.day import plan_day, with_locating
    from iegs_study.replay.script import Script, read_leak, read_outage, read_stuck_meter
    from iegs_study.replay.summary import summarise
    from iegs_study.system import load_system
    from service_kit.csv_files import write_tables
    from service_kit.files import make_folder
    from service_kit.terminal import console, say, show_table

    script = Script(
        read_leak(leak, at) if leak else None,
        tuple(map(read_outage, outage or ())),
        tuple(map(read_stuck_meter, stuck or ())),
        noise,
        seed,
    )
    system = with_locating(load_system(case), locate)
    day = plan_day(system, hours, wind, _time(start) if start else None, script)
    for folder in filter(None, (out, csv)):
        make_folder(folder)
    bounded, free = (
        list(track(cycles, title, day.windows, console=console(stderr=True), transient=True))
        for title, cycles in (
            ("With bounds", loop.replay(day, nominate=nominate, workers=workers)),
            ("Without", loop.replay(day, bounded=False)),
        )
    )
    summary = summarise(day, bounded, free)
    report.write_report(out / "report.html", day, summary, bounded, free)
    if csv:
        write_tables(csv, report.csv_tables(day, bounded, free))
    if as_json:
        typer.echo(summary.model_dump_json())
    else:
        tables = report.tables(day, summary)
        for table in tables:
            show_table(table.title, [column.title for column in table.columns], table.texts)
        say(f"\n{tables[0].note} The report is {out / 'report.html'}")
    found = summary.with_bounds
    if found.unsafe_windows or found.violated_steps or found.violated_steps_when_certified:
        raise typer.Exit(EXIT_NEEDS_ATTENTION)


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"--from is {text!r}, but must be like 2020-01-15 or 2020-01-15T06:00"
        ) from None

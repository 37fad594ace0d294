"""``eps dispatch``."""

from pathlib import Path
from typing import Annotated

import typer

from eps_service.cli.options import refuse_overwriting
from service_kit.command import (
    EXIT_NEEDS_ATTENTION,
    CaseArgument,
    CsvOption,
    JsonOption,
    PlotOption,
    reports_errors,
)
from service_kit.errors import InputError


@reports_errors
def dispatch(
    case: CaseArgument,
    bounds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The gas operator's message.")
    ] = None,
    no_bounds: Annotated[bool, typer.Option("--no-bounds", help="Ignore the gas network.")] = False,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    plot: PlotOption = None,
    nominations: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Write what each gas plant would nominate to this file."),
    ] = None,
) -> None:
    """Dispatch one window."""
    if (bounds is not None) == no_bounds:
        raise InputError("Give either --bounds FILE or, to ignore the gas network, --no-bounds.")
    refuse_overwriting([Path(case), bounds], nominations)
    import eps_service
    from eps_service.case.bounds import check_bounds
    from eps_service.dispatch.nominations import nominate, nomination_table
    from eps_service.dispatch.plot import plot_dispatch
    from eps_service.dispatch.tables import dispatch_tables, print_dispatch
    from service_kit.csv_files import csv_text, write_tables
    from service_kit.files import write_text
    from shared_schemas import load_bounds

    power_case = eps_service.load_case(case)
    message = None if bounds is None else load_bounds(bounds)
    if message is not None:
        check_bounds(power_case, message, str(bounds))
    result = eps_service.dispatch(power_case, message)
    if as_json:
        typer.echo(result.model_dump_json())
    else:
        print_dispatch(result)
    if csv:
        write_tables(csv, dispatch_tables(result))
    if nominations:
        write_text(nominations, csv_text(nomination_table(nominate(power_case, result))))
    if plot:
        plot_dispatch(result, message, plot)
    if result.status == "short":
        raise typer.Exit(EXIT_NEEDS_ATTENTION)

"""``ngs assess``."""

from pathlib import Path
from typing import Annotated

import typer

from ngs_service.cli.options import (
    ClusterOption,
    DeadlineOption,
    Method,
    MethodOption,
    VelocityOption,
    WorkersOption,
)
from service_kit.command import (
    EXIT_NEEDS_ATTENTION,
    CaseArgument,
    CsvOption,
    JsonOption,
    PlotOption,
    reports_errors,
)


@reports_errors
def assess(
    case: CaseArgument,
    method: MethodOption = None,
    velocity: VelocityOption = None,
    workers: WorkersOption = None,
    deadline: DeadlineOption = None,
    cluster: ClusterOption = None,
    nominations: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="The plants' nominations, with any margins and ramps."),
    ] = None,
    bounds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the message for the grid.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The message's window. Default: the next quarter hour."),
    ] = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    plot: PlotOption = None,
) -> None:
    """Find the region of one window."""
    import ngs_service
    from ngs_service.case.checks import check_assessable
    from ngs_service.cli.inputs import window_start
    from ngs_service.cli.nominations import with_nominations
    from ngs_service.cli.show import region_tables, show_region
    from service_kit.csv_files import write_tables
    from service_kit.files import write_json
    from service_kit.terminal import progress

    gas_case, instant = ngs_service.load_case(case), window_start(start)
    check_assessable(gas_case, case)
    if nominations:
        gas_case = with_nominations(gas_case, nominations)
    with progress("Assessing", "ngs_service"):
        region = ngs_service.assess(
            gas_case,
            method=(method or Method.certified).value,
            workers=workers,
            deadline_s=deadline,
            cluster=cluster,
            velocity=velocity.value if velocity else None,
        )
    # The message comes first, since a pager that is closed early ends the command.
    if bounds and (message := region.message(instant)):
        write_json(bounds, message.to_data())
    elif bounds:
        typer.echo(f"{bounds}: not written, because there is no box", err=True)
    if as_json:
        typer.echo(region.model_dump_json())
    else:
        show_region(region)
    if csv:
        write_tables(csv, region_tables(region))
    if plot:
        from ngs_service.cli.plots import plot_region

        plot_region(gas_case, region, plot)
    if region.status == "unsafe":
        raise typer.Exit(EXIT_NEEDS_ATTENTION)

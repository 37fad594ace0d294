"""The ``ngs`` command. Each command imports what it needs when it runs, so that help is quick."""

from pathlib import Path
from typing import Annotated

import typer

from ngs_service.case.importers.command import import_network
from ngs_service.options import (
    ClusterOption,
    DeadlineOption,
    Method,
    MethodOption,
    WorkersOption,
)
from ngs_service.web.command import serve
from service_kit.command import (
    EXIT_NEEDS_ATTENTION,
    CaseArgument,
    CsvOption,
    JsonOption,
    PlotOption,
    new_app,
    reports_errors,
)

app = new_app("The gas operator: find what each gas unit may burn, whichever pipe leaks.")


@app.command()
@reports_errors
def assess(
    case: CaseArgument,
    method: MethodOption = None,
    workers: WorkersOption = None,
    deadline: DeadlineOption = None,
    cluster: ClusterOption = None,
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
    from ngs_service.inputs import window_start
    from ngs_service.show import region_tables, show_region
    from service_kit.csv_files import write_tables
    from service_kit.files import write_json
    from service_kit.terminal import progress

    gas_case, instant = ngs_service.load_case(case), window_start(start)
    check_assessable(gas_case, case)
    with progress("Assessing", "ngs_service"):
        region = ngs_service.assess(
            gas_case,
            method=(method or Method.certified).value,
            workers=workers,
            deadline_s=deadline,
            cluster=cluster,
        )
    if as_json:
        typer.echo(region.model_dump_json())
    else:
        show_region(region)
    if bounds and (message := region.message(instant)):
        write_json(bounds, message.to_data())
    elif bounds:
        typer.echo(f"{bounds}: not written, because there is no box", err=True)
    if csv:
        write_tables(csv, region_tables(region))
    if plot:
        from ngs_service.plots import plot_region

        plot_region(gas_case, region, plot)
    if region.status == "unsafe":
        raise typer.Exit(EXIT_NEEDS_ATTENTION)


@app.command()
@reports_errors
def simulate(
    case: CaseArgument,
    leak: Annotated[str | None, typer.Option(metavar="PIPE", help="The pipe that leaks.")] = None,
    outputs: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="step, then MW per unit. Default: present outputs."),
    ] = None,
    region: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Follow its plan for the leak. Default: stay put."),
    ] = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    plot: PlotOption = None,
) -> None:
    """Simulate pressures and flows over one window."""
    import ngs_service
    from ngs_service.inputs import read_outputs, read_region
    from ngs_service.show import show_simulation, simulation_tables
    from service_kit.csv_files import write_tables
    from service_kit.terminal import progress

    gas_case = ngs_service.load_case(case)
    outputs_mw = read_outputs(outputs, gas_case) if outputs else None
    plans = read_region(region) if region else None
    with progress("Simulating", "ngs_service"):
        simulation = ngs_service.simulate(gas_case, leak=leak, outputs_mw=outputs_mw, region=plans)
    if as_json:
        typer.echo(simulation.model_dump_json())
    else:
        show_simulation(simulation)
    if csv:
        write_tables(csv, simulation_tables(simulation))
    if plot:
        from ngs_service.plots import plot_simulation

        plot_simulation(gas_case, simulation, plot)


app.command("import")(import_network)
app.command()(serve)

"""``ngs simulate``."""

from pathlib import Path
from typing import Annotated

import typer

from service_kit.command import (
    CaseArgument,
    CsvOption,
    JsonOption,
    PlotOption,
    reports_errors,
)


@reports_errors
def simulate(
    case: CaseArgument,
    leak: Annotated[str | None, typer.Option(metavar="PIPE", help="The pipe that leaks.")] = None,
    at: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Where in the pipe, from 0 to 1. Default: 0.5."),
    ] = None,
    outage: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The compressor, well, supply or unit that is lost."),
    ] = None,
    outputs: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="step, then MW per unit. Default: present outputs."),
    ] = None,
    region: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Follow its plan for the event. Default: stay put."),
    ] = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    plot: PlotOption = None,
) -> None:
    """Simulate pressures and flows over one window."""
    import ngs_service
    from ngs_service.cli.inputs import read_outputs, read_region
    from ngs_service.cli.show import show_simulation, simulation_tables
    from service_kit.csv_files import write_tables
    from service_kit.terminal import progress

    gas_case = ngs_service.load_case(case)
    outputs_mw = read_outputs(outputs, gas_case) if outputs else None
    plans = read_region(region) if region else None
    with progress("Simulating", "ngs_service"):
        simulation = ngs_service.simulate(
            gas_case, leak=leak, at=at, outage=outage, outputs_mw=outputs_mw, region=plans
        )
    if as_json:
        typer.echo(simulation.model_dump_json())
    else:
        show_simulation(simulation)
    if csv:
        write_tables(csv, simulation_tables(simulation))
    if plot:
        from ngs_service.cli.plots import plot_simulation

        plot_simulation(gas_case, simulation, plot)

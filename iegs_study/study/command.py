"""The ``iegs study`` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from iegs_study.study.settings import QUICK, LeakPosition, Settings
from ngs_service.cli.options import WorkersOption
from service_kit.command import reports_errors
from service_kit.errors import InputError, missing_extra

_STUDY_EXTRA = {"casadi", "jinja2", "matplotlib"}


def _count(what: str, field: str, most: int) -> Any:
    default = f"Default: {getattr(Settings(), field)}, or {getattr(QUICK, field)} with --quick."
    return typer.Option(metavar="N", min=1, max=most, help=f"{what}. {default}")


@reports_errors
def study(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME or FOLDER]...",
            help="Built-in cases (default: the paper's five), folders with gas.json and power.json,"
            " or a folder of such folders.",
        ),
    ] = None,
    paths: Annotated[int | None, _count("Test paths of the wind", "paths", 20_000)] = None,
    load_conditions: Annotated[
        int | None, _count("Load levels to time", "load_conditions", 1_000)
    ] = None,
    repeats: Annotated[int | None, _count("Timed runs of each level", "repeats", 1_000)] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seeds the test paths.")] = 0,
    leak_position: Annotated[
        LeakPosition,
        typer.Option(help="Where in a pipe its hole may be. The paper's is at the midpoint."),
    ] = Settings.leak_position,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="For each method on each case.")
    ] = Settings.time_limit_s,
    quick: Annotated[
        bool, typer.Option("--quick", help="A small study; by default, of the smallest case.")
    ] = False,
    workers: WorkersOption = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run regions and simulations on this Dask scheduler."),
    ] = None,
) -> None:
    """Run the paper's comparison, and write its tables, figures and report."""
    if not time_limit >= 0:
        raise InputError(f"--time-limit is {time_limit:g}, but must be 0 or more")
    try:
        from iegs_study.study.run import find_systems, run_study
    except ModuleNotFoundError as error:
        if error.name not in _STUDY_EXTRA:
            raise
        raise missing_extra(f"the study needs {error.name}", "study") from None

    usual = QUICK if quick else Settings()
    settings = Settings(
        paths=paths or usual.paths,
        load_conditions=load_conditions or usual.load_conditions,
        repeats=repeats or usual.repeats,
        seed=seed,
        leak_position=leak_position,
        time_limit_s=time_limit,
        workers=workers,
        cluster=cluster,
    )
    systems = find_systems(names or [])
    run_study(systems[:1] if quick and not names else systems, settings, out)

"""What every command shares: its options, its exit status, and errors without a traceback.

Only Typer is imported up front, so that ``--help`` is quick.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, ParamSpec

import typer

from service_kit.errors import IegsError, InputError

EXIT_SOLVER_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_NEEDS_ATTENTION = 3

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, or the name of a built-in case.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result document alone.")]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="DIR", help="Also write the result as CSV tables.")
]
PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Also draw the result (.png, .svg or .pdf)."),
]

P = ParamSpec("P")


def new_app(summary: str) -> typer.Typer:
    return typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def reports_errors(command: Callable[P, None]) -> Callable[P, None]:
    """Turn our errors into a message on standard error and an exit status."""

    @functools.wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except IegsError as error:
            typer.echo(str(error), err=True)
            bad_input = isinstance(error, InputError)
            raise typer.Exit(EXIT_BAD_INPUT if bad_input else EXIT_SOLVER_FAILED) from None

    return run

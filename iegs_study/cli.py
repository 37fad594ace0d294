"""The ``iegs`` command: all that needs both operators' sides at once."""

from pathlib import Path
from typing import Annotated

import typer

from iegs_study.importing.command import import_files
from iegs_study.replay.command import replay
from iegs_study.study.command import study
from service_kit.command import EXIT_NEEDS_ATTENTION, JsonOption, new_app, reports_errors

app = new_app("Run the gas and power sides together.")
app.command("import")(import_files)
app.command()(study)
app.command()(replay)


@app.command()
@reports_errors
def demo(
    name: Annotated[
        str, typer.Argument(help="A built-in case, or a folder with gas.json and power.json.")
    ] = "e22-n10",
    open_pages: Annotated[
        bool, typer.Option("--open", help="Keep both services up, and open their pages.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Start both services, run one window through them over HTTP, and show the result."""
    from iegs_study.demo import run_demo

    if not run_demo(name, open_pages=open_pages, as_json=as_json):
        raise typer.Exit(EXIT_NEEDS_ATTENTION)


@app.command()
@reports_errors
def example(
    name: Annotated[str, typer.Argument(help="A built-in case.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
) -> None:
    """Write a built-in case out, to edit."""
    from iegs_study.example import write_example

    for path in write_example(name, folder):
        typer.echo(f"Wrote {path}")

"""The options of every ``serve`` command. Each overrides the setting of the same name."""

from pathlib import Path
from typing import Annotated

import typer

CaseOption = Annotated[
    str | None,
    typer.Option("--case", metavar="CASE", help="A file or built-in name. Default: as stored."),
]
HostOption = Annotated[
    str | None, typer.Option("--host", metavar="HOST", help="Where to listen. Default: 127.0.0.1.")
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The folder for the store and generated tokens."),
]

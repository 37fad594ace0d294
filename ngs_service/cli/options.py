"""The options of an assessment, which ``ngs assess`` and ``ngs serve`` share."""

from enum import Enum
from typing import Annotated

import typer


class Method(Enum):
    certified = "certified"
    paper = "paper"


class Velocity(Enum):
    average = "average"
    start = "start"


VelocityOption = Annotated[
    Velocity | None,
    typer.Option(help="At which the paper's method linearises friction. Default: average."),
]
MethodOption = Annotated[
    Method | None,
    typer.Option(help="Default: certified. The paper's is linear, and its box is not confirmed."),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=1024, help="Threads. Default: one per core.")
]
DeadlineOption = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", min=0, help="Then return the best certified box so far."),
]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the subproblems on this Dask scheduler.")
]

"""The options that the commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from service_kit.errors import InputError


def option(name: str, metavar: str, text: str, **rules: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **rules)


Out = Annotated[Path, option("--out", "FILE", "The file to write.")]
Steps = Annotated[int, option("--steps", "N", "Steps in a window.")]
StepMinutes = Annotated[float, option("--step-minutes", "MINUTES", "The length of a step.")]
Paths = Annotated[int, option("--paths", "N", "Sample paths to draw.", min=1)]
Seed = Annotated[int, option("--seed", "N", "Picks the sample paths.", min=0)]
Days = Annotated[
    int | None, option("--days", "N", "Sample the last N days only.", min=1, max=100_000)
]
TimeZone = Annotated[
    str | None, option("--time-zone", "ZONE", "Of times that name none, such as Europe/Berlin.")
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2020.")
]
TimeColumns = Annotated[
    list[str] | None,
    option("--time-column", "NAME", "A history's time; again for its hour, if that stands apart."),
]
FarmColumns = Annotated[
    list[str] | None,
    option("--farm-column", "NAME", "Names the farm, where each has its own rows. Repeatable."),
]
ValueColumn = Annotated[
    str | None, option("--value-column", "NAME", "The output, where each farm has its own rows.")
]
ValuesIn = Annotated[
    str | None, option("--values-in", "UNIT", "Of a history that names none: kW, MWh. Default: MW.")
]
Missing = Annotated[
    list[float] | None, option("--missing", "CODE", "A number that means no reading. Repeatable.")
]


def columns_by_farm(texts: Iterable[str]) -> dict[str, str]:
    """From ``ID=COLUMN``, or ``ID`` where the two are the same."""
    return {text.split("=")[0]: text.split("=", 1)[-1] for text in texts}


def refuse_overwriting(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    for read in filter(None, inputs):
        if any(read.resolve() == written.resolve() for written in filter(None, outputs)):
            raise InputError(f"{read}: is an input, and would be overwritten")

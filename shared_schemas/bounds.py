"""The bounds message, ``iegs-bounds/1``."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from service_kit.documents import (
    MAX_STEPS,
    Document,
    FieldError,
    Id,
    Number,
    Positive,
    check_series,
    check_unique_ids,
    parse,
)
from service_kit.files import read_json
from service_kit.times import Instant

# Lists stop at their first fault: another company's message may hold millions.
PerStep = Annotated[list[Number], Field(min_length=1, max_length=MAX_STEPS, fail_fast=True)]


class UnitBounds(Document):
    """The least and the most that one gas-fired unit may produce in each step."""

    id: Id
    min_mw: PerStep
    max_mw: PerStep


class Bounds(Document):
    """What the gas operator tells the power operator about one window."""

    format: Literal["iegs-bounds/1"]
    window_start: Instant
    step_minutes: Annotated[Positive, Field(le=1440)]
    units: list[UnitBounds] = Field(max_length=10_000, fail_fast=True)

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        check_unique_ids("units", self.units)
        for index, unit in enumerate(self.units):
            for field in ("min_mw", "max_mw"):
                steps = len(self.units[0].min_mw)
                check_series(("units", index, field), getattr(unit, field), steps)
            for step, (low, high) in enumerate(zip(unit.min_mw, unit.max_mw, strict=True), 1):
                if low > high:
                    cause = f'is {low:g} in step {step}, which is above "max_mw" ({high:g})'
                    raise FieldError(("units", index, "min_mw"), cause)
        return self


def load_bounds(path: str | Path) -> Bounds:
    """Read a bounds message from a file."""
    return parse(Bounds, read_json(path), str(path))

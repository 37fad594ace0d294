"""Strict JSON documents, and errors that name the file, the field and the cause."""

import difflib
import json
import math
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from service_kit.errors import InputError

MAX_MAGNITUDE = 1e12
MAX_STEPS = 288
_MAX_PROBLEMS_SHOWN = 5

Location = tuple[str | int, ...]


class FieldError(ValueError):
    """Raised in a validator to blame a field below the model that is being checked."""

    def __init__(self, location: Location, cause: str) -> None:
        super().__init__(cause)
        self.location = location


def quoted(value: Any) -> str:
    """A user's value as it may stand in a message: short, on one line, with escapes."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:81])
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """`` Did you mean "N5"?``, or nothing when no known name is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""


def _plain_text(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError(f"is {quoted(text)}, which holds a control character")
    return text


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"is {quoted(value)}, which is not a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"is {quoted(value)}, which is not a finite number")
    if abs(value) > MAX_MAGNITUDE:
        raise ValueError(f"is {quoted(value)}, beyond the limit of {MAX_MAGNITUDE:g}")
    return value


def _whole_number(value: Any) -> int:
    """JSON has one kind of number, and some programs write 12 as 12.0."""
    if _number(value) != int(value):
        raise ValueError(f"is {quoted(value)}, which is not a whole number")
    return int(value)


def _series(value: Any) -> Any:
    if not isinstance(value, list):
        return _number(value)
    for index, item in enumerate(value):
        try:
            _number(item)
        except ValueError as error:
            raise FieldError((index,), str(error)) from None
    return value


Text = Annotated[str, Field(max_length=200), AfterValidator(_plain_text)]
Id = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_plain_text)]
Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
StepCount = Annotated[int, Field(ge=1, le=MAX_STEPS), BeforeValidator(_whole_number)]
Series = Annotated[float | list[float], BeforeValidator(_series)]
"""One number, or a list with one per step."""


class Document(BaseModel):
    """An immutable JSON object that refuses fields it does not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        if isinstance(data, dict):
            cls._refuse_other_format(data)
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise FieldError((key,), f"is not a known field.{suggestion(str(key), known)}")
        return data

    @classmethod
    def _refuse_other_format(cls, data: dict[str, Any]) -> None:
        """Another kind of document has many unknown fields, and none of them is the cause."""
        if "format" in data and (field := cls.model_fields.get("format")):
            (expected,) = get_args(field.annotation)
            if data["format"] != expected:
                cause = f"is {quoted(data['format'])}, but should be {quoted(expected)}"
                raise FieldError(("format",), cause)

    def to_data(self) -> dict[str, Any]:
        """Plain JSON data with only the fields that were given, as a user would write it."""
        return self.model_dump(mode="json", exclude_unset=True)


D = TypeVar("D", bound=BaseModel)


def parse(model: type[D], data: Any, source: str) -> D:
    """Validate JSON data, or raise an `InputError` with a line per problem."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = error.errors(include_url=False)
    problems = [f"{source}: {_explain(problem, data)}" for problem in found[:_MAX_PROBLEMS_SHOWN]]
    if (more := len(found) - _MAX_PROBLEMS_SHOWN) > 0:
        problems.append(f"{source}: and {more} more")
    raise InputError("\n".join(problems))


def _explain(problem: Any, data: Any) -> str:
    location, context = tuple(problem["loc"]), problem.get("ctx", {})
    if isinstance(error := context.get("error"), ValueError):
        location += getattr(error, "location", ())
        cause = str(error)
    elif problem["type"] == "missing":
        cause = "is missing"
    elif problem["type"] == "too_long":
        cause = f"has more entries than the limit of {context['max_length']}"
    elif problem["type"] == "too_short":
        cause = f"has {context['actual_length']} entries, but needs {context['min_length']} or more"
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"is {quoted(problem['input'])}, but should be an object"
    else:
        rule = problem["msg"].removeprefix("Input ")
        cause = f"is {quoted(problem['input'])}, but {rule[0].lower()}{rule[1:]}"
    return f"{_place(location, data)} {cause}"


def _place(location: Location, data: Any) -> str:
    """``pipes[3] (P4): "to"`` for the location ``("pipes", 3, "to")``."""
    parts: list[tuple[str, str]] = []
    for key in location:
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, int) and parts:
            has_id = isinstance(data, dict) and isinstance(data.get("id"), str)
            label = f" ({quoted(data['id'])[1:-1]})" if has_id else ""
            parts[-1] = (parts[-1][0], f"{parts[-1][1]}[{key}]{label}")
        else:
            parts.append((quoted(str(key))[1:-1], ""))
    if not parts:
        return "the document"
    *parents, (name, index) = parts
    field = f"{name}{index}:" if index else f'"{name}"'
    return f"{'.'.join(map(''.join, parents))}: {field}" if parents else field


def check_unique_ids(field: str, items: Sequence[Any]) -> None:
    first: dict[str, int] = {}
    for index, item in enumerate(items):
        if first.setdefault(item.id, index) != index:
            cause = f"is {quoted(item.id)}, a duplicate of {field}[{first[item.id]}]"
            raise FieldError((field, index, "id"), cause)


def check_known(location: Location, name: str, known: Collection[str], kind: str) -> None:
    """`kind` comes with its article: "a node"."""
    if name not in known:
        cause = f"is {quoted(name)}, which is not {kind}.{suggestion(name, known)}"
        raise FieldError(location, cause)


def check_series(location: Location, series: float | list[float], steps: int) -> None:
    if isinstance(series, list) and len(series) != steps:
        cause = f"has {len(series)} values, but the window has {steps} steps"
        raise FieldError(location, cause)


def check_order(item: BaseModel, *fields: str) -> None:
    """Each of the named fields must be at most the next."""
    for lower, upper in pairwise(fields):
        if (low := getattr(item, lower)) > (high := getattr(item, upper)):
            raise FieldError((lower,), f'is {low:g}, which is above "{upper}" ({high:g})')


def per_step(series: float | list[float], steps: int) -> list[float]:
    return series if isinstance(series, list) else [series] * steps

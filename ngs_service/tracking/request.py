"""What differs from the case in one window."""

import math
from typing import Any

from pydantic import Field

from ngs_service.case.model import GasCase
from ngs_service.case.schema import Window
from service_kit.documents import (
    Document,
    FieldError,
    Id,
    Number,
    Series,
    check_known,
    parse,
    per_step,
    quoted,
)
from service_kit.errors import InputError
from service_kit.times import Instant

# Each field of an update replaces the field of that name in one of the case's lists.
_TARGETS = {
    "output_mw": ("a gas unit", ("gas_units",)),
    "nomination_mw": ("a gas unit", ("gas_units",)),
    "flow_kg_s": ("a load or a supply", ("loads", "supplies")),
    "pressure_mpa": ("a well", ("wells",)),
    "boost_mpa": ("a compressor", ("compressors",)),
    "ratio": ("a compressor", ("compressors",)),
}


class WindowRequest(Document):
    """The present values for one window, by id. Whatever is left out comes from the case."""

    window_start: Instant | None = None
    output_mw: dict[Id, Number] = Field(default_factory=dict)
    nomination_mw: dict[Id, Series] = Field(default_factory=dict)
    flow_kg_s: dict[Id, Series] = Field(default_factory=dict)
    pressure_mpa: dict[Id, Number] = Field(default_factory=dict)
    boost_mpa: dict[Id, Number] = Field(default_factory=dict)
    ratio: dict[Id, Number] = Field(default_factory=dict)
    measured_pressure_mpa: dict[Id, Number] = Field(default_factory=dict)
    """By node."""
    outputs_since_mw: dict[Id, Series] = Field(default_factory=dict)
    """Each unit's output in each step since the last window's start."""
    open_leaks: list[Id] | None = None
    """Pipes known to leak. Unset: as in the last window. An empty list ends them."""


def apply_request(case: GasCase, request: WindowRequest, source: str = "request") -> GasCase:
    """The case with the request's values in place, checked as any case is."""
    data = case.to_data()
    try:
        for field, (kind, lists) in _TARGETS.items():
            items: dict[str, list[Any]] = {}
            for item in (item for name in lists for item in data.get(name, ())):
                items.setdefault(item["id"], []).append(item)
            for name, value in getattr(request, field).items():
                check_known((field,), name, items, kind)
                if len(items[name]) > 1:
                    cause = f"is {quoted(name)}, which both a load and a supply have. Rename one"
                    raise FieldError((field,), cause)
                items[name][0][field] = value
        max_mw = {unit.id: unit.max_mw for unit in case.gas_units}
        for name in request.outputs_since_mw:
            check_known(("outputs_since_mw",), name, max_mw, "a gas unit")
    except FieldError as error:
        raise InputError(f'{source}: a key of "{error.location[0]}" {error}') from None
    for name, series in request.outputs_since_mw.items():
        if not all(0 <= mw <= max_mw[name] for mw in per_step(series, 1)):
            cause = f"has a value outside 0 to {max_mw[name]:g} MW"
            raise InputError(f"{source}: outputs_since_mw: {quoted(name)} {cause}")
    if request.open_leaks is not None:
        data["leaks"]["open"] = request.open_leaks
    if request.measured_pressure_mpa:
        measured = {"measured_pressure_mpa": request.measured_pressure_mpa}
        data["state"] = (data.get("state") or {}) | measured
    return parse(GasCase, data, source)


def steps_since(last: Window, minutes_ago: float) -> int:
    """How many steps of the last window have begun; 0 if it does not reach the new one's start."""
    if not 0 < minutes_ago <= last.steps * last.step_minutes:
        return 0
    return math.ceil(minutes_ago / last.step_minutes - 1e-9)


def check_outputs_since(request: WindowRequest, steps: int) -> None:
    for name, series in request.outputs_since_mw.items():
        if isinstance(series, list) and len(series) != steps:
            cause = f"has {len(series)} values, but {steps} steps have passed since the last window"
            raise InputError(f"request: outputs_since_mw: {quoted(name)} {cause}")

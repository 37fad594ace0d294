"""What differs from the case in one window."""

from typing import Any

from pydantic import Field

from ngs_service.case.model import GasCase
from service_kit.documents import Document, FieldError, Id, Number, Series, check_known, parse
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
            items: dict[str, Any] = {i["id"]: i for name in lists for i in data.get(name, ())}
            for name, value in getattr(request, field).items():
                check_known((field,), name, items, kind)
                items[name][field] = value
        units = {unit.id for unit in case.gas_units}
        for name in request.outputs_since_mw:
            check_known(("outputs_since_mw",), name, units, "a gas unit")
    except FieldError as error:
        raise InputError(f'{source}: a key of "{error.location[0]}" {error}') from None
    if request.open_leaks is not None:
        data["leaks"]["open"] = request.open_leaks
    if request.measured_pressure_mpa:
        measured = {"measured_pressure_mpa": request.measured_pressure_mpa}
        data["state"] = (data.get("state") or {}) | measured
    return parse(GasCase, data, source)

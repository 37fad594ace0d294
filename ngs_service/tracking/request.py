"""What differs from the case in one window."""

import math
from collections import Counter
from typing import Any

from pydantic import Field

from ngs_service.case.model import GasCase
from ngs_service.case.schema import METER_OVERSHOOT, Reading, Share, Window
from service_kit.documents import (
    Document,
    FieldError,
    Id,
    NonNegative,
    Number,
    Series,
    check_known,
    parse,
    per_step,
    quoted,
)
from service_kit.errors import InputError
from service_kit.times import Instant

# Each of these fields of a request replaces the field of that name in one of the case's lists.
_TARGETS = {
    "output_mw": ("a gas unit", ("gas_units",)),
    "input_mw": ("a power-to-gas plant", ("power_to_gas",)),
    "nomination_mw": ("a gas unit", ("gas_units",)),
    "nomination_margin_per_mwh": ("a gas unit", ("gas_units",)),
    "ramp_mw_per_min": ("a gas unit", ("gas_units",)),
    "flow_kg_s": ("a load or a supply", ("loads", "supplies")),
    "pressure_mpa": ("a well", ("wells",)),
    "boost_mpa": ("a compressor", ("compressors",)),
    "ratio": ("a compressor", ("compressors",)),
    "outlet_pressure_mpa": ("a compressor", ("compressors",)),
}
SETTINGS = "pressure_mpa", "boost_mpa", "ratio", "outlet_pressure_mpa"
"""The fields that hold a well's or compressor's setting."""

_HISTORIES = {"outputs_since_mw": "output_mw", "inputs_since_mw": "input_mw"}
_RATIO_TOLERANCE = 0.01  # what two sound pressure meters leave open


class WindowRequest(Document):
    """The present values for one window, by id. Whatever is left out comes from the case."""

    window_start: Instant | None = None
    output_mw: dict[Id, Number] = Field(default_factory=dict)
    input_mw: dict[Id, Number] = Field(default_factory=dict)
    nomination_mw: dict[Id, Series] = Field(default_factory=dict)
    nomination_margin_per_mwh: dict[Id, Series] = Field(default_factory=dict)
    ramp_mw_per_min: dict[Id, Number] = Field(default_factory=dict)
    flow_kg_s: dict[Id, Series] = Field(default_factory=dict)
    pressure_mpa: dict[Id, Number] = Field(default_factory=dict)
    boost_mpa: dict[Id, Number] = Field(default_factory=dict)
    ratio: dict[Id, Number] = Field(default_factory=dict)
    outlet_pressure_mpa: dict[Id, Number] = Field(default_factory=dict)
    measured_pressure_mpa: dict[Id, Reading] = Field(default_factory=dict)
    """By node. A bad reading is set aside, and the region says so."""
    outputs_since_mw: dict[Id, Series] = Field(default_factory=dict)
    """Each gas unit's output in each step since the last window's start."""
    inputs_since_mw: dict[Id, Series] = Field(default_factory=dict)
    """The same for each power-to-gas plant's input."""
    open_leaks: list[Id] | None = None
    """Pipes known to leak. Unset: as in the last window. An empty list ends them."""
    leak_at: dict[Id, Share] = Field(default_factory=dict)
    """Where an open leak is, once that is known: the share of its pipe's length from the start."""
    leak_age_minutes: dict[Id, NonNegative] = Field(default_factory=dict)
    """How long a newly declared leak may have been open, if it was found late."""
    out_of_service: list[Id] | None = None
    """Units, plants, compressors, wells, supplies and pipes. Unset: as in the last window."""


def apply_request(case: GasCase, request: WindowRequest, source: str = "request") -> GasCase:
    """The case with the request's values in place, checked as any case is."""
    data = case.to_data()
    try:
        _check_ids(case, request)
    except FieldError as error:
        raise InputError(f'{source}: a key of "{error.location[0]}" {error}') from None
    _check_histories(case, request, source)
    if request.open_leaks is not None:
        data["leaks"]["open"] = request.open_leaks
    if request.leak_at:
        data["leaks"]["open_at"] = case.leaks.open_at | request.leak_at
    if request.out_of_service is not None:
        data["out_of_service"] = request.out_of_service
    if request.measured_pressure_mpa:
        measured = {"measured_pressure_mpa": request.measured_pressure_mpa}
        data["state"] = (data.get("state") or {}) | measured
    out = set(data.get("out_of_service", ()))
    for field, (_, lists) in _TARGETS.items():
        values = getattr(request, field)
        for item in (item for name in lists for item in data.get(name, ())):
            # What the meters show at a station that is out is no setting.
            if item["id"] in values and not (field in SETTINGS and item["id"] in out):
                item[field] = _without_overshoot(case, item, field, values[item["id"]])
    return parse(GasCase, data, source)


def _check_ids(case: GasCase, request: WindowRequest) -> None:
    targets = _TARGETS | {field: _TARGETS[now] for field, now in _HISTORIES.items()}
    targets |= dict.fromkeys(("leak_at", "leak_age_minutes"), ("a pipe", ("pipes",)))
    for field, (kind, lists) in targets.items():
        ids = Counter(item.id for name in lists for item in getattr(case, name))
        for name in getattr(request, field):
            check_known((field,), name, ids, kind)
            if ids[name] > 1:
                cause = f"is {quoted(name)}, which both a load and a supply have. Rename one"
                raise FieldError((field,), cause)


def _check_histories(case: GasCase, request: WindowRequest, source: str) -> None:
    max_mw = {unit.id: unit.max_mw for unit in case.units}
    for field in _HISTORIES:
        for name, series in getattr(request, field).items():
            over_mw = METER_OVERSHOOT * max_mw[name]
            if not all(-over_mw <= mw <= max_mw[name] + over_mw for mw in per_step(series, 1)):
                cause = f"has a value outside 0 to {max_mw[name]:g} MW"
                raise InputError(f"{source}: {field}: {quoted(name)} {cause}")


def _without_overshoot(case: GasCase, item: dict[str, Any], field: str, value: Any) -> Any:
    """A meter may show a little beyond the end of a range. More is left for the case to refuse."""
    if field in _HISTORIES.values():
        return 0.0 if -METER_OVERSHOOT * item["max_mw"] <= value < 0 else value
    if field in SETTINGS and item.get(field) is not None:
        nearest = min(max(value, item[f"min_{field}"]), item[f"max_{field}"])
        tolerance = _RATIO_TOLERANCE if field == "ratio" else case.meter_tolerance_mpa
        return nearest if abs(value - nearest) <= tolerance else value
    return value


def steps_since(last: Window, minutes_ago: float) -> int:
    """How many steps of the last window have begun; 0 if it does not reach the new one's start."""
    if not 0 < minutes_ago <= last.steps * last.step_minutes:
        return 0
    return math.ceil(minutes_ago / last.step_minutes - 1e-9)


def check_outputs_since(request: WindowRequest, steps: int) -> None:
    for field in _HISTORIES:
        for name, series in getattr(request, field).items():
            if isinstance(series, list) and len(series) != steps:
                passed = f"{steps} steps have passed since the last window"
                cause = f"has {len(series)} values, but {passed}"
                raise InputError(f"request: {field}: {quoted(name)} {cause}")

"""Where a window's values come from, when its own request does not give them."""

import json
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from ngs_service.case.model import GasCase
from ngs_service.tracking.request import SETTINGS, WindowRequest, apply_request
from service_kit.documents import parse, per_step
from service_kit.store import Window
from service_kit.times import instant_name
from service_kit.web.bodies import SOURCE
from service_kit.web.forecasts import inherited, shifted
from service_kit.web.service import Service
from service_kit.web.values import (
    Values,
    by_id,
    entries,
    few,
    gather,
    in_case,
    listing,
    overlay,
    unedited,
    without,
)

FORECASTS = {
    "flow_kg_s": "flows",
    "nomination_mw": "nominations",
    "nomination_margin_per_mwh": "margins",
    "ramp_mw_per_min": "ramps",
}
# What stays as it was until someone changes it.
_LASTING = ("output_mw", "input_mw", *SETTINGS)
# A dead meter reads 0, and to believe it would widen the box. No real load halves unannounced.
_MOST_RELIEF_PU = 0.5
_DOUBTFUL = "too far from the forecast and the last window. If it is true, give it in a request"


class Inputs(NamedTuple):
    case: GasCase
    """With what earlier windows have left in it. A plan's moves overrule that."""
    told: Values
    """By the request or by fresh readings."""
    notes: list[str]


def with_values(case: GasCase, body: Mapping[str, Any]) -> GasCase:
    return apply_request(case, parse(WindowRequest, body, SOURCE)) if body else case


def window_inputs(
    service: Service[GasCase], window: Window, last: Window | None, last_case: GasCase | None
) -> Inputs:
    """`last` is the window before, with its own case, if it reaches this one's start."""
    stored, own = service.case(window.case_id), by_id(json.loads(window.request or "{}"))
    forecasts, sources = inherited(service.store, stored.window, window, FORECASTS)
    forecasts, faults = service.sift(stored, forecasts)
    case = with_values(stored, forecasts)
    read, unread, notes = service.take_readings(window, own)
    if doubtful := _doubtful_flows(read, case, last_case):
        read, unread = without(read, doubtful), overlay(unread, doubtful)
        notes.append(f"Set aside {listing(doubtful)}: {_DOUBTFUL}")
    told, notes = overlay(_as_forecasts(read, case), own), faults + notes + sources
    if not (last and last_case):
        return Inputs(case, told, notes)

    # A meter that falls silent must not bring the case's value back, nor must the clock.
    places = {field: in_case(last_case, field) for field in {*unread, *_LASTING}}
    steps = (window.start - last.start) / timedelta(minutes=last_case.window.step_minutes)
    before = gather(
        (field, name, shifted(value, steps))
        for field, name, value in entries(places)
        if name in unread.get(field, ()) or (service.settings.every and field in _LASTING)
    )
    before = unedited(without(before, told), service.case(last.case_id), stored)
    now = {field: in_case(case, field) for field in before}
    carried, _ = service.sift(case, gather(e for e in entries(before) if e[2] != now[e[0]][e[1]]))
    metered = {*told.get("output_mw", ()), *told.get("input_mw", ())}
    metered |= {*service.conditions_for(window)["out_of_service"]}
    if unknown := [unit.id for unit in case.units if unit.id not in metered]:
        notes.append(f"The present output of {few(unknown)} was neither given nor read")
    if carried:
        notes.append(f"As in the window of {instant_name(last.start)}: {listing(carried)}")
    return Inputs(with_values(case, carried), told, notes)


def _doubtful_flows(read: Values, case: GasCase, last_case: GasCase | None) -> Values:
    """Readings that relieve the pipes by too much, or strain them by more than all that they feed.

    A lesser strain is believed, as it only narrows the box.
    """
    expected = [in_case(each, "flow_kg_s") for each in (case, last_case) if each]
    supplies = {supply.id for supply in case.supplies}
    demand_kg_s = sum(per_step(load.flow_kg_s, 1)[0] for load in case.loads)
    demand_kg_s += sum(unit.fuel_kg_s.at(unit.max_mw) for unit in case.gas_units)

    def is_near(name: str, read_kg_s: float, series: float | list[float]) -> bool:
        kg_s = per_step(series, 1)[0]
        strain_kg_s = kg_s - read_kg_s if name in supplies else read_kg_s - kg_s
        return -_MOST_RELIEF_PU * abs(kg_s) <= strain_kg_s <= demand_kg_s

    return gather(
        ("flow_kg_s", name, kg_s)
        for name, kg_s in read.get("flow_kg_s", {}).items()
        if not any(is_near(name, kg_s, flows[name]) for flows in expected if name in flows)
    )


def _as_forecasts(read: Values, case: GasCase) -> Values:
    """A meter gives a flow's level now, and the forecast its course from there."""
    flows = in_case(case, "flow_kg_s")

    def course(now_kg_s: float, series: float | list[float]) -> float | list[float]:
        if not isinstance(series, list):
            return now_kg_s
        return [max(now_kg_s + kg_s - series[0], min(now_kg_s, 0)) for kg_s in series]

    return gather(
        (field, name, course(value, flows[name]) if field == "flow_kg_s" else value)
        for field, name, value in entries(read)
    )

"""Where a window's values come from, when its own request does not give them."""

import json
from datetime import datetime, timedelta
from typing import NamedTuple

from ngs_service.case.model import GasCase
from service_kit.store import Window
from service_kit.times import instant_name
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
    shifted,
    unedited,
    without,
)

# What stays as it was until someone changes it. The other values are forecasts or measurements.
_LASTING = ("output_mw", "pressure_mpa", "boost_mpa", "ratio")
_FORECASTS = ("flow_kg_s", "nomination_mw")


class Inputs(NamedTuple):
    told: Values
    """By the request or by fresh readings."""
    carried: Values
    """From the last window, in place of the case's. A plan's moves overrule them."""
    notes: list[str]


def window_inputs(
    service: Service[GasCase], window: Window, last: Window | None, last_case: GasCase | None
) -> Inputs:
    """`last` is the window before, with its own case, if it reaches this one's start."""
    case, own = service.case(window.case_id), by_id(json.loads(window.request or "{}"))
    read, unread, notes = service.take_readings(window, own)
    told = overlay(_as_forecasts(read, case), own)
    if not (last and last_case):
        return Inputs(told, {}, notes)

    # A meter that falls silent must not bring the case's value back, nor must the clock.
    places = {field: in_case(last_case, field) for field in {*unread, *_LASTING}}
    before = gather(
        (field, name, value)
        for field, name, value in entries(places)
        if name in unread.get(field, ()) or (service.settings.every and field in _LASTING)
    )
    before = unedited(without(before, told), service.case(last.case_id), case)
    now = {field: in_case(case, field) for field in before}
    carried, _ = service.sift(case, gather(e for e in entries(before) if e[2] != now[e[0]][e[1]]))
    if unknown := [u.id for u in case.gas_units if u.id not in told.get("output_mw", ())]:
        notes.append(f"The present output of {few(unknown)} was neither given nor read")
    if carried:
        notes.append(f"As in the window of {instant_name(last.start)}: {listing(carried)}")
    return Inputs(told, carried, notes)


def _as_forecasts(read: Values, case: GasCase) -> Values:
    """A meter gives a flow's level now, and the case its course from there."""
    flows = in_case(case, "flow_kg_s")

    def course(now_kg_s: float, series: float | list[float]) -> float | list[float]:
        if not isinstance(series, list):
            return now_kg_s
        return [max(now_kg_s + kg_s - series[0], min(now_kg_s, 0)) for kg_s in series]

    return gather(
        (field, name, course(value, flows[name]) if field == "flow_kg_s" else value)
        for field, name, value in entries(read)
    )


def forecasts_from(service: Service[GasCase], window: Window, start: datetime) -> Values:
    """What a window's request says about the time from a later `start` on."""
    shape, own = service.case(window.case_id).window, json.loads(window.request or "{}")
    steps = (start - window.start) / timedelta(minutes=shape.step_minutes)
    if steps >= shape.steps:
        return {}
    forecasts = shifted({field: own[field] for field in _FORECASTS if field in own}, steps)
    return service.sift(service.present_case(), forecasts)[0]

"""Window after window: each one starts from where the last one left the network."""

from contextlib import suppress

import numpy as np

from ngs_service.case.in_service import in_service
from ngs_service.case.model import GasCase
from ngs_service.case.schema import StartState
from ngs_service.physics.steady import NoSteadyStateError
from ngs_service.tracking.interval import (
    SETTLED_MINUTES,
    BurstError,
    Interval,
    LastWindow,
    settings_of,
    with_leaks,
)
from ngs_service.tracking.request import WindowRequest, apply_request, steps_since
from ngs_service.tracking.start import mesh_of
from ngs_service.tracking.states import around, written
from service_kit.documents import parse

__all__ = ["LastWindow", "window_case"]


def window_case(
    case: GasCase, request: WindowRequest, last: LastWindow | None, *, continuous: bool
) -> GasCase:
    """The self-contained case of one window.

    If the last window reaches this one's start, the settings and the state go on from it, however
    the case has been edited since, and operation is continuous.
    """
    if last:
        request = _with_standing_conditions(request, case, last.case)
    case = apply_request(case, request)
    if last and (carried := _carried_on(case, request, last)):
        case, continuous = carried, True
    else:
        case = _from_rest(case, request, last)
    data = case.to_data()
    if continuous and case.window.sustain is None:
        data["window"] = data.get("window", {}) | {"sustain": True}
    return parse(GasCase, data, "request")


def _with_standing_conditions(
    request: WindowRequest, case: GasCase, last: GasCase
) -> WindowRequest:
    """Leaks and outages stay until a request ends them, or their element leaves the case."""
    pipes = {pipe.id for pipe in case.pipes}
    equipment = {item.id for item in (*case.units, *case.compressors, *case.wells, *case.supplies)}
    leaks, out = request.open_leaks, request.out_of_service
    if leaks is None:
        leaks = sorted(pipes & {*case.leaks.open, *last.leaks.open}) or None
    if out is None:
        out = sorted((pipes | equipment) & {*case.out_of_service, *last.out_of_service}) or None
    still_open = pipes & {*last.leaks.open} & {*(leaks or ())}
    places = {name: at for name, at in last.leaks.open_at.items() if name in still_open}
    places |= case.leaks.open_at | request.leak_at
    return request.model_copy(
        update={"open_leaks": leaks, "out_of_service": out, "leak_at": places}
    )


def _carried_on(case: GasCase, request: WindowRequest, last: LastWindow) -> GasCase | None:
    """None if the last window ended before this one, or left no state to carry."""
    if not steps_since(last.case.window, last.minutes_ago):
        return None
    interval = Interval(last)
    case, planned = _with_planned_settings(case, request, last.case, interval)
    try:
        state = interval.state_at_end(case, request)
    except (NoSteadyStateError, BurstError):
        return None
    told = {
        "measured_pressure_mpa": request.measured_pressure_mpa,
        "planned_controls": planned,
        "lost_output_mw": _lost_output_mw(last.case, case),
    }
    return case.model_copy(update={"state": state.model_copy(update=told)})


def _lost_output_mw(last: GasCase, case: GasCase) -> float:
    stopped = {*in_service(case).stopped_units} - {*in_service(last).stopped_units}
    return sum((unit.output_mw for unit in last.gas_units if unit.id in stopped), 0.0)


def _with_planned_settings(
    case: GasCase, request: WindowRequest, last: GasCase, interval: Interval
) -> tuple[GasCase, list[str]]:
    """A setting that the request leaves out is where a plan took it, if one has moved it.

    A station that is back in service starts from idle. Returns the ids of all these too.
    """
    data, planned = case.to_data(), []
    data.pop("state", None)
    earlier = {*(last.state.planned_controls if last.state else ()), *last.out_of_service}
    items = [*data["wells"], *data.get("compressors", [])]
    for item, (name, field) in zip(items, settings_of(case), strict=True):
        series = interval.plan.get((name, field))
        if series is None or name in getattr(request, field) or name in case.out_of_service:
            continue
        if series[-1] != series[0] or name in earlier:
            item[field] = float(np.clip(series[-1], item[f"min_{field}"], item[f"max_{field}"]))
            planned.append(name)
    return parse(GasCase, data, "request"), planned


def _from_rest(case: GasCase, request: WindowRequest, last: LastWindow | None) -> GasCase:
    """With no state to carry, the open leaks have still drained the pipes for as long as known."""
    unseen_minutes = (case.leaks.locate_minutes or 0) + (last.minutes_ago if last else 0)
    ages = dict.fromkeys(last.case.leaks.open if last else (), SETTLED_MINUTES)
    ages |= request.leak_age_minutes
    minutes = max((ages.get(name, unseen_minutes) for name in case.leaks.open), default=0)
    given = case.state or StartState()
    if minutes and not given.pipes:
        with suppress(NoSteadyStateError):  # which the assessment reports
            mesh = mesh_of(case.model_copy(update={"state": None}))
            states, holes = with_leaks(mesh, case.leaks.open, minutes, lasting=())
            likely, *bounds = (states.of_runs(n) for n in range(len(holes)))
            state = written(mesh, around(mesh, likely, bounds))
            read = {"measured_pressure_mpa": given.measured_pressure_mpa}
            return case.model_copy(update={"state": state.model_copy(update=read)})
    return case

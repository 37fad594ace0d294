"""Where a window's values come from, when its own forecast does not give them."""

import json
from datetime import timedelta

from eps_service.case.model import PowerCase
from eps_service.dispatch.present import present_values
from eps_service.dispatch.result import Dispatch
from service_kit.store import Window, windows
from service_kit.times import instant_name
from service_kit.web.forecasts import inherited
from service_kit.web.service import Service
from service_kit.web.values import Values, by_id, few, overlay, unedited, without

FORECASTS = {"load_mw": "loads", "forecast_mw": "wind"}


def window_values(service: Service[PowerCase], window: Window) -> tuple[Values, list[str]]:
    """What differs from the case in a window, and notes that say where it came from."""
    case, own = service.case(window.case_id), by_id(json.loads(window.request or "{}"))
    forecasts, notes = inherited(service.store, case.window, window, FORECASTS)
    if not FORECASTS.keys() & {*own, *forecasts}:
        notes.append("No forecast covers this window, so its loads and wind are the case's")
    told, faults = service.sift(case, overlay(forecasts, own))
    read, _, unread = service.take_readings(window, told)
    values = overlay(read, told)
    if last := service.store.latest(windows.c.start < window.start, service.gives_orders):
        carried, _ = service.sift(case, without(_reached(service, last, window), values))
        if carried:
            source = f"the dispatch of {instant_name(last.start)}"
            notes.append(f"Present values that were not given or read come from {source}")
        values = overlay(carried, values)
    if unknown := [item.id for item in case.storage if item.id not in values.get("energy_mwh", ())]:
        notes.append(f"The energy in {few(unknown)} was neither given nor read: it is the case's")
    return values, faults + unread + notes


def _reached(service: Service[PowerCase], last: Window, window: Window) -> Values:
    """The present values that the last dispatch has led to by a window's start."""
    dispatch = Dispatch.model_validate_json(last.result or "")
    minutes = (window.start - last.start) / timedelta(minutes=1)
    if minutes > len(dispatch.units[0].base_mw) * dispatch.step_minutes:
        return {}
    values = by_id(present_values(dispatch, minutes).to_data())
    return unedited(values, service.case(last.case_id), service.case(window.case_id))

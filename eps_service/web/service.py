"""The life of a power window: waiting, solving, then dispatched or failed."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, ClassVar

from eps_service.case.bounds import check_bounds
from eps_service.case.load import load_case
from eps_service.case.model import PowerCase
from eps_service.case.update import Forecast, apply_forecast, first_steps
from eps_service.web import solving
from eps_service.web.cover import Cover, bounds_in_force, steps_of
from eps_service.web.inputs import FORECASTS, window_values
from eps_service.web.settings import PowerSettings
from eps_service.web.watch import Watch
from service_kit.documents import parse
from service_kit.errors import InputError
from service_kit.jobs.loop import Loop
from service_kit.store import NO_RESULT, Window, windows
from service_kit.times import instant_name
from service_kit.web.bodies import SOURCE, compact
from service_kit.web.conditions import Kind
from service_kit.web.forecasts import newest_forecast
from service_kit.web.problems import Refusal
from service_kit.web.service import Service
from service_kit.web.tokens import Tokens
from service_kit.web.values import by_id, few, overlay
from shared_schemas import Bounds


class PowerService(Service[PowerCase]):
    name = "eps"
    states = ("waiting", "solving", "dispatched", "failed")
    busy_states = ("solving",)
    final_states = ("dispatched", "failed")
    gives_orders = windows.c.result.is_not(None)
    condition_kinds: ClassVar = {
        "out_of_service": Kind(
            "out of service",
            lambda c: [*c.units, *c.storage, *c.power_to_gas, *c.wind_farms, *c.lines],
            lambda c: c.out_of_service,
        )
    }
    outdated = "Its dispatch does not allow for that, so a redispatch must supersede it"
    case_model = PowerCase

    def __init__(self, settings: PowerSettings) -> None:
        case = load_case(settings.case) if settings.case else None
        super().__init__(settings, case, solving.warm_up)
        self.gas_tokens = Tokens(settings, "gas_token")
        if set(self.gas_tokens.current()) & set(self.operator_tokens.current()):
            raise InputError("EPS_GAS_TOKEN: is also the operator's token. Each needs its own")
        self.loops.append(Loop("watch", Watch(self, settings.grace_s).tick))

    def check(self, case: PowerCase, body: Mapping[str, Any]) -> None:
        _with(case, body)

    def set_forecast(self, start: datetime, forecast: Forecast) -> Window:
        """Store a forecast. A window that failed, or rests on older bounds, is solved again."""
        body, stored = forecast.to_data(), None
        with self.admission:
            self.check(self.present_case(), body)  # refuse bad input now, not later
            while stored is None:
                window = self.store.window(start)
                if window and window.message and window.state != "failed":
                    cause = "has started. To change it, POST to its /redispatch"
                    raise Refusal(409, f"The dispatch of {instant_name(start)} {cause}")
                fields: dict[str, Any] = {} if window else {"state": "waiting"}
                if window and bounds_in_force(window):
                    fields = NO_RESULT | {"state": "solving"}
                stored = self._tell(start, window, body, body, fields)
        return stored

    def redispatch(self, start: datetime, forecast: Forecast) -> Window:
        """Dispatch from `start` within the newest bounds. The body amends the forecast in force."""
        body, stored = forecast.to_data(), None
        with self.admission:
            self.check(self.present_case(), body)
            while stored is None:
                window, fields = self.store.window(start), NO_RESULT | {"state": "solving"}
                if not (window and window.message):
                    cover = Cover.find(self.store, start, late=False)
                    if cover.bounds is None:
                        raise Refusal(409, f"No bounds cover a step from {instant_name(start)}")
                    fields |= cover.fields()
                self.check_room_in_queue()
                request = self._amended(start, window, body)
                stored = self._tell(start, window, body, request, fields)
            # Coming windows took their present values from the dispatch that this replaces.
            for coming in self.store.all(
                windows.c.start > max(start, datetime.now(UTC)), self.gives_orders
            ):
                self.store.change(coming, state="solving", **NO_RESULT)
        return stored

    def _amended(
        self, start: datetime, window: Window | None, body: dict[str, Any]
    ) -> dict[str, Any]:
        own = json.loads(window.request) if window and window.request else {}
        for field in (FORECASTS.keys() & body.keys()) - own.keys():
            if found := newest_forecast(self.store, self.present_case().window, start, field):
                own[field] = found[1]
        return own | body | overlay(by_id(own), by_id(body))

    def _tell(
        self,
        start: datetime,
        window: Window | None,
        body: dict[str, Any],
        request: dict[str, Any],
        fields: Mapping[str, Any],
    ) -> Window | None:
        """Declare what the operator's `body` declares, and store the window with `request`."""
        self.conditions.declare(body, start=start)
        case_id = self.present_case_id()
        stored = self.store.put(start, window, case_id=case_id, request=compact(request), **fields)
        self.solving.wake()
        if self.conditions.in_body(body):
            self.review()
        return stored

    def renew(self, window: Window, now: datetime) -> None:
        start = max(window.start, now)
        if start > window.start and (cover := Cover.find(self.store, start, late=False)).bounds:
            fields = NO_RESULT | cover.fields() | {"case_id": self.present_case_id()}
            self.store.put(start, self.store.window(start), **fields)
        elif start == window.start and bounds_in_force(window):
            self.store.change(window, state="solving", **NO_RESULT)
        self.solving.wake()

    def receive(self, bounds: Bounds) -> bool:
        """Store a message and queue its dispatch. False when this very message is stored."""
        start, stored = bounds.window_start, None
        with self.admission:
            while stored is None:
                window = self.store.window(start)
                if window and window.message and _is_same(window.message, bounds):
                    return False
                case = self.case(case_id := self.present_case_id(status_if_none=503))
                check_bounds(
                    case.model_copy(update=self.conditions.at(start, case)), bounds, SOURCE
                )
                if window and window.message:
                    name = instant_name(start)
                    raise Refusal(409, f"The window at {name} has a different message")
                self.check_room_in_queue()
                fields = NO_RESULT | {
                    "state": "solving",
                    "case_id": case_id,
                    "message": bounds.model_dump_json(),
                    "stale": False,
                    "details": None,
                }
                stored = self.store.put(start, window, **fields)
        self.solving.wake()
        return True

    def solve(self, window: Window) -> None:
        bounds = bounds_in_force(window)
        assert bounds is not None, "a window is queued only with bounds"
        values, notes = window_values(self, window)
        case = _with(self.case(window.case_id), {**values, **(self.assumed(window) or {})})
        if not window.message and bounds.units:
            case = first_steps(case, min(steps_of(bounds), case.window.steps))
        there = {item.id for item in (*case.units, *case.power_to_gas)}
        if gone := [unit.id for unit in bounds.units if unit.id not in there]:
            notes.append(f"Set aside the bounds of {few(gone)}, which the case does not have")
            bounds = bounds.model_copy(update={"units": [u for u in bounds.units if u.id in there]})
        resolved = self.keep_inputs(window, case.to_data(), notes)
        result = self.solver.run(solving.dispatch_stored, resolved, bounds)
        text = result.model_dump_json()
        self.record(window, state="dispatched", status=result.status, result=text)


def _with(case: PowerCase, body: Mapping[str, Any]) -> PowerCase:
    return apply_forecast(case, parse(Forecast, body, SOURCE), SOURCE)


def _is_same(message: str, bounds: Bounds) -> bool:
    """The order of a message's units means nothing."""

    def in_order(one: Bounds) -> Bounds:
        return one.model_copy(update={"units": sorted(one.units, key=lambda unit: unit.id)})

    return in_order(Bounds.model_validate_json(message)) == in_order(bounds)

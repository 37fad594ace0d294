"""The life of a gas window: assessing, delivering, then delivered or failed."""

import json
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any, ClassVar

from ngs_service.case.checks import check_assessable
from ngs_service.case.load import load_case
from ngs_service.case.model import GasCase
from ngs_service.region.result import Region
from ngs_service.tracking.request import (
    WindowRequest,
    apply_request,
    check_outputs_since,
    steps_since,
)
from ngs_service.web import solving
from ngs_service.web.clock import Clock
from ngs_service.web.courier import Courier
from ngs_service.web.documents import Delivery
from ngs_service.web.inputs import FORECASTS, window_inputs, with_values
from ngs_service.web.settings import GasSettings
from service_kit.documents import parse
from service_kit.jobs.loop import Loop
from service_kit.jobs.process import SolverProcess
from service_kit.store import Window, windows
from service_kit.times import instant_name, next_multiple
from service_kit.web.bodies import SOURCE, compact
from service_kit.web.conditions import Kind
from service_kit.web.forecasts import length_of
from service_kit.web.problems import Refusal
from service_kit.web.service import Service

_OTHER_VALUES = (
    "was triggered with other values, so nothing in this request was taken. To assess again, give"
    " a later start. To declare a leak or an outage at once, PUT /v1/conditions"
)
_NO_BOX = "No safe box was found, so nothing was sent. The region says why"
_SOLVED = windows.c.result.is_not(None)
# This bounds the work. A leak from before then is taken to have drained the pipes all that it will.
_LONGEST_REDONE = timedelta(hours=6)


class GasService(Service[GasCase]):
    name = "ngs"
    states = ("assessing", "delivering", "delivered", "failed")
    busy_states = ("assessing", "delivering")
    final_states = ("delivered", "failed")
    gives_orders = windows.c.message.is_not(None)
    condition_kinds: ClassVar = {
        "open_leaks": Kind(
            "leaking", lambda c: c.pipes, lambda c: c.leaks.open, outlives_case=True
        ),
        "out_of_service": Kind(
            "out of service",
            lambda c: [*c.units, *c.compressors, *c.wells, *c.supplies, *c.pipes],
            lambda c: c.out_of_service,
        ),
    }
    outdated = "Its bounds do not allow for that, so a later window must supersede them"
    case_model = GasCase
    settings: GasSettings

    def __init__(self, settings: GasSettings) -> None:
        case = load_case(settings.case) if settings.case else None
        super().__init__(settings, case, solving.warm_up)
        # Started at first use. A process of its own, so that looking never delays a window.
        self.simulator = SolverProcess("simulator", solving.warm_up, settings.solve_timeout_s)
        courier = Courier(settings, self.store, self.metrics)
        self._delivering = Loop("delivering", courier.deliver_next)
        self.loops.append(self._delivering)
        if settings.every:
            clock = Clock(settings.every, settings.lead_s, self.store, self.trigger)
            self.loops.append(Loop("clock", clock.tick))

    def stop(self) -> None:
        super().stop()
        self.simulator.stop()

    def check(self, case: GasCase, body: Mapping[str, Any]) -> None:
        with_values(case, body)

    def metered(self, case: GasCase, field: str) -> Collection[str]:
        if field == "measured_pressure_mpa":
            return {node.id for node in case.nodes}
        return super().metered(case, field)

    def trigger(self, request: WindowRequest) -> Window:
        """Accept a window, or find the one that the same request made."""
        start = request.window_start or next_multiple(self.settings.every or timedelta(minutes=15))
        values = request.model_dump(mode="json", exclude={"window_start"}, exclude_defaults=True)
        # An empty forecast says that the case is right, and keeps an earlier one out.
        values = {field: {} for field in FORECASTS if field in request.model_fields_set} | values
        window = None
        with self.admission:
            while window is None:
                stored = self.store.window(start)
                if stored and json.loads(stored.request or "{}") == values:
                    return stored
                case_id = self.present_case_id()
                self._check(request, start, self.case(case_id))
                if stored:
                    raise Refusal(409, f"The window at {instant_name(start)} {_OTHER_VALUES}")
                self.check_room_in_queue()
                # What is known of the network now holds now, unless the past is being replayed.
                is_live = start + length_of(self.case(case_id).window) > datetime.now(UTC)
                self.conditions.declare(values, start=start, at_once=is_live)
                window = self._queue(start, values)
            self.review()
        return window

    def renew(self, window: Window, now: datetime) -> None:
        # A message never changes, so the one for a coming window is superseded a second later.
        start = max(now, window.start + timedelta(seconds=1))
        if self.store.window(start) is None:
            self._queue(start, {})

    def _queue(self, start: datetime, values: Mapping[str, Any]) -> Window | None:
        fields = {"case_id": self.present_case_id(), "request": compact(values)}
        window = self.store.add(start, state="assessing", **fields)
        self.solving.wake()
        return window

    def _check(self, request: WindowRequest, start: datetime, case: GasCase) -> None:
        """Refuse bad input now, while the start is still free for a corrected request."""
        check_assessable(apply_request(case, request))
        leads_on = _SOLVED | (windows.c.state == "assessing")
        if last := self.store.latest(windows.c.start < start, leads_on):
            minutes_ago = (start - last.start) / timedelta(minutes=1)
            if steps := steps_since(self.case(last.case_id).window, minutes_ago):
                check_outputs_since(request, steps)

    def solve(self, window: Window) -> None:
        case = self.store.resolved_case(window.start) or self._resolve(window)
        options = self.settings.model_dump(include={"method", "workers", "deadline_s", "cluster"})
        if self.settings.warm_start and (last := self._last_solved(window)):
            options["start_from"] = Region.model_validate_json(last.result or "")
        region = self.solver.run(solving.assess_stored, case, options)
        result = {"status": region.status, "result": region.model_dump_json()}
        if (message := region.message(window.start)) is None:
            self.record(window, **result, state="failed", error=_NO_BOX)
            return
        delivery = Delivery(retry_until=self._retry_until(window)).model_dump_json()
        text = message.model_dump_json()
        self.record(window, **result, state="delivering", message=text, details=delivery)
        self._delivering.wake()

    def _last_solved(self, window: Window) -> Window | None:
        return self.store.latest(windows.c.start < window.start, _SOLVED)

    def _resolve(self, window: Window) -> str:
        last = self._last_solved(window)
        chain = self._chain(last, window) if last else []
        reaching = None
        if last and steps_since(self.case(last.case_id).window, chain[-1].minutes_ago):
            reaching = GasCase.model_validate_json(chain[-1].case)
        case, told, notes = window_inputs(self, window, last, reaching)
        request = parse(WindowRequest, {**told, **(self.assumed(window) or {})}, SOURCE)
        continuous = self.settings.every is not None
        resolved = self.solver.run(solving.resolve, case, request, chain, continuous)
        return self.keep_inputs(window, resolved, notes)

    def _chain(self, last: Window, window: Window) -> list[solving.Earlier]:
        """The windows that the state is carried through, oldest first.

        That is the last one alone, unless an earlier one was told of an event after the last was
        solved. The last one's state then lacks what the event has done since, so it is redone.
        """
        passed = [last]
        if missed := self.missed(last):
            overtaken = (windows.c.start < last.start) & (windows.c.accepted_at > last.accepted_at)
            for aware in self.store.all(overtaken, _SOLVED):
                knew = self.assumed(aware) or {}
                if any({*ids} & {*knew.get(field, ())} for field, ids in missed.items()):
                    after = windows.c.start > max(aware.start, last.start - _LONGEST_REDONE)
                    passed = [aware, *self.store.all(after, windows.c.start <= last.start, _SOLVED)]
                    break
        return [
            solving.Earlier(
                self.store.resolved_case(one.start) or "",
                one.result or "",
                (following.start - one.start) / timedelta(minutes=1),
                None if one is passed[0] else self.conditions_for(one),
            )
            for one, following in pairwise([*passed, window])
        ]

    def _retry_until(self, window: Window) -> datetime:
        """The window's end. One that is over already is given its own length, from now."""
        length, now = length_of(self.case(window.case_id).window), datetime.now(UTC)
        return (window.start if window.start + length > now else now) + length

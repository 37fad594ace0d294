"""The life of a gas window: assessing, delivering, then delivered or failed."""

import json
import logging
from datetime import UTC, datetime, timedelta

from ngs_service.case.checks import check_assessable
from ngs_service.case.load import load_case
from ngs_service.case.model import GasCase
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
from ngs_service.web.settings import GasSettings
from service_kit.jobs.loop import Loop
from service_kit.jobs.process import SolverProcess
from service_kit.store import Window, windows
from service_kit.times import instant_name, next_multiple
from service_kit.web.bodies import compact
from service_kit.web.problems import Refusal
from service_kit.web.service import Service

log = logging.getLogger(__name__)

_OTHER_VALUES = "was triggered with other values. To assess again, give a later start"
_NO_BOX = "No safe box was found, so nothing was sent. The region names the limit at fault"


class GasService(Service[GasCase]):
    name = "ngs"
    states = ("assessing", "delivering", "delivered", "failed")
    busy_states = ("assessing", "delivering")
    final_states = ("delivered", "failed")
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

    def trigger(self, request: WindowRequest) -> Window:
        """Accept a window, or find the one that the same request made."""
        start = request.window_start or next_multiple(self.settings.every or timedelta(minutes=15))
        values = request.model_dump(mode="json", exclude={"window_start"}, exclude_defaults=True)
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
                fields = {"case_id": case_id, "request": compact(values)}
                window = self.store.add(start, state="assessing", **fields)
        self.solving.wake()
        return window

    def _check(self, request: WindowRequest, start: datetime, case: GasCase) -> None:
        """Refuse bad input now, while the start is still free for a corrected request."""
        check_assessable(apply_request(case, request))
        leads_on = windows.c.result.is_not(None) | (windows.c.state == "assessing")
        if last := self.store.latest(windows.c.start < start, leads_on):
            minutes_ago = (start - last.start) / timedelta(minutes=1)
            if steps := steps_since(self.case(last.case_id).window, minutes_ago):
                check_outputs_since(request, steps)

    def solve(self, window: Window) -> None:
        case = self.store.resolved_case(window.start) or self._resolve(window)
        options = self.settings.model_dump(include={"method", "workers", "deadline_s", "cluster"})
        region = self.solver.run(solving.assess_stored, case, options)
        result = {"status": region.status, "result": region.model_dump_json()}
        if (message := region.message(window.start)) is None:
            self.record(window, **result, state="failed", error=_NO_BOX)
            return
        delivery = Delivery(retry_until=self._retry_until(window)).model_dump_json()
        text = message.model_dump_json()
        self.record(window, **result, state="delivering", message=text, details=delivery)
        self._delivering.wake()

    def _resolve(self, window: Window) -> str:
        last = self.store.latest(windows.c.start < window.start, windows.c.result.is_not(None))
        earlier = None
        if last and last.result and (last_case := self.store.resolved_case(last.start)):
            minutes_ago = (window.start - last.start) / timedelta(minutes=1)
            earlier = solving.Earlier(last_case, last.result, minutes_ago)
        case, request = self.case(window.case_id), self._request(window, last)
        continuous = self.settings.every is not None
        resolved = compact(self.solver.run(solving.resolve, case, request, earlier, continuous))
        self.store.keep_resolved_case(window, resolved)
        return resolved

    def _request(self, window: Window, last: Window | None) -> WindowRequest:
        """The window's request. Leaks declared in a window that then failed stay declared."""
        values = json.loads(window.request or "{}")
        since = windows.c.start < window.start
        if last:
            since &= windows.c.start > last.start
        for (request,) in self.store.columns("request", where=since):
            if "open_leaks" in (declared := json.loads(request)):
                values.setdefault("open_leaks", declared["open_leaks"])
        return WindowRequest.model_validate(values)

    def _retry_until(self, window: Window) -> datetime:
        """The window's end. One that is over already is given its own length, from now."""
        shape, now = self.case(window.case_id).window, datetime.now(UTC)
        length = timedelta(minutes=shape.steps * shape.step_minutes)
        return (window.start if window.start + length > now else now) + length

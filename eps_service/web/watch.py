"""Noticing that bounds are late, and covering the gap with the last ones."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from eps_service.case.model import PowerCase
from eps_service.web.lateness import Lateness, end_of, still_covered
from eps_service.web.settings import PowerSettings
from service_kit.store import Store, Window, windows
from service_kit.web.metrics import Metrics
from shared_schemas import Bounds

log = logging.getLogger(__name__)

_TICK_S = 0.5

NO_RESULT = {"status": None, "result": None, "resolved_case": None, "error": None}
"""The fields to clear when a window is solved anew."""


class Watch:
    """Looks only at the window that rules now, so neither old windows nor a pause make a flood.

    Bounds are due for a window that has a forecast, and `every` after the last window began.
    """

    def __init__(
        self,
        settings: PowerSettings,
        store: Store,
        metrics: Metrics,
        case: Callable[[int], PowerCase],
        wake_solver: Callable[[], None],
    ) -> None:
        self._every, self._grace = settings.every, timedelta(seconds=settings.grace_s)
        self._store, self._case, self._wake_solver = store, case, wake_solver
        self._alarms = metrics.counter("bounds_alarms", "Alarms raised for late bounds")
        self._late = metrics.gauge("bounds_late", "1 while the ruling window lacks its own bounds")

    def tick(self) -> float:
        now = datetime.now(UTC)
        last = self._store.latest(windows.c.start <= now, windows.c.message.is_not(None))
        bounds = Bounds.model_validate_json(last.message) if last and last.message else None
        ruling = self._store.latest(windows.c.start <= now, windows.c.state != "waiting")
        self._late.set(ruling is not None and ruling.message is None)
        if forecast := self._overdue_forecast(now, ruling):
            self._cover(forecast.start, forecast, bounds)
        elif ruling and last and bounds:
            lateness = Lateness.of(ruling)
            if lateness and lateness.last_start != last.start and ruling.start < end_of(bounds):
                self._cover(ruling.start, ruling, bounds)  # newer bounds always rule
            elif last.accepted_at < end_of(bounds) and (due := self._overdue_start(now, ruling)):
                self._cover(due, None, bounds)
        return _TICK_S

    def _overdue_forecast(self, now: datetime, ruling: Window | None) -> Window | None:
        """A window that is running, and has waited for its bounds beyond the grace."""
        overdue = now - self._grace
        window = self._store.latest(windows.c.start <= overdue, windows.c.state == "waiting")
        if not window or window.accepted_at > overdue or (ruling and ruling.start > window.start):
            return None
        shape = self._case(window.case_id).window
        running = now < window.start + timedelta(minutes=shape.steps * shape.step_minutes)
        return window if running else None

    def _overdue_start(self, now: datetime, ruling: Window) -> datetime | None:
        """The latest start that has passed without bounds. The count ends where the cover does."""
        if self._every is None or not (ruling.message or ruling.stale):
            return None
        missed = (now - self._grace - ruling.start) // self._every
        return ruling.start + missed * self._every if missed > 0 else None

    def _cover(self, start: datetime, window: Window | None, last: Bounds | None) -> None:
        lateness = Lateness(
            last_start=last.window_start if last else None,
            bounds=still_covered(last, start) if last else None,
        )
        stale = lateness.bounds is not None
        fields = NO_RESULT | {
            "state": "solving" if stale else "failed",
            "stale": stale,
            "error": None if stale else lateness.alarm,
            "details": lateness.model_dump_json(),
            "case_id": self._store.present_case_id(),
        }
        if self._store.put(start, window, **fields):
            self._late.set(1)
            self._alarms.inc()
            log.error("bounds late", extra={"window": start, "alarm": lateness.alarm})
            self._wake_solver()

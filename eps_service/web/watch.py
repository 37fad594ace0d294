"""Noticing that bounds are late, and covering the gap with the last ones."""

import logging
from datetime import UTC, datetime, timedelta

from eps_service.case.model import PowerCase
from eps_service.web.cover import Cover, end_of, newest_bounds
from service_kit.store import NO_RESULT, Window, windows
from service_kit.web.forecasts import length_of
from service_kit.web.service import Service

log = logging.getLogger(__name__)

_TICK_S = 0.5

_FAILED_UNCOVERED = (windows.c.state == "failed") & windows.c.conditions.is_(None)
# All but redispatches, which say nothing about when bounds are due.
_EXPECTED_BOUNDS = windows.c.message.is_not(None) | windows.c.stale | _FAILED_UNCOVERED


class Watch:
    """Looks only at the window that rules now, so neither old windows nor a pause make a flood.

    Bounds are due for a window that has a forecast, and `every` after the last window began.
    """

    def __init__(self, service: Service[PowerCase], grace_s: float) -> None:
        self._service, self._store = service, service.store
        self._every, self._grace = service.settings.every, timedelta(seconds=grace_s)
        metrics = service.metrics
        self._alarms = metrics.counter("bounds_alarms", "Alarms raised for late bounds")
        self._late = metrics.gauge("bounds_late", "1 while the ruling window lacks its own bounds")

    def tick(self) -> float:
        with self._service.admission:
            now = datetime.now(UTC)
            self._follow_newest_bounds(now)
            self._cover_overdue(now)
        return _TICK_S

    def _follow_newest_bounds(self, now: datetime) -> None:
        """Newer bounds always rule, and withdrawn ones never."""
        for window in self._store.from_ruling(now, windows.c.state != "waiting"):
            if old := Cover.of(window):
                new = Cover.find(self._store, window.start, late=old.late)
                if new.last_start != old.last_start and (new.bounds or old.bounds):
                    self._rest(window.start, window, new)

    def _cover_overdue(self, now: datetime) -> None:
        ruling = self._store.latest(windows.c.start <= now, _EXPECTED_BOUNDS)
        forecast = self._overdue_forecast(now, ruling)
        due = forecast.start if forecast else self._overdue_start(now, ruling)
        self._late.set(due is not None or (ruling is not None and ruling.message is None))
        if due and (forecast or self._store.window(due) is None):
            self._rest(due, forecast, Cover.find(self._store, due, late=True))

    def _overdue_forecast(self, now: datetime, ruling: Window | None) -> Window | None:
        """A window that is running, and has waited for its bounds beyond the grace."""
        overdue = now - self._grace
        window = self._store.latest(windows.c.start <= overdue, windows.c.state == "waiting")
        if not window or window.accepted_at > overdue or (ruling and ruling.start > window.start):
            return None
        running = now < window.start + length_of(self._service.case(window.case_id).window)
        return window if running else None

    def _overdue_start(self, now: datetime, ruling: Window | None) -> datetime | None:
        """The latest start that has passed without bounds. The count ends where the cover does."""
        if self._every is None or ruling is None or not (ruling.message or ruling.stale):
            return None
        last = newest_bounds(self._store, now)
        if last is None or last[0].accepted_at >= end_of(last[1]):
            return None
        missed = (now - self._grace - ruling.start) // self._every
        return ruling.start + missed * self._every if missed > 0 else None

    def _rest(self, start: datetime, window: Window | None, cover: Cover) -> None:
        fields = NO_RESULT | cover.fields() | {"case_id": self._store.present_case_id()}
        if self._store.put(start, window, **fields):
            if cover.alarm:
                self._alarms.inc()
                log.error("bounds late", extra={"window": start, "alarm": cover.alarm})
            self._service.solving.wake()

"""Keeping the windows that still matter true to the conditions."""

from __future__ import annotations

import logging
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from service_kit.store import NO_RESULT, Window, windows
from service_kit.web.values import few

if TYPE_CHECKING:
    from service_kit.web.service import Service

log = logging.getLogger(__name__)


class Review:
    """Reads all from the store, so a declaration has its effects even across a crash."""

    def __init__(self, service: Service[Any]) -> None:
        self._service, self._store = service, service.store
        self._queued = windows.c.state == service.busy_states[0]
        metrics = service.metrics
        self._alarms = metrics.counter(
            "conditions_alarms", "Windows that a declaration made untrue"
        )
        self._untrue = metrics.gauge("outdated", "1 while a ruling or coming window is untrue")

    def __call__(self) -> None:
        with self._service.admission:
            now = datetime.now(UTC)
            self._restart_solves()
            self._set_alarms(now)
            if every := self._service.settings.every:
                attempted = windows.c.conditions.is_not(None) | windows.c.result.is_not(None)
                due = windows.c.start <= now + every
                for window in self._store.from_ruling(now, attempted | self._queued, due):
                    if self._has_changed(window):
                        self._service.renew(window, now.replace(microsecond=0))

    def _has_changed(self, window: Window) -> bool:
        assumed, due = self._service.assumed(window), self._service.conditions_for(window)
        return assumed is not None and any({*assumed.get(f, ())} != {*due[f]} for f in due)

    def _restart_solves(self) -> None:
        for window in self._store.all(self._queued):
            if self._has_changed(window):
                self._store.change(window, **NO_RESULT)
                self._service.solving.wake()

    def _set_alarms(self, now: datetime) -> None:
        alarms = []
        for window in self._store.from_ruling(now, self._service.gives_orders | self._queued):
            alarms.append(alarm := self._alarm(window))
            if alarm != window.alarm:
                self._store.annotate(window, alarm=alarm)
                if alarm:
                    self._alarms.inc()
                    log.error("window outdated", extra={"window": window.start, "alarm": alarm})
        self._untrue.set(any(alarms))

    def _alarm(self, window: Window) -> str | None:
        news = [
            f"{few(ids)} {self._service.conditions.kinds[field].adjective}"
            for field, ids in self._service.missed(window).items()
        ]
        if not news:
            return None
        return f"Declared since this window was solved: {'; '.join(news)}. {self._service.outdated}"

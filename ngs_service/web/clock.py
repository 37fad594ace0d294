"""Triggering windows by the clock."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from ngs_service.tracking.request import WindowRequest
from service_kit.errors import InputError
from service_kit.store import Store
from service_kit.times import next_multiple
from service_kit.web.problems import Refusal
from service_kit.web.service import IDLE_S

log = logging.getLogger(__name__)


class Clock:
    """Triggers each window `lead_s` before its start, unless the operator has by then.

    After a pause it triggers the window now running, and none of those that it missed.
    """

    def __init__(
        self,
        every: timedelta,
        lead_s: float,
        store: Store,
        trigger: Callable[[WindowRequest], object],
    ) -> None:
        self._every, self._lead = every, min(timedelta(seconds=lead_s), every / 2)
        self._store, self._trigger = store, trigger

    def tick(self) -> float:
        start = next_multiple(self._every)
        if datetime.now(UTC) < start - self._lead:
            start -= self._every
        if self._store.window(start) is None:
            try:
                self._trigger(WindowRequest(window_start=start))
            except Refusal as refusal:
                log.error("window not triggered", extra={"window": start, "cause": refusal.detail})
            except InputError as error:
                log.error("window not triggered", extra={"window": start, "cause": str(error)})
        until_next = start + self._every - self._lead - datetime.now(UTC)
        return min(until_next.total_seconds(), IDLE_S)  # the wall clock may jump

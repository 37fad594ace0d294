"""Delivering stored messages: the same bytes, with backoff, until taken, refused or too late."""

import logging
import time
from datetime import UTC, datetime

from ngs_service.web.documents import Delivery
from ngs_service.web.sender import Attempt, Sender
from ngs_service.web.settings import GasSettings
from service_kit.store import Store, Window, windows
from service_kit.web.metrics import Metrics
from service_kit.web.service import IDLE_S

log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 10.0
_NO_ADDRESS = "NGS_EPS_URL is not set, so the message was not sent"


class Courier:
    def __init__(self, settings: GasSettings, store: Store, metrics: Metrics) -> None:
        self._store = store
        self._sender = Sender(settings) if settings.eps_url else None
        self._attempts = metrics.counter("delivery_attempts", "Posts of a message", ["outcome"])
        self._due_at: dict[datetime, float] = {}
        if self._sender is None:
            log.warning("NGS_EPS_URL is not set: windows will be assessed, but not delivered")

    def deliver_next(self) -> float:
        """Attempt the message that has been due for longest; untried ones first, oldest first."""
        pending = self._store.columns("start", where=windows.c.state == "delivering")
        self._due_at = {start: self._due_at.get(start, 0.0) for (start,) in pending}
        if not pending:
            return IDLE_S
        due_at, start = min((due_at, start) for start, due_at in self._due_at.items())
        if (pause_s := due_at - time.monotonic()) > 0:
            return pause_s
        if window := self._store.window(start):
            self._deliver(window)
        return 0

    def _deliver(self, window: Window) -> None:
        assert window.message and window.details
        if self._sender is None:
            self._store.change(window, state="failed", error=_NO_ADDRESS)
            log.error("window failed", extra={"window": window.start, "cause": _NO_ADDRESS})
            return
        attempt = self._sender.send(window.message)
        delivery = Delivery.model_validate_json(window.details)
        delivery.attempts += 1
        delivery.last_error = attempt.error or delivery.last_error
        delivery.refusal = attempt.refusal
        delivery.delivered_at = None if attempt.error else datetime.now(UTC)
        state, error = _next_state(attempt, delivery)
        self._due_at[window.start] = time.monotonic() + pause_after_s(delivery.attempts)
        self._attempts.labels("retry" if state == "delivering" else state).inc()
        self._store.change(window, state=state, error=error, details=delivery.model_dump_json())
        level = {"delivered": logging.INFO, "failed": logging.ERROR}.get(state, logging.WARNING)
        fields = {"window": window.start, "attempt": delivery.attempts, "state": state}
        log.log(level, "message posted", extra=fields | {"cause": attempt.error})


def pause_after_s(attempts: int) -> float:
    return min(_FIRST_PAUSE_S * 2 ** min(attempts - 1, 16), _LONGEST_PAUSE_S)


def _next_state(attempt: Attempt, delivery: Delivery) -> tuple[str, str | None]:
    if attempt.error is None:
        return "delivered", None
    if attempt.refusal:
        return "failed", attempt.error
    if datetime.now(UTC) >= delivery.retry_until:
        return "failed", f"The window was over before its message was acknowledged. {attempt.error}"
    return "delivering", None

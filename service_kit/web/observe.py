"""The middleware that logs and counts requests, and hides a bug's details from the caller."""

import logging
import time
from http import HTTPMethod

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service_kit.web.metrics import Metrics
from service_kit.web.problems import problem

log = logging.getLogger(__name__)


class Observe:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), 0

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers.setdefault("Cache-Control", "no-store")
                headers.setdefault("X-Content-Type-Options", "nosniff")
            await send(message)

        try:
            await self._app(scope, receive, send_noting_status)
        except Exception:
            log.exception("request failed")
            if not status:
                reply = problem(500, "The service failed. Its log says why")
                await reply(scope, receive, send_noting_status)
        self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, never the caller's text: that is unbounded, and may hold a token.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.requests.labels(method, route, status).inc()
        if method != "GET" or status >= 400:  # probes and pages read all day
            client = (scope.get("client") or [None])[0]
            fields = {"method": method, "route": route, "status": status, "client": client}
            log.info("request", extra=fields | {"seconds": round(seconds, 3)})

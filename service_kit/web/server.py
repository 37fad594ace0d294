"""Running a service under uvicorn until it is told to stop."""

import logging
import signal
import socket
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

import uvicorn
from fastapi import FastAPI

from service_kit.errors import InputError
from service_kit.web.logs import log_as_json
from service_kit.web.service import Service
from service_kit.web.settings import Settings
from service_kit.web.tls import is_loopback, server_context

log = logging.getLogger(__name__)

S = TypeVar("S", bound=Service[Any])

_DRAIN_S = 5


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service[Any]) -> None:
        super().__init__(config)
        self._service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Unlike uvicorn's own, this does not raise the signal again: a clean stop exits with 0.
        self._service.stopping = self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.stop()  # first, so that no request is left waiting on a solve
        await super().shutdown(sockets)


def run(
    name: str, settings: Settings, make: Callable[[], S], app_of: Callable[[S], FastAPI]
) -> None:
    log_as_json(name)
    tls = server_context(settings)
    with _listen(settings.host, settings.port) as listener:
        address, port = listener.getsockname()[:2]
        warn_if_exposed(address, tls=tls is not None)
        service = make()
        config = uvicorn.Config(
            app_of(service),
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=_DRAIN_S,
        )
        config.load()
        config.ssl = tls
        server = _Server(config, service)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        host = f"[{address}]" if ":" in address else address
        log.info("listening", extra={"url": f"{'https' if tls else 'http'}://{host}:{port}"})
        service.start()
        try:
            server.run([listener])
        finally:
            service.stop()
            service.close()
    log.info("stopped")


def warn_if_exposed(address: str, *, tls: bool) -> None:
    if not tls and not is_loopback(address):
        log.warning("listening beyond loopback without TLS: tokens travel in the clear")


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=512)
    except (OSError, TypeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).split(" (while")[0]
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}") from None
    # Connections inherit it. Without it, each reply on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener

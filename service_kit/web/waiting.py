"""Finding a window for a route, at once or with ``?wait=true``."""

import asyncio
import time
from datetime import datetime
from typing import Annotated, Any

from fastapi import Path, Query, Request
from starlette.concurrency import run_in_threadpool

from service_kit.store import Window
from service_kit.times import instant_name
from service_kit.web.problems import Refusal
from service_kit.web.service import Service

Wait = Annotated[bool, Query(description="Answer when the window is done.")]

_GLANCE_S = 0.02
_REREAD_S = 1.0


def start_in_path(example: str) -> Any:
    return Path(description="The window's start.", openapi_examples={example: {"value": example}})


def stored_window(service: Service[Any], start: datetime) -> Window:
    if window := service.store.window(start):
        return window
    raise Refusal(404, f"There is no window that starts at {instant_name(start)}")


async def wait_until_done(service: Service[Any], start: datetime, request: Request) -> None:
    """Wait for as long as our own solver takes, but at most `wait_s` for the other service."""
    give_up_at = time.monotonic() + service.settings.wait_s
    while not service.stopping and not await request.is_disconnected():
        writes = service.store.writes
        window = await run_in_threadpool(service.store.window, start)
        if window and window.state in service.final_states:
            return
        solving = window is not None and window.state == service.busy_states[0]
        if not solving and time.monotonic() >= give_up_at:
            return
        reread_at = time.monotonic() + _REREAD_S
        while service.store.writes == writes and time.monotonic() < reread_at:
            await asyncio.sleep(_GLANCE_S)
        if solving:
            give_up_at = time.monotonic() + service.settings.wait_s

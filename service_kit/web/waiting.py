"""Finding a window for a route, at once or with ``?wait=true``."""

import asyncio
import time
from datetime import datetime
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from service_kit.store import Window
from service_kit.times import instant_name
from service_kit.web.service import Service

Wait = Annotated[bool, Query(description="Answer when the window is done.")]

_GLANCE_S = 0.02
_REREAD_S = 1.0


def start_in_path(example: str) -> Any:
    return Path(description="The window's start.", openapi_examples={example: {"value": example}})


async def accepted(
    service: Service[Any], window: Window, request: Request, response: Response, *, wait: bool
) -> Window:
    """The window to answer a POST with: 200 if it is done, and else 202."""
    if wait:
        await wait_until_done(service, window.start, request)
        window = await run_in_threadpool(service.window, window.start)
    response.headers["Location"] = f"/v1/windows/{instant_name(window.start)}"
    response.status_code = 200 if window.state in service.final_states else 202
    return window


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

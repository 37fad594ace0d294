"""Request bodies, read only once the token is checked, and explained as files are."""

import asyncio
import json
from typing import Any

from fastapi import Depends, Request
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from service_kit.documents import parse
from service_kit.files import decode_text, parse_json
from service_kit.web.problems import Refusal, problems

SOURCE = "request"
_UPLOAD_TIMEOUT_S = 60


def body_of(model: type[BaseModel], max_bytes: int, *, optional: bool = False) -> Any:
    """A dependency that gives the body as a `model`. An `optional` one may be empty."""

    def validate(raw: bytes) -> BaseModel:
        data = {} if optional and not raw else parse_json(decode_text(raw, SOURCE), SOURCE)
        return parse(model, data, SOURCE)

    async def read(request: Request) -> BaseModel:
        return await run_in_threadpool(validate, await _receive(request, max_bytes))

    return Depends(read)


async def _receive(request: Request, max_bytes: int) -> bytes:
    too_large = Refusal(413, f"The body is larger than the limit of {max_bytes} bytes")
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    raw = bytearray()
    try:
        async with asyncio.timeout(_UPLOAD_TIMEOUT_S):
            async for chunk in request.stream():
                raw += chunk
                if len(raw) > max_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, f"The body did not arrive within {_UPLOAD_TIMEOUT_S} s") from None
    return bytes(raw)


def describe_body(
    model: type[BaseModel], examples: dict[str, Any], *, optional: bool = False
) -> dict[str, Any]:
    """The `openapi_extra` of a route that uses `body_of`."""
    content = {
        "schema": {"$ref": f"#/components/schemas/{model.__name__}"},
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {
        "requestBody": {"required": not optional, "content": {"application/json": content}},
        "responses": {str(status): reply for status, reply in problems(408, 413).items()},
    }


def compact(data: Any) -> str:
    """JSON text as the store keeps it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False)

"""Every error as ``application/problem+json`` (RFC 9457)."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from service_kit.documents import quoted
from service_kit.errors import InputError
from service_kit.jobs.process import Stopping
from service_kit.store import StoreUnavailable

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_MEANINGS = {
    401: "The token is missing or wrong",
    403: "The token is for other routes",
    404: "There is no such thing",
    408: "The body took too long to arrive",
    409: "It conflicts with what is stored",
    413: "The body is too large",
    422: "Bad input: `detail` names the field and the cause",
    429: "The queue is full. Try again",
    503: "Not possible now, and nothing was acknowledged. Try again",
}


class Problem(BaseModel):
    """What went wrong. `detail` is for people to read."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str


class Refusal(HTTPException):
    """Raise it anywhere below a route to answer with a problem."""


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of these replies."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    retry = {"Retry-After": "2"} if status in (429, 503) else {}
    return Response(json.dumps(dict(body)), status, {**retry, **(headers or {})}, MEDIA_TYPE)


def answer_errors_with_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        return problem(error.status_code, error.detail, error.headers)

    @app.exception_handler(InputError)
    async def bad_input(request: Request, error: InputError) -> Response:
        return problem(422, str(error))

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(request: Request, error: RequestValidationError) -> Response:
        return problem(422, "\n".join(map(_explain, error.errors())))

    @app.exception_handler(StoreUnavailable)
    async def no_store(request: Request, error: StoreUnavailable) -> Response:
        log.error("store unavailable", extra={"cause": error})
        return problem(503, "The store is unavailable. Try again")

    @app.exception_handler(Stopping)
    async def stopping(request: Request, error: Stopping) -> Response:
        return problem(503, "The service is shutting down. Try again")


def _explain(error: Any) -> str:
    place, name = error["loc"][:2]
    rule = error["msg"].removeprefix("Input ")
    cause = error.get("ctx", {}).get("error") or f"is {quoted(error['input'])}, but {rule}"
    return f'{place}: "{name}" {cause}'

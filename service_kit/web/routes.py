"""The routes that are the same on every service."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from service_kit.store import StoreUnavailable, windows
from service_kit.times import Instant, instant_name
from service_kit.web.bodies import body_of, describe_body
from service_kit.web.problems import Refusal, problems
from service_kit.web.service import Service
from service_kit.web.waiting import start_in_path


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class WindowSummary(BaseModel):
    window_start: datetime
    state: str
    status: str | None = Field(description="The result's status, once there is one.")
    stale: bool = Field(description="Whether it rests on an earlier window's message.")
    outdated: bool = Field(description="Whether a later declaration has made it untrue.")
    error: str | None
    updated_at: datetime


class WindowList(BaseModel):
    windows: list[WindowSummary]
    next: str | None = Field(description="The path of the next page, of older windows.")


def health_routes(service: Service[Any]) -> APIRouter:
    router = APIRouter(tags=["anyone"])

    @router.get("/healthz")
    async def check_health() -> Health:
        """The process answers."""
        return Health()

    @router.get("/readyz", responses=problems(503))
    def check_readiness() -> Health:
        """The store answers and the solver is warm."""
        service.store.present_case_id()
        if service.stopping or not service.solver.warm:
            raise Refusal(503, "The solver is not ready")
        return Health()

    return router


def add_case_routes(router: APIRouter, service: Service[Any], examples: dict[str, Any]) -> None:
    model = service.case_model

    @router.get("/v1/case", response_model=model, responses=problems(404))
    def read_case() -> Response:
        """The case that new windows start from."""
        return _json(service.store.case(service.present_case_id(status_if_none=404)))

    @router.put("/v1/case", response_model=model, openapi_extra=describe_body(model, examples))
    def replace_case(
        case: Annotated[Any, body_of(model, service.settings.max_body_bytes)],
    ) -> Response:
        """Windows that are being solved, or have been, keep the case that they had."""
        return _json(service.replace_case(case))


def add_history_routes(router: APIRouter, service: Service[Any], example_start: str) -> None:
    @router.get("/v1/windows")
    def list_windows(
        limit: Annotated[int, Query(ge=1, le=1000)] = 50,
        before: Annotated[Instant | None, Query(description="Only earlier starts.")] = None,
    ) -> WindowList:
        """Newest first."""
        names = ("start", "state", "status", "stale", "alarm", "error", "updated_at")
        earlier = windows.c.start < before if before else sa.true()
        rows = service.store.columns(*names, where=earlier, limit=limit + 1)
        page = [
            WindowSummary(window_start=row.start, outdated=bool(row.alarm), **row._mapping)
            for row in rows[:limit]
        ]
        if len(rows) <= limit:
            return WindowList(windows=page, next=None)
        last = instant_name(page[-1].window_start)
        return WindowList(windows=page, next=f"/v1/windows?limit={limit}&before={last}")

    @router.get(
        "/v1/windows/{start}/case", response_model=service.case_model, responses=problems(404, 409)
    )
    def read_window_case(start: Annotated[Instant, start_in_path(example_start)]) -> Response:
        """The case exactly as this window was solved. Save it to run the window again."""
        service.window(start)
        if (body := service.store.resolved_case(start)) is None:
            raise Refusal(409, "This window has not reached the solver")
        return _json(body)

    @router.get("/metrics", response_class=PlainTextResponse)
    def read_metrics() -> Response:
        """For Prometheus."""
        counts = None
        with suppress(StoreUnavailable):
            counts = service.store.count_by_state()
            for state in service.states:
                service.metrics.windows.labels(state).set(counts.get(state, 0))
        service.metrics.store_up.set(counts is not None)
        return Response(service.metrics.render(), media_type=CONTENT_TYPE_LATEST)


def _json(text: str) -> Response:
    return Response(text, media_type="application/json")

"""The routes by which an operator tells a service what is happening."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query

from service_kit.documents import Document
from service_kit.times import Instant
from service_kit.web.bodies import body_of, describe_body
from service_kit.web.conditions import FOREVER
from service_kit.web.problems import problems
from service_kit.web.readings import ReadingsBody
from service_kit.web.service import Service
from service_kit.web.values import by_id, entries, overlay, usable
from service_kit.web.waiting import start_in_path


def add_conditions_routes(
    router: APIRouter, service: Service[Any], model: type[Document], examples: dict[str, Any]
) -> None:
    @router.get("/v1/conditions", response_model=model)
    def read_conditions(
        at: Annotated[Instant | None, Query(description="What holds at that time.")] = None,
    ) -> Any:
        """What holds until further notice, as last declared here or in a window."""
        if service.store.present_case_id() is None:
            return {field: [] for field in service.conditions.kinds}
        return service.conditions.at(at or FOREVER, service.present_case())

    @router.put(
        "/v1/conditions",
        response_model=model,
        responses=problems(409),
        openapi_extra=describe_body(model, examples),
    )
    def declare_conditions(
        conditions: Annotated[Any, body_of(model, service.settings.max_body_bytes)],
    ) -> Any:
        """Each list that is given replaces the last, at once and for every window not yet solved.

        A window whose result this makes untrue gets an alarm.
        """
        service.declare(conditions.to_data())
        return read_conditions()


def add_readings_routes(
    router: APIRouter,
    service: Service[Any],
    models: tuple[type[ReadingsBody], type[ReadingsBody]],
    examples: dict[str, Any],
) -> None:
    """`models` are those of the request and the reply."""
    body, reply = models

    @router.get("/v1/readings", response_model=reply, responses=problems(409))
    def read_readings() -> Any:
        """Each meter's last value. `at` is the time of the newest."""
        case = service.present_case()
        fresh, stale, notes = service.readings.for_window(datetime.now(UTC))
        _, faults = usable(fresh, lambda values: service.check(case, values))
        at = max((item.at for _, _, item in entries(service.readings.latest())), default=None)
        return overlay(stale, fresh) | {"at": at, "stale": bool(stale), "notes": notes + faults}

    @router.put(
        "/v1/readings",
        response_model=reply,
        responses=problems(409),
        openapi_extra=describe_body(body, examples),
    )
    def add_readings(
        readings: Annotated[Any, body_of(body, service.settings.max_body_bytes)],
    ) -> Any:
        """The next window takes what is fresh. One bad value never costs the others."""
        notes = service.add_readings(by_id(dict(readings)), readings.at)
        state = read_readings()
        return state | {"notes": notes + state["notes"]}


def add_withdrawal_route(router: APIRouter, service: Service[Any], example_start: str) -> None:
    @router.delete("/v1/windows/{start}", status_code=204, responses=problems(404, 409))
    def withdraw_window(start: Annotated[Instant, start_in_path(example_start)]) -> None:
        """Withdraw a window that has not started, from this side alone."""
        service.withdraw(start)

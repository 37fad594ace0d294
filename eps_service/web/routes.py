"""The power service's routes: one for the gas operator, and the rest for its own."""

from typing import Annotated, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool

from eps_service.case.update import Forecast
from eps_service.dispatch.result import Dispatch
from eps_service.dispatch.tables import dispatch_tables
from eps_service.web import examples
from eps_service.web.documents import Conditions, LatestReadings, PowerWindow, Readings, Receipt
from eps_service.web.service import PowerService
from service_kit.csv_files import csv_text
from service_kit.times import Instant
from service_kit.web.access import guarded_router
from service_kit.web.app import new_app
from service_kit.web.bodies import body_of, describe_body
from service_kit.web.live_routes import (
    add_conditions_routes,
    add_readings_routes,
    add_withdrawal_route,
)
from service_kit.web.pages import page_routes
from service_kit.web.problems import Refusal, problems
from service_kit.web.routes import add_case_routes, add_history_routes
from service_kit.web.waiting import Wait, accepted, start_in_path, wait_until_done
from shared_schemas import Bounds

Start = Annotated[Instant, start_in_path(examples.START)]
TableName = Literal[
    "summary",
    "units",
    "prices",
    "lines",
    "wind",
    "binding_bounds",
    "shortfalls",
    "skipped_outages",
    "notes",
]


class CsvResponse(Response):
    media_type = "text/csv"


def power_app(service: PowerService) -> FastAPI:
    gas = guarded_router("gas", service.gas_tokens)
    _add_bounds_route(gas, service)
    operator = guarded_router("operator", service.operator_tokens, barred=[service.gas_tokens])
    _add_window_routes(operator, service)
    add_history_routes(operator, service, examples.START)
    add_withdrawal_route(operator, service, examples.FORECAST_START)
    add_conditions_routes(operator, service, Conditions, {"For e22-n10": examples.CONDITIONS})
    add_readings_routes(
        operator, service, (Readings, LatestReadings), {"For e22-n10": examples.READINGS}
    )
    add_case_routes(operator, service, {"Two buses": examples.CASE})
    return new_app(
        service,
        title="Power operator's service",
        description="Dispatches the grid against uncertain wind, within the bounds that the gas"
        " operator sends for each window.",
        routers=[gas, operator, page_routes("eps_service.web")],
        bodies=[Bounds, Forecast, Conditions, Readings],
    )


def _add_bounds_route(router: APIRouter, service: PowerService) -> None:
    @router.post(
        "/v1/bounds",
        status_code=202,
        response_description="Stored",
        responses={200: {"model": Receipt, "description": "Stored before"}, **problems(409, 429)},
        openapi_extra=describe_body(Bounds, {"For e22-n10": examples.BOUNDS}),
    )
    def receive_bounds(
        bounds: Annotated[Bounds, body_of(Bounds, service.settings.max_body_bytes)],
        response: Response,
    ) -> Receipt:
        """Store a window's message and start its dispatch. A message never changes."""
        response.status_code = 202 if service.receive(bounds) else 200
        return Receipt(window_start=bounds.window_start)


def _add_window_routes(router: APIRouter, service: PowerService) -> None:
    @router.put(
        "/v1/windows/{start}/forecast",
        responses=problems(404, 409),
        openapi_extra=describe_body(Forecast, {"For e22-n10": examples.FORECAST}),
    )
    def set_forecast(
        start: Annotated[Instant, start_in_path(examples.FORECAST_START)],
        forecast: Annotated[Forecast, body_of(Forecast, service.settings.max_body_bytes)],
    ) -> PowerWindow:
        """What differs from the case in this window. It can be replaced until the bounds come."""
        return PowerWindow.of(service.set_forecast(start, forecast))

    @router.post(
        "/v1/windows/{start}/redispatch",
        status_code=202,
        response_description="Accepted and stored. `Location` is the window's path",
        responses={200: {"model": PowerWindow, "description": "Done"}, **problems(409, 429)},
        openapi_extra=describe_body(Forecast, {"For e22-n10": examples.FORECAST}, optional=True),
    )
    async def redispatch(
        start: Annotated[Instant, start_in_path(examples.REDISPATCH_START)],
        forecast: Annotated[
            Forecast, body_of(Forecast, service.settings.max_body_bytes, optional=True)
        ],
        request: Request,
        response: Response,
        wait: Wait = False,
    ) -> PowerWindow:
        """Dispatch from `start`, at once, within the newest bounds that cover it."""
        window = await run_in_threadpool(service.redispatch, start, forecast)
        window = await accepted(service, window, request, response, wait=wait)
        return await run_in_threadpool(PowerWindow.of, window)

    @router.get("/v1/windows/{start}", responses=problems(404))
    async def read_window(start: Start, request: Request, wait: Wait = False) -> PowerWindow:
        """The bounds, the dispatch, and any alarm."""
        if wait:
            await wait_until_done(service, start, request)
        return await run_in_threadpool(lambda: PowerWindow.of(service.window(start)))

    @router.get("/v1/windows/{start}/csv", response_class=CsvResponse, responses=problems(404, 409))
    def download_dispatch(start: Start, table: TableName = "units") -> Response:
        """One table of the dispatch, as `eps dispatch --csv` writes it."""
        if (result := service.window(start).result) is None:
            raise Refusal(409, "This window has no dispatch")
        rows = dispatch_tables(Dispatch.model_validate_json(result))[table]
        disposition = f'attachment; filename="{start:%Y%m%dT%H%M%SZ}-{table}.csv"'
        return CsvResponse(csv_text(rows), headers={"Content-Disposition": disposition})

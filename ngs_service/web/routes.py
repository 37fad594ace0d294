"""The gas service's routes. All but health, docs and the page are its own operator's."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from ngs_service.case.load import load_case
from ngs_service.region.result import Region
from ngs_service.simulation import Simulation
from ngs_service.tracking.request import WindowRequest
from ngs_service.web import solving
from ngs_service.web.documents import Conditions, GasWindow, LatestReadings, Readings
from ngs_service.web.service import GasService
from service_kit.errors import SolverError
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

# Anyone may read the examples, so they come from a built-in case and never from the operator's.
_EXAMPLE_CASE = "e22-n10"
_EXAMPLE_START = "2026-01-01T00:00:00Z"
_EXAMPLE_COMING_START = "2100-01-01T00:00:00Z"
_EXAMPLE_REQUESTS = {
    "As in the case": {"window_start": _EXAMPLE_START},
    "With present values, for e22-n10": {
        "window_start": "2026-01-01T00:15:00Z",
        "output_mw": {"G1": 850},
        "flow_kg_s": {"L3": 15.5},
        "pressure_mpa": {"W1": 4.95},
    },
    "One to withdraw": {"window_start": _EXAMPLE_COMING_START},
}
_EXAMPLE_CONDITIONS = {
    "A leak, for e22-n10": {"open_leaks": ["P6"]},
    "Its pipe is isolated": {"open_leaks": [], "out_of_service": ["P6"]},
    "All is well again": {"open_leaks": [], "out_of_service": []},
}
_EXAMPLE_READINGS = {
    "For e22-n10": {"output_mw": {"G1": 848.6}, "measured_pressure_mpa": {"N7": 4.5}},
}

Start = Annotated[Instant, start_in_path(_EXAMPLE_START)]


def gas_app(service: GasService) -> FastAPI:
    operator = guarded_router("operator", service.operator_tokens)
    _add_window_routes(operator, service)
    _add_simulation_route(operator, service)
    add_history_routes(operator, service, _EXAMPLE_START)
    add_withdrawal_route(operator, service, _EXAMPLE_COMING_START)
    add_conditions_routes(operator, service, Conditions, _EXAMPLE_CONDITIONS)
    add_readings_routes(operator, service, (Readings, LatestReadings), _EXAMPLE_READINGS)
    add_case_routes(operator, service, {_EXAMPLE_CASE: load_case(_EXAMPLE_CASE).to_data()})
    return new_app(
        service,
        title="Gas operator's service",
        description="Finds what each gas-fired unit may safely produce in a window, and sends"
        " those bounds, and nothing else, to the power operator.",
        routers=[operator, page_routes("ngs_service.web")],
        bodies=[WindowRequest, Conditions, Readings],
    )


def _add_window_routes(router: APIRouter, service: GasService) -> None:
    body = body_of(WindowRequest, service.settings.max_body_bytes, optional=True)

    @router.post(
        "/v1/windows",
        status_code=202,
        response_description="Accepted and stored. `Location` is the window's path",
        responses={200: {"model": GasWindow, "description": "Done"}, **problems(409, 429)},
        openapi_extra=describe_body(WindowRequest, _EXAMPLE_REQUESTS, optional=True),
    )
    async def trigger_window(
        values: Annotated[WindowRequest, body],
        request: Request,
        response: Response,
        wait: Wait = False,
    ) -> GasWindow:
        """Assess a window and post its message. The same request again gives the same window."""
        window = await run_in_threadpool(service.trigger, values)
        window = await accepted(service, window, request, response, wait=wait)
        return await run_in_threadpool(GasWindow.of, window)

    @router.get("/v1/windows/{start}", responses=problems(404))
    async def read_window(start: Start, request: Request, wait: Wait = False) -> GasWindow:
        """The region, the message and its delivery."""
        if wait:
            await wait_until_done(service, start, request)
        return await run_in_threadpool(lambda: GasWindow.of(service.window(start)))


def _add_simulation_route(router: APIRouter, service: GasService) -> None:
    places = asyncio.Semaphore(service.settings.max_queue)

    @router.get(
        "/v1/windows/{start}/simulation",
        response_model=Simulation,
        responses=problems(404, 409, 429),
    )
    async def simulate_window(
        start: Start,
        leak: Annotated[str | None, Query(description="A pipe. Default: no leak.")] = None,
        at: Annotated[
            float | None,
            Query(ge=0, le=1, description="The hole's share of the pipe's length. Default: 0.5."),
        ] = None,
        outage: Annotated[
            str | None, Query(description="A compressor, well, supply or unit that is lost.")
        ] = None,
        outputs: Annotated[
            solving.Outputs, Query(description="Present outputs, or a corner of the box.")
        ] = "present",
    ) -> Response:
        """Pressures and flows under one leak or outage, with the controls following its plan."""
        window = await run_in_threadpool(service.window, start)
        case = await run_in_threadpool(service.store.resolved_case, start)
        if not window.result or not case:
            raise Refusal(409, "This window has no region")
        region = Region.model_validate_json(window.result)
        if outputs != "present" and not region.has_box:
            raise Refusal(409, 'This window has no box, so "outputs" can only be "present"')
        if places.locked():
            raise Refusal(429, "Too many simulations are waiting. Try again")
        async with places:
            event = {"leak": leak, "at": at, "outage": outage}
            job = service.simulator.submit(solving.simulate_stored, case, region, event, outputs)
            try:
                return Response(await asyncio.wrap_future(job), media_type="application/json")
            except SolverError as error:
                raise Refusal(409, f"This window cannot be simulated so: {error}") from None

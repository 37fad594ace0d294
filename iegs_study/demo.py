"""One window through both services, as their operators would run it."""

import json
import signal
import tempfile
import time
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import httpx

from eps_service.case.load import load_case as load_power_case
from eps_service.dispatch.result import Dispatch
from eps_service.dispatch.tables import print_dispatch
from iegs_study.launch import ServiceProcess
from ngs_service.case.load import load_case as load_gas_case
from ngs_service.cli.show import show_region
from ngs_service.region.result import Region
from service_kit.errors import IegsError, SolverError
from service_kit.terminal import say
from service_kit.web.tokens import new_token

_TIMEOUT_S = 1800


def run_demo(name: str, *, open_pages: bool, as_json: bool) -> bool:
    """Whether the region is certified and the dispatch meets every constraint."""
    for load in (load_gas_case, load_power_case):
        load(name)  # so that a bad case is refused before anything starts
    with ExitStack() as stack:
        # So that a request to terminate stops the services too, as Ctrl-C does.
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, before)
        gas, power = _start_services(name, stack)
        say("Assessing the gas network. The first run also compiles its kernels.", stderr=True)
        assessed = _ask(gas, "POST", "/v1/windows")
        dispatched = None
        if assessed["message"]:
            say(f"Sent the bounds of {assessed['window_start']}. Dispatching.", stderr=True)
            dispatched = _ask(power, "GET", f"/v1/windows/{assessed['window_start']}")["dispatch"]
        result = {"region": assessed["region"], "message": assessed["message"]}
        _show(result | {"dispatch": dispatched}, as_json=as_json)
        if open_pages:
            _show_pages({"Gas": gas, "Power": power})
    certified = assessed["region"]["status"] == "certified"
    return certified and dispatched is not None and dispatched["status"] == "optimal"


def _start_services(name: str, stack: ExitStack) -> tuple[ServiceProcess, ServiceProcess]:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="iegs-demo-")))
    link_token = new_token()
    # No clock runs here, so no bounds are ever due.
    settings = {"case": name, "operator_token": new_token(), "gas_token": link_token}
    power = stack.enter_context(ServiceProcess("eps", folder, settings | {"every": "off"}))
    say(f"The power service is at {power.url}", stderr=True)
    settings = {"case": name, "operator_token": new_token(), "eps_token": link_token}
    gas = stack.enter_context(ServiceProcess("ngs", folder, settings | {"eps_url": power.url}))
    say(f"The gas service is at {gas.url}", stderr=True)
    return gas, power


def _ask(service: ServiceProcess, method: str, path: str) -> dict[str, Any]:
    """The finished window. One that has a region but no box is a result, not a failure."""
    headers = {"Authorization": f"Bearer {service.settings['operator_token']}"}
    try:
        with httpx.Client(headers=headers, timeout=_TIMEOUT_S, trust_env=False) as client:
            window = client.request(method, f"{service.url}{path}?wait=true").json()
    except httpx.HTTPError as error:
        raise IegsError(f"{service.side} serve did not answer: {error}") from None
    no_box = window.get("region") and not window["message"]
    if window.get("state") not in ("delivered", "dispatched") and not no_box:
        raise SolverError(window.get("error") or window.get("detail") or "The window did not end")
    return window


def _show(result: dict[str, Any], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(result), flush=True)
        return
    say("\n=== The gas operator sees ===")
    show_region(Region.model_validate(result["region"]))
    if result["dispatch"]:
        say("\n=== The power operator, who was sent the bounds alone, sees ===")
        print_dispatch(Dispatch.model_validate(result["dispatch"]))


def _show_pages(services: dict[str, ServiceProcess]) -> None:
    with suppress(KeyboardInterrupt):
        say("\nBoth services stay up until Ctrl-C.", stderr=True)
        for label, service in services.items():
            # A browser never sends what follows the #.
            page = f"{service.url}/#token={service.settings['operator_token']}"
            say(f"{label} operator's page: {page}", stderr=True)
            webbrowser.open_new_tab(page)
        while all(service.process.poll() is None for service in services.values()):
            time.sleep(0.5)

"""The services as real processes, with a client that is signed in as their operator."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import httpx
from prometheus_client.parser import text_string_to_metric_families

from iegs_study.launch import ServiceProcess, Side
from tests.services.cases import gas_case, power_case

NGS_TOKEN = "the-gas-operators-own-token"
EPS_TOKEN = "the-power-operators-own-token"
LINK_TOKEN = "the-token-that-only-posts-bounds"
PATIENCE_S = float(os.environ.get("IEGS_TEST_PATIENCE_S", 180))

T = TypeVar("T")


def bearer(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"}


def eventually(probe: Callable[[], T | None]) -> T:
    """The first true value that `probe` gives."""
    began = time.monotonic()
    while not (value := probe()):
        waited_s = time.monotonic() - began
        assert waited_s < PATIENCE_S, "it never came true"
        time.sleep(min(0.05 + waited_s / 10, 0.5))  # asking must not starve a busy machine
    return value


def case_file(folder: Path, case: dict[str, Any]) -> Path:
    path = folder / f"{case['format'].replace('/', '-')}.json"
    path.write_text(json.dumps(case))
    return path


class Running(ServiceProcess):
    """A setting of None is left unset."""

    def __init__(self, side: Side, folder: Path, token: str, settings: dict[str, Any]) -> None:
        if isinstance(settings["case"], dict):
            settings["case"] = case_file(folder, settings["case"])
        settings = {"operator_token": token} | settings
        flags = settings.pop("flags", ())
        super().__init__(side, folder, {k: v for k, v in settings.items() if v is not None}, flags)
        self.http = httpx.Client(headers=bearer(token), timeout=PATIENCE_S, trust_env=False)

    def start(self) -> None:
        super().start()
        self.http.base_url = httpx.URL(self.url)

    def stop(self) -> int:
        status = super().stop()
        self.http.close()
        return status

    def __exit__(self, failure: object, *_: object) -> None:
        status = self.stop()
        if failure is None:
            assert status == 0, self.log_path.read_text()[-2000:]

    def restart(self, **settings: Any) -> None:
        """As after a power cut."""
        self.kill()
        self.settings |= settings
        self.start()

    def trigger(self, start: str, *, wait: bool = True, **values: Any) -> httpx.Response:
        body = {"window_start": start, **values}
        return self.http.post("/v1/windows", params={"wait": wait}, json=body)

    def post_bounds(self, body: Any, token: str = LINK_TOKEN) -> httpx.Response:
        return self.http.post("/v1/bounds", json=body, headers=bearer(token))

    def put(self, path: str, **body: Any) -> dict[str, Any]:
        reply = self.http.put(f"/v1/{path}", json=body)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def redispatch(self, start: str, **values: Any) -> httpx.Response:
        return self.http.post(f"/v1/windows/{start}/redispatch?wait=true", json=values)

    def case_of(self, start: str) -> dict[str, Any]:
        return self.http.get(f"/v1/windows/{start}/case").json()

    @contextmanager
    def with_case(self, case: dict[str, Any]) -> Iterator[None]:
        before = self.http.get("/v1/case").json()
        self.put("case", **case)
        try:
            yield
        finally:
            self.put("case", **before)

    def forget(self) -> None:
        """End every condition, and drop every reading."""
        self.put("conditions", **{field: [] for field in self.http.get("/v1/conditions").json()})
        readings = self.http.get("/v1/readings").json().items()
        self.put("readings", **{k: dict.fromkeys(v) for k, v in readings if isinstance(v, dict)})

    def window(self, start: str, *, wait: bool = False) -> dict[str, Any]:
        return self.http.get(f"/v1/windows/{start}", params={"wait": wait}).json()

    def reaches(self, start: str, state: str) -> dict[str, Any]:
        def done() -> dict[str, Any] | None:
            window = self.window(start)
            return window if window.get("state") in (state, "failed") else None

        window = eventually(done)
        assert window["state"] == state, window["error"]
        return window

    def listed(self) -> list[dict[str, Any]]:
        return self.http.get("/v1/windows?limit=1000").json()["windows"]

    def logged(self, event: str, **fields: Any) -> list[dict[str, Any]]:
        return [
            line for line in self.events() if (fields | {"event": event}).items() <= line.items()
        ]

    def metric(self, name: str, **labels: str) -> float:
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def solver_pid(self) -> int:
        eventually(lambda: self.http.get("/readyz").status_code == 200)
        return eventually(lambda: self.logged("solver ready", job="solver"))[-1]["pid"]


def gas_service(folder: Path, **settings: Any) -> Running:
    defaults = {"case": gas_case(), "eps_token": LINK_TOKEN, "workers": 1}
    return Running("ngs", folder, NGS_TOKEN, defaults | settings)


def power_service(folder: Path, **settings: Any) -> Running:
    defaults = {"case": power_case(), "gas_token": LINK_TOKEN}
    return Running("eps", folder, EPS_TOKEN, defaults | settings)

"""A message is retried until it is taken, refused or too late, and goes nowhere else."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ngs_service.web.courier import pause_after_s
from tests.services.cases import fresh_start, gas_case, later, message, minutes_ago
from tests.services.running import LINK_TOKEN, eventually, gas_service


class Partner(ThreadingHTTPServer):
    """A partner that misbehaves as our power service never would."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Answer)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.status, self.body, self.heard = 503, b"", []

    def bodies_for(self, start):
        return [body for _, body in self.heard if start.encode() in body]


class Answer(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.heard.append((self.path, self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response_only(self.server.status)
        self.send_header("Location", f"{self.server.url}/elsewhere")
        self.end_headers()
        self.wfile.write(self.server.body)


@pytest.fixture(scope="module")
def partner():
    with Partner() as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def gas(partner, tmp_path_factory):
    with pytest.MonkeyPatch.context() as environment:
        # Were it heeded, the partner would see a whole URL in place of the path.
        environment.setenv("http_proxy", partner.url)
        environment.setenv("no_proxy", "")
        service = gas_service(tmp_path_factory.mktemp("gas"), eps_url=partner.url, wait_s=0.5)
        service.start()
    yield service
    assert service.stop() == 0


@pytest.mark.slow
def test_the_same_bytes_are_retried_across_a_restart_until_taken(gas, partner):
    partner.status, partner.body, start = 503, b"<html>down</html>", fresh_start()
    reply = gas.trigger(start)
    assert (reply.status_code, reply.json()["state"]) == (202, "delivering")
    eventually(lambda: gas.window(start)["delivery"]["attempts"] >= 2)
    assert "503: Service Unavailable" in gas.window(start)["delivery"]["last_error"]

    gas.kill()
    partner.status = 202
    gas.start()
    window = gas.reaches(start, "delivered")
    assert len(partner.bodies_for(start)) >= window["delivery"]["attempts"] >= 3
    assert [json.loads(body) for body in set(partner.bodies_for(start))] == [window["message"]]
    assert len(gas.logged("window solved", window=start)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("status", [401, 409, 422, 307])
def test_a_refusal_or_a_redirect_is_final_and_shown(gas, partner, status):
    partner.status, start = status, fresh_start()
    partner.body = json.dumps({"detail": f"not\0 with\n{LINK_TOKEN}"}).encode()
    gas.trigger(start)
    window = gas.reaches(start, "failed")
    assert (window["delivery"]["refusal"], window["delivery"]["attempts"]) == (status, 1)
    assert ("redirect" if status == 307 else "not  with [token]") in window["error"]
    assert window["message"] and window["region"]
    assert {path for path, _ in partner.heard} == {"/v1/bounds"}
    assert LINK_TOKEN not in gas.log_path.read_text()


@pytest.mark.slow
def test_retrying_ends_when_the_window_does(gas, partner):
    partner.status, start = 503, fresh_start()
    try:
        gas.http.put("/v1/case", json=gas_case(window={"steps": 1, "step_minutes": 0.1}))
        gas.trigger(start, wait=False)
    finally:
        gas.http.put("/v1/case", json=gas_case())
    window = gas.reaches(start, "failed")
    assert "The window was over" in window["error"]
    assert window["delivery"]["attempts"] > 1 and window["delivery"]["refusal"] is None

    partner.status, running = 202, minutes_ago(20)
    assert gas.trigger(running).json()["delivery"]["retry_until"] == later(running, 60)


def test_pauses_double_up_to_a_ceiling():
    assert [pause_after_s(attempts) for attempts in (1, 2, 3, 7, 5000)] == [0.25, 0.5, 1, 10, 10]


def test_the_power_services_refusal_reaches_the_gas_operator(pair):
    start = fresh_start()
    pair.power.post_bounds(message(start, 123))
    window = pair.gas.trigger(start).json()
    assert (window["state"], window["delivery"]["refusal"]) == ("failed", 409)
    assert "has a different message" in window["error"]
    assert pair.power.window(start)["bounds"] == message(start, 123)

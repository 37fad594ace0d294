"""Limits, solver crashes and hangs, and stopping."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.services.cases import fresh_start, later, message
from tests.services.running import (
    EPS_TOKEN,
    LINK_TOKEN,
    bearer,
    eventually,
    gas_service,
    power_service,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] in ("", "Z")


def hang_solver(service):
    os.kill(pid := service.solver_pid(), signal.SIGSTOP)
    return pid


def await_solve(service, start):
    eventually(lambda: service.http.get(f"/v1/windows/{start}/case").status_code == 200)


@pytest.fixture(scope="module")
def power(tmp_path_factory):
    with power_service(tmp_path_factory.mktemp("power"), max_body_bytes=2000, max_queue=2) as one:
        yield one


@pytest.mark.parametrize("body", [b" " * 2001, iter([b" " * 1500] * 2)], ids=["sized", "chunked"])
def test_a_large_body_gets_413(power, body):
    reply = power.http.post("/v1/bounds", content=body, headers=bearer(LINK_TOKEN))
    assert reply.status_code == 413 and "2000 bytes" in reply.json()["detail"]


def test_a_full_queue_gets_429_and_a_crash_fails_one_window(power):
    pid, starts = hang_solver(power), [fresh_start() for _ in range(3)]
    replies = [power.post_bounds(message(start)) for start in starts]
    assert [reply.status_code for reply in replies] == [202, 202, 429]
    assert replies[2].headers["Retry-After"]
    assert power.post_bounds(message(starts[0])).status_code == 200
    assert power.http.get("/healthz").json() == {"status": "ok"}

    await_solve(power, starts[0])
    os.kill(pid, signal.SIGKILL)
    assert "process died" in power.reaches(starts[0], "failed")["error"]
    power.reaches(starts[1], "dispatched")
    assert power.post_bounds(message(starts[2])).status_code == 202
    power.reaches(starts[2], "dispatched")


def test_a_solver_that_dies_while_idle_is_replaced_unasked(power):
    os.kill(pid := power.solver_pid(), signal.SIGKILL)
    eventually(lambda: power.solver_pid() != pid)
    power.post_bounds(message(start := fresh_start()))
    assert power.reaches(start, "dispatched")["dispatch"]["status"] == "optimal"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a stopped child")
def test_a_killed_service_takes_its_solver_along_and_resumes(power):
    pid, start = hang_solver(power), fresh_start()
    assert power.post_bounds(message(start)).status_code == 202
    power.restart()
    eventually(lambda: is_gone(pid))
    assert power.reaches(start, "dispatched")["bounds"] == message(start)


def test_sigterm_answers_those_who_wait_and_leaves_the_work_for_later(power):
    pid, start = hang_solver(power), fresh_start()
    power.post_bounds(message(start))
    await_solve(power, start)
    with closing(HTTPConnection(power.url.removeprefix("http://"))) as waiting:
        waiting.request("GET", f"/v1/windows/{start}?wait=true", headers=bearer(EPS_TOKEN))
        power.window(start)  # a later request is answered, so that one has been read
        power.process.terminate()
        assert json.load(waiting.getresponse())["state"] == "solving"
    assert power.process.wait() == 0
    assert power.events()[-1]["event"] == "stopped"
    eventually(lambda: is_gone(pid))
    power.start()
    power.reaches(start, "dispatched")


def test_a_hung_solve_is_stopped_and_its_declared_leak_is_not_forgotten(tmp_path):
    with gas_service(tmp_path, solve_timeout_s=6) as gas:
        pid, start = hang_solver(gas), fresh_start()
        window = gas.trigger(start, open_leaks=["secret-P1"]).json()
        assert (window["state"], window["region"]) == ("failed", None)
        assert "limit of 6 s" in window["error"] and is_gone(pid)

        window = gas.trigger(later(start, 15)).json()
        assert window["region"]["status"] == "certified"
        assert "NGS_EPS_URL is not set" in window["error"]
        case = gas.http.get(f"/v1/windows/{later(start, 15)}/case").json()
        assert case["leaks"]["open"] == ["secret-P1"]

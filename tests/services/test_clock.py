"""Windows by the clock, and what the power side does when bounds are late."""

from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from eps_service.web.cover import still_covered
from shared_schemas import Bounds
from tests.services.cases import fresh_start, later, message, minutes_ago
from tests.services.running import eventually, gas_service, power_service

START = "2026-01-01T00:00:00Z"
HIGHS = [900, 800, 600, 700]


def covered(body, minutes):
    start = datetime.fromisoformat(later(START, minutes))
    bounds = still_covered(Bounds.model_validate(body), start)
    return bounds and bounds.units[0].max_mw


@pytest.mark.parametrize(
    ("minutes", "highs"),
    [(15, [800, 600, 700]), (45, [700]), (20, [600, 600]), (46, None), (60, None), (9999, None)],
)
def test_a_later_window_keeps_every_step_that_it_overlaps(minutes, highs):
    assert covered(message(START, HIGHS), minutes) == highs


def test_the_cover_ends_where_two_steps_have_nothing_in_common():
    body = message(START, HIGHS)
    body["units"][0]["min_mw"] = [100, 100, 100, 650]
    assert covered(body, 5) == [800, 600]


def test_late_bounds_give_a_stale_dispatch_until_they_arrive(tmp_path):
    with power_service(tmp_path, grace_s=0) as power:
        past, waiting = fresh_start(), fresh_start()
        power.post_bounds(message(past))
        power.http.put(f"/v1/windows/{waiting}/forecast", json={})
        power.reaches(past, "dispatched")

        last = minutes_ago(32)
        missed, due = later(last, 15), later(last, 30)
        power.post_bounds(message(last, HIGHS))
        window = power.reaches(due, "dispatched")
        assert window["stale"] and last in window["alarm"]
        assert window["bounds"] == message(due, [600, 700])
        assert window["dispatch"]["units"][0]["base_mw"] == pytest.approx([600, 700], abs=20)
        assert power.metric("eps_bounds_late") == power.metric("eps_bounds_alarms_total") == 1
        assert power.logged("bounds late", window=due, level="error")
        assert [(w["window_start"], w["state"], w["stale"]) for w in power.listed()] == [
            (due, "dispatched", True),
            (last, "dispatched", False),
            (waiting, "waiting", False),
            (past, "dispatched", False),
        ]

        power.http.put(f"/v1/windows/{due}/forecast", json={"load_mw": {"secret-B2": 1200}})
        units = power.reaches(due, "dispatched")["dispatch"]["units"]
        assert sum(unit["base_mw"][0] for unit in units) == pytest.approx(1200 - 100)

        power.post_bounds(message(missed, 500))
        eventually(lambda: power.window(due)["bounds"] == message(due, [500] * 3))

        assert power.post_bounds(message(due, 450)).status_code == 202
        window = power.reaches(due, "dispatched")
        assert (window["stale"], window["alarm"]) == (False, None)
        assert window["bounds"] == message(due, 450)
        assert window["dispatch"]["units"][0]["base_mw"] == pytest.approx([450] * 4, abs=20)
        eventually(lambda: power.metric("eps_bounds_late") == 0)


@pytest.mark.slow
def test_with_nothing_to_rest_on_a_window_fails_with_an_alarm(tmp_path):
    with power_service(tmp_path, grace_s=0, every="50m") as power:
        forecast = minutes_ago(58)
        power.http.put(f"/v1/windows/{forecast}/forecast", json={})
        assert "nothing was dispatched" in power.reaches(forecast, "failed")["alarm"]

        # Five minutes of these bounds are left when the next are due: less than a step.
        power.post_bounds(message(last := minutes_ago(52)))
        window = power.reaches(due := later(last, 50), "failed")
        assert (window["bounds"], window["dispatch"], window["stale"]) == (None, None, False)
        assert window["alarm"] == window["error"] and power.metric("eps_bounds_late") == 1

        power.post_bounds(message(due))
        assert power.reaches(due, "dispatched")["alarm"] is None


@pytest.mark.slow
def test_the_gas_clock_triggers_windows_that_follow_on(tmp_path):
    with (
        power_service(tmp_path) as power,
        gas_service(tmp_path, every="2s", eps_url=power.url) as gas,
    ):
        eventually(lambda: sum(w["state"] == "dispatched" for w in power.listed()) >= 3)
        names = [window["window_start"] for window in gas.listed()][::-1]
        starts = [datetime.fromisoformat(name) for name in names]
        assert all(start.timestamp() % 2 == 0 for start in starts)
        assert min(b - a for a, b in pairwise(starts)) == timedelta(seconds=2)
        case = gas.http.get(f"/v1/windows/{names[2]}/case").json()
        assert case["window"]["sustain"] and case["state"]["pipes"]

"""Declarations, readings and redispatch in real time, under the clock."""

from datetime import UTC, datetime

import pytest

from tests.services.cases import later, message, minutes_ago, value
from tests.services.running import eventually, gas_service, power_service

P1, L2, B2 = "secret-P1", "secret-L2", "secret-B2"


def ruling(service):
    """The last window that has begun, once it is done."""
    now = datetime.now(UTC)
    starts = [window["window_start"] for window in service.listed()]
    start = next(start for start in starts if datetime.fromisoformat(start) <= now)
    return service.window(start, wait=True)


def superseding(service, window):
    eventually(lambda: ruling(service)["window_start"] != window["window_start"])
    return ruling(service)


@pytest.fixture(scope="module")
def clocked(tmp_path_factory):
    """A clock so slow that it makes only the window that is running, but for once a day."""
    folder = tmp_path_factory.mktemp("live")
    with (
        power_service(folder, every="24h") as power,
        gas_service(folder, every="24h", lead_s=0, eps_url=power.url) as gas,
    ):
        start = eventually(gas.listed)[0]["window_start"]
        power.reaches(start, "dispatched")
        yield gas, power


def test_a_leak_brings_new_windows_at_once_which_keep_the_readings_and_forecasts(clocked):
    gas, power = clocked
    gas.put("readings", output_mw={"G1": 450})
    running = gas.trigger(minutes_ago(0), flow_kg_s={L2: 23}).json()
    gas.put("readings", output_mw={"G1": None})
    gas.trigger(coming := minutes_ago(-10))

    gas.put("conditions", open_leaks=[P1])
    assert f'"{P1}" leaking' in gas.window(coming)["alarm"]
    window = superseding(gas, running)
    assert (window["state"], window["alarm"]) == ("delivered", None)
    case = gas.case_of(window["window_start"])
    assert (case["leaks"]["open"], value(case, "loads", L2, "flow_kg_s")) == ([P1], 23)
    assert value(case, "gas_units", "G1", "output_mw") == 450
    assert power.reaches(window["window_start"], "dispatched")["bounds"] == window["message"]

    gas.reaches(replacement := later(coming, 1 / 60), "delivered")
    assert gas.case_of(replacement)["leaks"]["open"] == [P1]
    count = len(gas.listed())
    gas.put("conditions", open_leaks=[P1])
    assert len(gas.listed()) == count


def test_a_trip_brings_a_redispatch_at_once(clocked):
    gas, power = clocked
    eventually(lambda: minutes_ago(0) > ruling(gas)["window_start"])
    gas.trigger(minutes_ago(0))
    before = ruling(power)
    eventually(lambda: minutes_ago(0) > before["window_start"])
    power.put("conditions", out_of_service=["G1"])
    window = superseding(power, before)
    assert window["dispatch"]["units"][0]["base_mw"] == [0] * 3
    assert (window["stale"], window["alarm"]) == (False, None)
    assert '"G1" out of service' in power.window(before["window_start"])["alarm"]


def test_a_redispatch_reaches_the_coming_window(clocked):
    _, power = clocked
    power.post_bounds(message(coming := minutes_ago(-20)))
    power.reaches(coming, "dispatched")
    power.post_bounds(message(start := later(coming, -5)))
    power.redispatch(start, load_mw={B2: 1234})
    power.reaches(coming, "dispatched")
    assert value(power.case_of(coming), "buses", B2, "load_mw") == 1234


@pytest.mark.slow
def test_a_redispatch_neither_hides_late_bounds_nor_outlives_newer_ones(tmp_path):
    with power_service(tmp_path, grace_s=0, every="15m") as power:
        first = minutes_ago(13)
        power.put(f"windows/{first}/forecast", load_mw={B2: 1200})
        power.post_bounds(message(first))
        start = later(first, 10)
        assert power.redispatch(start).json()["alarm"] is None
        power.post_bounds(message(later(first, 5), 500))
        eventually(lambda: power.window(start)["bounds"] == message(start, [500] * 3))

        power.put("conditions", out_of_service=["secret-F1"])
        power.put("readings", output_mw={"G1": 333})
        power.restart(every="7m")
        window = power.reaches(later(first, 12), "dispatched")
        assert window["stale"] and power.metric("eps_bounds_late") == 1
        total_mw = sum(unit["base_mw"][0] for unit in window["dispatch"]["units"])
        assert total_mw == pytest.approx(1200), "the farm is still out"
        assert value(power.case_of(window["window_start"]), "units", "G1", "output_mw") == 333

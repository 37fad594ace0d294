"""Ordinary bad events on e22-n10, through both services."""

import pytest

from tests.services.cases import fresh_start, later, minutes_ago, value
from tests.services.running import gas_service, power_service

CASE = "e22-n10"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bad-day")
    with (
        power_service(folder, case=CASE, every="off") as power,
        gas_service(folder, case=CASE, eps_url=power.url) as gas,
    ):
        yield gas, power


@pytest.fixture
def gas(running):
    yield running[0]
    running[0].forget()


@pytest.fixture
def power(running):
    yield running[1]
    running[1].forget()


def bounds(start, order=("G1", "G2", "G3", "G4")):
    units = [{"id": name, "min_mw": [100] * 12, "max_mw": [900] * 12} for name in order]
    return {"format": "iegs-bounds/1", "window_start": start, "step_minutes": 5, "units": units}


def dispatched(power, start):
    power.post_bounds(bounds(start)).raise_for_status()
    return power.reaches(start, "dispatched")


def base_mw(window):
    return {unit["id"]: unit["base_mw"] for unit in window["dispatch"]["units"]}


def total_mw(window):
    series = [*base_mw(window).values(), window["dispatch"]["wind"]["forecast_mw"]]
    return [sum(step) for step in zip(*series, strict=True)]


def flat_loads(power, total):
    """Loads that sum to `total` in each step, shared as in the case's first."""
    buses = power.http.get("/v1/case").json()["buses"]
    first = {bus["id"]: bus["load_mw"][0] for bus in buses if bus.get("load_mw")}
    return {name: [mw * t / sum(first.values()) for t in total] for name, mw in first.items()}


def test_a_leak_declared_out_of_order_is_kept_and_the_bounds_without_it_get_an_alarm(gas):
    first = fresh_start()
    gas.trigger(first)
    gas.trigger(ruling := later(first, 30))
    gas.trigger(later(first, 15), open_leaks=["P6"])
    assert '"P6" leaking' in gas.window(ruling)["alarm"]
    assert gas.metric("ngs_outdated") == 1 and gas.logged("window outdated", window=ruling)
    assert next(w["window_start"] for w in gas.listed() if w["outdated"]) == ruling

    assert gas.trigger(last := later(first, 45)).json()["alarm"] is None
    assert gas.case_of(last)["leaks"]["open"] == ["P6"]
    assert gas.metric("ngs_outdated") == 0


def test_a_unit_trips_and_starts_again_with_only_the_power_side_knowing(power):
    first = fresh_start()
    dispatched(power, first)
    power.put("conditions", out_of_service=["G2"])
    assert '"G2" out of service' in power.window(first)["alarm"]
    power.put("readings", output_mw={"G1": 1000.4, "G2": 0})
    assert base_mw(dispatched(power, later(first, 15)))["G2"] == [0] * 12

    power.put("conditions", out_of_service=[])
    power.put("readings", output_mw={"G1": 900, "G2": 40})
    assert base_mw(dispatched(power, later(first, 30)))["G2"][-1] >= 100


def test_a_reissued_window_keeps_the_forecast_and_the_last_outputs(power):
    first, rising = fresh_start(), [3300 + 10 * step for step in range(12)]
    power.put(f"windows/{first}/forecast", load_mw=flat_loads(power, rising))
    before = dispatched(power, first)

    window = dispatched(power, later(first, 1))
    assert total_mw(window) == pytest.approx([mw + 2 for mw in rising[:-1]] + rising[-1:])
    assert f"loads from the forecast for {first}" in window["notes"][0]

    dispatched(power, start := later(first, 16))
    for name, mw in base_mw(window).items():
        assert value(power.case_of(start), "units", name, "output_mw") == pytest.approx(mw[2])
    assert power.window(first) == before

    assert "No forecast covers" in dispatched(power, later(first, 60))["notes"][0]


def test_a_forecast_that_names_a_removed_unit_is_dispatched_without_it(power):
    start, case = fresh_start(), power.http.get("/v1/case").json()
    power.put(f"windows/{start}/forecast", output_mw={"C1": 60, "G1": 800})
    with power.with_case(case | {"units": [u for u in case["units"] if u["id"] != "C1"]}):
        window = dispatched(power, start)
    assert 'output_mw of "C1", which the case does not have' in window["notes"][0]
    assert value(power.case_of(start), "units", "G1", "output_mw") == 800


def test_a_redispatch_amends_the_forecast_and_raises_no_alarm(power):
    first, loads = fresh_start(), flat_loads(power, [3300] * 12)
    power.put(f"windows/{first}/forecast", load_mw=loads)
    dispatched(power, first)
    bus = next(iter(loads))
    reply = power.redispatch(start := later(first, 5), load_mw={bus: loads[bus][0] + 50})
    window = reply.json()
    assert (reply.status_code, window["stale"], window["alarm"]) == (200, False, None)
    assert window["bounds_from"] == first and total_mw(window) == pytest.approx([3350] * 11)
    assert power.metric("eps_bounds_alarms_total") == power.metric("eps_bounds_late") == 0

    again = power.redispatch(start, out_of_service=["C1"]).json()
    assert base_mw(again)["C1"] == [0] * 11 and total_mw(again) == pytest.approx([3350] * 11)
    assert total_mw(dispatched(power, later(first, 15))) == pytest.approx([3350] * 12)
    assert power.redispatch(later(first, 75)).status_code == 409


def test_a_window_dated_next_year_is_withdrawn_but_one_that_has_started_is_not(gas, power):
    gas.trigger(started := fresh_start())
    gas.trigger(misdated := minutes_ago(-365 * 24 * 60))
    for service in (gas, power):
        assert service.http.delete(f"/v1/windows/{misdated}").status_code == 204
        assert service.http.delete(f"/v1/windows/{started}").status_code == 409
        assert service.listed()[0]["window_start"] == started


def test_the_order_of_a_messages_units_means_nothing(power):
    start = fresh_start()
    assert power.post_bounds(bounds(start)).status_code == 202
    assert power.post_bounds(bounds(start, ("G4", "G2", "G3", "G1"))).status_code == 200
    assert power.reaches(start, "dispatched")["bounds"] == bounds(start)

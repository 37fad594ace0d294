"""Ordinary bad events on e22-n10, through both services."""

import pytest

from tests.services.cases import fresh_start, later, minutes_ago, value
from tests.services.running import gas_service, power_service
from tests.services.truth import FLOOR_MPA, lowest_mpa, steady_case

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


def certified(gas, start, **values):
    window = gas.trigger(start, **values).json()
    assert (window["state"], window["region"]["status"]) == ("delivered", "certified")
    return window["region"]


def held(case):
    """Says that no plan has moved a setting, as `lowest_mpa` has it."""
    return {
        "pressure_mpa": {well["id"]: well["pressure_mpa"] for well in case["wells"]},
        "boost_mpa": {item["id"]: item["boost_mpa"] for item in case.get("compressors", ())},
    }


def highs_mw(region):
    return {unit["id"]: unit["max_mw"] for unit in region["units"]}


def test_a_leak_declared_out_of_order_is_kept_and_the_bounds_without_it_get_an_alarm(gas):
    # With no further leak to allow for, the bounds have no room to hide a wrong state in.
    first, case = fresh_start(), steady_case(pipes=[])
    with gas.with_case(case):
        certified(gas, first)
        unaware = certified(gas, ruling := later(first, 30), **held(case))
        certified(gas, later(first, 15), open_leaks=["P6"], **held(case))
        assert '"P6" leaking' in gas.window(ruling)["alarm"]
        assert gas.metric("ngs_outdated") == 1 and gas.logged("window outdated", window=ruling)
        assert next(w["window_start"] for w in gas.listed() if w["outdated"]) == ruling

        aware = certified(gas, last := later(first, 45), **held(case))
    assert gas.case_of(last)["leaks"]["open"] == ["P6"]
    assert gas.window(last)["alarm"] is None and gas.metric("ngs_outdated") == 0
    assert lowest_mpa(case, unaware, minutes_before=30, leak="P6") < FLOOR_MPA
    assert lowest_mpa(case, aware, minutes_before=45, leak="P6") >= FLOOR_MPA


def test_a_bad_pressure_reading_widens_no_bound_and_costs_no_window(gas):
    first, case, true_mpa = fresh_start(), steady_case(), 4.503
    with gas.with_case(case):
        certified(gas, first)
        regions = [
            certified(gas, later(first, 15 * number), measured_pressure_mpa={"N7": mpa})
            for number, mpa in enumerate([true_mpa, 4.95, 10 * true_mpa, 0, true_mpa], 1)
        ]
    sound, *bad, after = regions
    for region in bad:
        assert [reading["node"] for reading in region["rejected_readings"]] == ["N7"]
    assert sound["rejected_readings"] == after["rejected_readings"] == []
    for region in regions:
        assert max(highs_mw(region)["G2"]) <= max(highs_mw(sound)["G2"]) + 2
        assert lowest_mpa(case, region) >= FLOOR_MPA
    assert after["mean_width"] == pytest.approx(sound["mean_width"], abs=0.01)


def test_no_plan_uses_a_tripped_compressor(gas):
    first, case = fresh_start(), steady_case("e22-n10-companion")
    with gas.with_case(case):
        unaware = certified(gas, first)
        gas.put("conditions", out_of_service=["K3"])
        assert '"K3" out of service' in gas.window(first)["alarm"]
        aware = certified(gas, later(first, 5))
    assert {mpa for plan in aware["plans"] for mpa in plan["compressors"]["K3"]} == {0}
    assert lowest_mpa(case, unaware, tripped=["K3"]) < FLOOR_MPA
    assert lowest_mpa(case, aware, tripped=["K3"]) >= FLOOR_MPA


def test_a_trip_declared_out_of_order_has_drained_the_pipes_since_its_own_window(gas):
    first, case = fresh_start(), steady_case("e22-n10-companion", pipes=[])
    with gas.with_case(case):
        for minutes in (0, 50):
            certified(gas, later(first, minutes), **held(case))
        gas.trigger(later(first, 5), out_of_service=["K3"], **held(case))
        aware = certified(gas, later(first, 55), **held(case))
    assert lowest_mpa(case, aware, minutes_before=55, tripped=["K3"]) >= FLOOR_MPA


def test_removing_a_unit_during_a_leak_keeps_the_drained_state(gas, power):
    first, case = fresh_start(), steady_case(pipes=[])
    edited = case | {"gas_units": [unit for unit in case["gas_units"] if unit["id"] != "G3"]}
    power.put("conditions", out_of_service=["G3"])
    with gas.with_case(case):
        certified(gas, first, open_leaks=["P6"])
        gas.put("case", **edited)
        carried = certified(gas, later(first, 45), **held(case))
        afresh = certified(gas, fresh_start())
    assert lowest_mpa(case, afresh, minutes_before=45, leak="P6") < FLOOR_MPA
    assert lowest_mpa(case, carried, minutes_before=45, leak="P6") >= FLOOR_MPA


def test_a_unit_trips_and_starts_again_with_only_the_gas_side_knowing(gas, power):
    first = fresh_start()
    gas.put("conditions", out_of_service=["G2"])
    region = certified(gas, first, output_mw={"G1": 1000.4, "G2": 0})
    assert highs_mw(region)["G2"] == base_mw(power.reaches(first, "dispatched"))["G2"] == [0] * 12

    certified(gas, start := later(first, 15), out_of_service=[], output_mw={"G2": 40})
    assert base_mw(power.reaches(start, "dispatched"))["G2"][-1] >= 100


def test_a_part_that_is_cut_off_is_named_and_the_rest_goes_on(gas, power):
    power.put("conditions", out_of_service=["T25", "T26", "T27"])
    region = certified(gas, start := fresh_start(), out_of_service=["P6"])
    assert "No working well reaches N7" in region["notes"][0]
    window = power.reaches(start, "dispatched")
    assert base_mw(window)["G2"] == [0] * 12 and min(base_mw(window)["G1"]) > 0
    assert any("B21" in note for note in window["dispatch"]["notes"])


def test_a_reissued_gas_window_keeps_the_flows_and_nominations_until_told_otherwise(gas):
    def told(start):
        case = gas.case_of(start)
        (unit,) = (unit for unit in case["gas_units"] if unit["id"] == "G2")
        return value(case, "loads", "L6", "flow_kg_s"), unit.get("nomination_margin_per_mwh")

    first, rising = fresh_start(), [14 + step / 4 for step in range(12)]
    nominated = {"nomination_mw": {"G2": 500}, "nomination_margin_per_mwh": {"G2": 7}}
    gas.trigger(first, flow_kg_s={"L6": rising}, **nominated)
    window = gas.trigger(reissued := later(first, 5)).json()
    assert told(reissued) == (rising[1:] + rising[-1:], 7)
    assert f"It takes its flows from the forecast for {first}" in window["notes"]

    gas.trigger(plain := later(first, 10), flow_kg_s={})
    assert told(plain) == (value(gas.http.get("/v1/case").json(), "loads", "L6", "flow_kg_s"), 7)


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

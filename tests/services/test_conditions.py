"""Conditions, readings and withdrawal, on both kinds of database."""

import os
import signal
import sys

import pytest

from tests.services.cases import (
    fresh_start,
    gas_case,
    later,
    message,
    minutes_ago,
    power_case,
    value,
)
from tests.services.running import eventually

P1, P2, C1, L2 = "secret-P1", "secret-P2", "secret-C1", "secret-L2"


@pytest.fixture(autouse=True)
def forget(pair):
    yield
    pair.gas.forget()
    pair.power.forget()


def dispatched(power, start):
    power.post_bounds(message(start)).raise_for_status()
    return power.reaches(start, "dispatched")


def test_a_leak_holds_until_it_is_ended_and_a_wrong_id_changes_nothing(pair):
    gas, start = pair.gas, fresh_start()
    assert gas.put("conditions", open_leaks=[P1])["open_leaks"] == [P1]
    refused = gas.http.put("/v1/conditions", json={"open_leaks": ["secret-P9"]})
    assert refused.status_code == 422 and "not a pipe" in refused.json()["detail"]
    assert gas.put("conditions")["open_leaks"] == [P1]
    gas.trigger(start)
    gas.trigger(ended := later(start, 15), open_leaks=[])
    assert [gas.case_of(s)["leaks"]["open"] for s in (start, ended)] == [[P1], []]
    assert gas.http.get("/v1/conditions").json()["open_leaks"] == []
    assert gas.http.get("/v1/conditions", params={"at": start}).json()["open_leaks"] == [P1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_window_that_is_being_solved_starts_afresh_under_a_new_declaration(pair):
    power, start = pair.power, fresh_start()
    os.kill(solver := power.solver_pid(), signal.SIGSTOP)
    try:
        power.post_bounds(message(start))
        eventually(lambda: "units" in power.case_of(start))
        power.put("conditions", out_of_service=["G1"])
    finally:
        os.kill(solver, signal.SIGCONT)
    window = power.reaches(start, "dispatched")
    assert (window["dispatch"]["units"][0]["base_mw"], window["alarm"]) == ([0] * 4, None)


def test_a_case_declares_what_it_lists_and_an_edit_ends_no_leak(pair):
    def conditions(service):
        return service.http.get("/v1/conditions").json()

    leaks = gas_case()["leaks"] | {"open": [P2]}
    with (
        pair.gas.with_case(gas_case(leaks=leaks)),
        pair.power.with_case(power_case(out_of_service=[C1])),
    ):
        assert conditions(pair.power) == {"out_of_service": [C1]}
    assert conditions(pair.power) == {"out_of_service": []}
    assert conditions(pair.gas)["open_leaks"] == [P2]


def test_a_declared_pipe_that_leaves_the_case_is_named_and_costs_no_window(pair):
    case = gas_case()
    case["pipes"][0]["id"] = "renamed"
    pair.gas.put("conditions", open_leaks=[P1])
    with pair.gas.with_case(case):
        window = pair.gas.trigger(fresh_start()).json()
    assert window["state"] == "delivered"
    assert window["notes"] == [f'Declared leaking, but no longer in the case: "{P1}"']


def test_a_forecasts_outage_starts_with_its_window_and_yields_to_a_later_declaration(pair):
    power, first = pair.power, fresh_start()
    starts = [later(first, minutes) for minutes in (0, 15, 30, 45)]
    power.put(f"windows/{starts[1]}/forecast", out_of_service=["G1"])
    power.put(f"windows/{starts[3]}/forecast", out_of_service=[])
    gas_mw = [dispatched(power, s)["dispatch"]["units"][0]["base_mw"][-1] for s in starts[:3]]
    assert gas_mw[0] > 600 and gas_mw[1:] == [0, 0]
    power.put("conditions", out_of_service=["G1"])
    window = dispatched(power, starts[3])
    assert window["dispatch"]["units"][0]["base_mw"] == [0] * 4
    assert 'overrules this window\'s out_of_service: "G1"' in window["notes"][0]


def test_a_window_takes_fresh_readings_under_its_own_values_and_names_the_rest(pair):
    gas, start = pair.gas, fresh_start()
    values = {"output_mw": {"G1": 450, "G7": 1}, "flow_kg_s": {L2: 22}}
    reply = gas.put("readings", at=start, pressure_mpa={"secret-W1": 49.5}, **values)
    assert reply["output_mw"] == {"G1": 450} and '"G7"' in reply["notes"][0] and reply["stale"]
    window = gas.trigger(start, flow_kg_s={L2: 21}).json()
    case = gas.case_of(start)
    assert value(case, "gas_units", "G1", "output_mw") == 450
    assert value(case, "loads", L2, "flow_kg_s") == 21
    assert value(case, "wells", "secret-W1", "pressure_mpa") == 4.95
    assert window["state"] == "delivered"
    assert window["notes"][0].startswith('Set aside pressure_mpa of "secret-W1"')

    window = gas.trigger(next_start := later(start, 15)).json()
    assert window["notes"][0].startswith(f"Stale readings, the last of {start}")
    assert value(gas.case_of(next_start), "gas_units", "G1", "output_mw") == 450
    gas.trigger(next_day := fresh_start())
    assert value(gas.case_of(next_day), "gas_units", "G1", "output_mw") == 400


def test_a_dead_or_wild_flow_meter_is_set_aside_but_a_load_that_drifts_is_followed(pair):
    gas, first, taken = pair.gas, fresh_start(), []
    for number, kg_s in enumerate([0, 12, 7, 900, 40]):
        gas.put("readings", at=(start := later(first, 15 * number)), flow_kg_s={L2: kg_s})
        window = gas.trigger(start).json()
        is_named = any(f'Set aside flow_kg_s of "{L2}"' in note for note in window["notes"])
        taken.append((value(gas.case_of(start), "loads", L2, "flow_kg_s"), is_named))
        assert window["state"] == "delivered"
    assert taken == [(20, True), (12, False), (7, False), (7, True), (40, False)]


def test_the_newest_reading_counts_unless_it_is_misdated(pair):
    def read(mw, **when):
        return pair.power.put("readings", output_mw={C1: mw}, **when)

    assert read(900)["stale"] is False
    assert read(800, at=minutes_ago(1))["output_mw"] == {C1: 900}
    assert read(700, at="2100-01-01T00:00:00Z")["stale"] is True
    assert read(600)["output_mw"] == {C1: 600}
    dispatched(pair.power, start := fresh_start())
    assert value(pair.power.case_of(start), "units", C1, "output_mw") == 600
    garbled = pair.power.put("readings", output_mw={C1: "n/a", "G1": 410})
    assert garbled["output_mw"] == {C1: 600, "G1": 410}
    assert garbled["notes"] == [f'Set aside output_mw of "{C1}": not a number']
    typo = pair.power.http.put("/v1/readings", json={"output_mw": {"g1": 1}})
    assert typo.status_code == 422 and 'Did you mean "G1"' in typo.json()["detail"]


def test_a_present_reading_is_stale_for_a_window_that_is_hours_away(pair):
    power, start = pair.power, minutes_ago(-5 * 60)
    power.put("readings", output_mw={C1: 900})
    assert dispatched(power, start)["notes"][0].startswith("Stale readings")
    assert value(power.case_of(start), "units", C1, "output_mw") == 1100
    power.http.delete(f"/v1/windows/{start}").raise_for_status()


def test_an_edit_of_the_case_overrules_what_the_last_dispatch_led_to(pair):
    power, first, edited = pair.power, fresh_start(), power_case()
    edited["units"][0]["output_mw"] = 250
    last = dispatched(power, first)["dispatch"]["units"]
    with power.with_case(edited):
        dispatched(power, start := later(first, 15))
    outputs_mw = [unit["output_mw"] for unit in power.case_of(start)["units"]]
    assert outputs_mw == [250, pytest.approx(last[1]["base_mw"][0])]


def test_a_flow_whose_meter_falls_silent_goes_on_along_its_course(pair):
    gas, first = pair.gas, fresh_start()
    with gas.with_case(
        gas_case(loads=[{"id": L2, "node": "secret-N2", "flow_kg_s": [20, 21, 22, 23]}])
    ):
        gas.put("readings", at=first, flow_kg_s={L2: 25})
        for start in (first, silent := later(first, 30)):
            gas.trigger(start)
    flows = [value(gas.case_of(start), "loads", L2, "flow_kg_s") for start in (first, silent)]
    assert flows == [[25, 26, 27, 28], [27, 28, 28, 28]]


def test_a_stores_energy_goes_on_from_the_last_dispatch_until_it_is_read(pair):
    power, first = pair.power, fresh_start()
    store = {"id": "S1", "bus": "secret-B2", "max_mw": 40, "capacity_mwh": 100}
    with power.with_case(power_case(storage=[store | {"energy_mwh": 80, "final_energy_mwh": 0}])):
        assert 'energy in "S1" was neither given nor read' in dispatched(power, first)["notes"][-1]
        dispatched(power, carried := later(first, 30))
        power.put("readings", energy_mwh={"S1": 55})
        dispatched(power, read := later(first, 45))
    # Its energy is free, so it gives 40 MW throughout.
    energy_mwh = [value(power.case_of(s), "storage", "S1", "energy_mwh") for s in (carried, read)]
    assert energy_mwh == [pytest.approx(80 - 40 / 2), 55]


def test_power_to_gas_is_read_on_both_sides_bounded_by_one_and_dispatched_by_the_other(pair):
    plant, start = {"id": "X1", "max_mw": 300}, fresh_start()
    injecting = plant | {"node": "secret-N2", "kg_s_per_mw": 0.01}
    buying = plant | {"bus": "secret-B2", "input_mw": 0, "value_per_mwh": 100}
    with (
        pair.gas.with_case(gas_case(power_to_gas=[injecting])),
        pair.power.with_case(power_case(power_to_gas=[buying])),
    ):
        for service in (pair.gas, pair.power):
            service.put("readings", input_mw={"X1": 120})
        bounds = pair.gas.trigger(start).json()["message"]["units"][1]
        units = pair.power.reaches(start, "dispatched")["dispatch"]["units"]
        for service in (pair.gas, pair.power):
            assert value(service.case_of(start), "power_to_gas", "X1", "input_mw") == 120
    # Its gas is worth more than any unit's power costs, so it takes all that it may.
    assert min(bounds["min_mw"]) <= -120 and bounds["max_mw"] == [0] * 4
    assert units[-1]["lowest_mw"] == pytest.approx(bounds["min_mw"], abs=0.01)


def test_withdrawal_is_from_one_side_and_keeps_a_leak_but_not_a_planned_outage(pair):
    gas, power, start = pair.gas, pair.power, "2099-01-01T00:00:00Z"
    path = f"/v1/windows/{start}"
    power.put(f"windows/{start}/forecast", out_of_service=[C1])
    gas.trigger(start, open_leaks=[P1])
    assert [gas.http.delete(path).status_code for _ in range(2)] == [204, 404]
    assert power.window(start)["bounds"] and power.http.delete(path).status_code == 204
    assert gas.http.get("/v1/conditions").json()["open_leaks"] == [P1]
    assert power.http.get("/v1/conditions").json()["out_of_service"] == []

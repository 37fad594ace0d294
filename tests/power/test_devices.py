"""Curtailment, stores, power-to-gas and frequency: closed forms, and every corner of every box."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from eps_service import Dispatch, PowerCase, dispatch
from eps_service.case.update import apply_forecast
from eps_service.dispatch.present import present_values
from eps_service.dispatch.real_time import real_outputs
from eps_service.wind.boxes import clip_errors, sample_errors
from service_kit.errors import InputError
from tests.power.grids import message, random_case_with_devices, solve, two_buses
from tests.power.reference import cost_of, violations


def behind_a_line(*errors_mw, forecast_mw=100, **farm):
    """A farm at A, behind a line of 80 MW; at B a load of 200 MW and a unit at $30."""
    case = two_buses(200, dear={"max_mw": 300}, line={"limit_mw": 80})
    farm = {"id": "F", "bus": "A", "capacity_mw": 900, "forecast_mw": forecast_mw} | farm
    paths = [{"F": mw} for mw in errors_mw]
    wind = {"wind_farms": [farm], "wind_errors": {"radius_pu": 0, "paths": paths}}
    return case | wind | {"units": case["units"][1:]}


def test_what_the_line_cannot_carry_is_curtailed_at_its_cost():
    result = solve(behind_a_line(0, curtailment_cost=4))
    assert (result.status, result.cost) == ("optimal", 120 * 30 + 20 * 4)
    (farm,) = result.wind_farms
    assert (farm.curtailed_mw, farm.cap_mw, farm.withheld_mw) == ([20], [80], [0])
    assert result.prices == {"A": [-4], "B": [30]}


@pytest.mark.parametrize(
    ("forecast_mw", "errors_mw", "curtailed_mw", "price"),
    [(60, (-30, 40), 0, 30), (100, (-30, 40), 20, 0), (60, (-60, 700), 0, 30)],
)
def test_a_cap_spills_only_what_the_line_cannot_carry(forecast_mw, errors_mw, curtailed_mw, price):
    case = behind_a_line(*errors_mw, forecast_mw=forecast_mw, curtailment_cost=0)
    result = solve(case)
    assert (result.status, violations(case, None, result)) == ("optimal", {})
    assert result.wind_farms[0].cap_mw == pytest.approx([80])
    assert result.wind.curtailed_mw == pytest.approx([curtailed_mw])
    assert result.cost == pytest.approx(30 * (200 - forecast_mw + curtailed_mw))
    assert result.prices["A"] == [price]


def test_a_farm_that_may_fall_to_nothing_is_capped_and_its_neighbour_is_left_alone():
    case = behind_a_line(0, -600, forecast_mw=600, curtailment_cost=0)
    case["wind_farms"].append(case["wind_farms"][0] | {"id": "F2", "bus": "B", "forecast_mw": 50})
    for path, mw in zip(case["wind_errors"]["paths"], (30, -20), strict=True):
        path["F2"] = mw
    result = solve(case)
    assert (result.status, violations(case, None, result)) == ("optimal", {})
    assert [farm.cap_mw for farm in result.wind_farms] == [pytest.approx([80]), [None]]


@pytest.mark.parametrize(
    ("forecast_mw", "errors_mw", "cause"),
    [(60, (5, 45, -10), ("F", 2)), (105, (0,), ("F", None))],
)
def test_a_short_result_names_the_farm_and_the_path(forecast_mw, errors_mw, cause):
    (short,) = solve(behind_a_line(*errors_mw, forecast_mw=forecast_mw)).shortfalls
    assert (short.constraint, short.mw, (short.farm, short.path)) == ("line", 25, cause)
    assert "caused by F" in short.label


def test_a_cap_ends_a_shortfall_even_where_it_costs_more_than_the_penalty():
    """The weak line carries 1/10,000 of the flow: 0.002 MW too much, which is worth $60."""
    case = behind_a_line(0, -100, curtailment_cost=0)
    strong = {"id": "S", "from": "A", "to": "B", "reactance_pu": 0.0001}
    case["lines"] = [strong, strong | {"id": "W", "reactance_pu": 0.9999, "limit_mw": 0.008}]
    result = solve(case)
    assert (result.status, result.cost) == ("optimal", pytest.approx(30 * 120))


def test_no_farm_is_blamed_for_a_lack_of_capacity():
    case = behind_a_line(-5, 5, forecast_mw=40, curtailment_cost=0)
    case["buses"][1]["load_mw"] = 400
    result = solve(case)
    assert [s.farm for s in result.shortfalls if s.constraint == "balance"] == [None]
    assert result.wind.curtailed_mw == [0]


def with_store(loads_mw, **store):
    """Hours in which the unit at $10 has room up to 100 MW, and the one at $30 gives the rest."""
    store = {"id": "S", "bus": "B", "max_mw": 30, "capacity_mwh": 18, "energy_mwh": 0} | store
    window = {"steps": len(loads_mw), "step_minutes": 60}
    return two_buses(loads_mw, storage=[store], window=window)


def test_a_store_fills_when_power_is_cheap_and_loses_some_each_way():
    result = solve(with_store([50, 150], efficiency=0.9))
    store = result.units[2]
    assert (store.kind, store.energy_mwh) == ("store", pytest.approx([18, 0]))
    assert store.base_mw == pytest.approx([-18 / 0.9, 18 * 0.9])
    assert result.cost == pytest.approx(10 * (70 + 100) + 30 * (50 - 16.2))


def test_a_store_ends_as_full_as_it_began_unless_told_otherwise():
    assert solve(with_store([150], energy_mwh=10)).units[2].base_mw == [0]
    assert solve(with_store([150], energy_mwh=10, final_energy_mwh=4)).units[2].base_mw == [6]


def test_a_store_is_drained_before_any_load_is_lost():
    (short,) = solve(with_store([206], energy_mwh=10)).shortfalls
    assert (short.constraint, short.element, short.mw) == ("final_energy", "S", 6)


def test_a_full_store_cannot_burn_wind_by_charging_and_discharging_at_once():
    store = with_store([0], bus="A", energy_mwh=18, efficiency=0.7)["storage"]
    result = solve(behind_a_line(0, curtailment_cost=50) | {"storage": store})
    assert (result.units[1].base_mw, result.wind.curtailed_mw) == ([0], [20])


def test_a_store_follows_the_wind_as_far_as_its_energy_lasts_along_the_worst_box():
    case = behind_a_line([-10, -20], [-25, 0], forecast_mw=40)
    case["units"][0]["reserve_up_cost"] = 100
    case |= {"window": {"steps": 2, "step_minutes": 60}}
    case["storage"] = with_store([0], capacity_mwh=99, energy_mwh=30, final_energy_mwh=0)["storage"]
    result = solve(case)
    assert (result.units[1].participation, violations(case, None, result)) == ([1, 1], {})
    assert sum(result.units[1].base_mw) == pytest.approx(0)


def with_plant(case, **plant):
    return case | {"power_to_gas": [{"id": "P", "bus": "A", "max_mw": 50} | plant]}


@pytest.mark.parametrize(("bound_mw", "taken_mw"), [(50, 20), (12, 12), (0, 0)])
def test_power_to_gas_takes_wind_that_would_be_curtailed_up_to_its_bound(bound_mw, taken_mw):
    case = with_plant(behind_a_line(0, curtailment_cost=0), value_per_mwh=18)
    result = solve(case, {"P": ([-bound_mw], [0])})
    assert (result.units[1].kind, result.units[1].base_mw) == ("power_to_gas", [-taken_mw])
    assert result.wind.curtailed_mw == [20 - taken_mw]
    assert result.cost == 120 * 30 - 18 * taken_mw
    assert [b.cost_per_mw for b in result.binding_bounds] == pytest.approx(
        [18] * (bound_mw == 12), abs=0.002
    )


def test_power_to_gas_ramps_from_its_present_input_and_needs_bounds():
    case = with_plant(two_buses(50), value_per_mwh=18, input_mw=5, ramp_mw_per_min=0.25)
    assert solve(case).units[2].base_mw == [-20]
    with pytest.raises(InputError, match='lacks the power-to-gas plant "P"'):
        solve(case, {"G": ([0], [100])})


def test_a_plant_that_is_out_while_the_pipes_count_on_it_is_named():
    case = with_plant(behind_a_line(0, forecast_mw=40), input_mw=9)
    result = solve(case | {"out_of_service": ["P"]}, {"P": ([-50], [-5])})
    assert result.units[1].base_mw == [0]
    assert "P is at 0 MW, outside its gas bounds" in result.notes[-1]


def with_governors(response_mw, **limits):
    """The others' inertia is 2,000 MW·s against the loss of G, and 5,000 against that of C."""
    cheap = {"inertia_s": 50, "max_response_mw": 100}
    dear = {"max_mw": 400, "inertia_s": 5, "max_response_mw": response_mw}
    return two_buses(cheap=cheap, dear=dear, frequency={"nominal_hz": 50} | limits)


@pytest.mark.parametrize(
    ("case", "largest_mw"),
    [
        (with_governors(0, max_rocof_hz_s=0.8), 2 * 2000 * 0.8 / 50),
        (with_governors(70, max_deviation_hz=9), 70),
        (with_governors(300, max_deviation_hz=1), np.sqrt(4 * 2000 * 300 * 1 / (50 * 10))),
    ],
)
def test_frequency_limits_the_cheap_unit_to_the_loss_that_the_other_can_answer(case, largest_mw):
    result = solve(case)
    assert result.status == "optimal"
    assert result.units[0].base_mw == pytest.approx([largest_mw], abs=1e-5)


def test_the_loss_of_a_store_or_of_a_unit_with_no_inertia_is_limited_too():
    case = with_governors(0, max_rocof_hz_s=0.8)
    case["units"][0]["inertia_s"] = 0
    case["units"].append(case["units"][1] | {"id": "C2"})
    case["buses"][1]["load_mw"] = 150
    store = {"max_mw": 99, "capacity_mwh": 99, "energy_mwh": 99, "final_energy_mwh": 0}
    case["storage"] = with_store([0], **store)["storage"]
    case["frequency"]["max_rocof_hz_s"] = 0.4
    gas, _, _, store = solve(case).units
    assert gas.base_mw == store.base_mw == pytest.approx([2 * 4000 * 0.4 / 50])


@pytest.mark.parametrize(("output_mw", "largest_mw"), [(0, 64), (1, 90)])
def test_a_unit_that_has_not_yet_started_lends_no_inertia(output_mw, largest_mw):
    case = with_governors(0, max_rocof_hz_s=0.8)
    case["units"].append(case["units"][1] | {"id": "new", "min_mw": 10, "output_mw": output_mw})
    assert solve(case).units[0].base_mw == pytest.approx([largest_mw])


def test_no_response_is_reported_where_only_the_rate_of_change_is_limited():
    result = solve(with_governors(70, max_rocof_hz_s=0.8))
    assert [unit.response_mw for unit in result.units] == [[0], [0]]


def test_a_gas_units_response_stays_within_its_bounds():
    result = solve(with_governors(70, max_deviation_hz=9), {"G": ([0], [80])})
    gas, other = result.units
    assert gas.highest_mw[0] + gas.response_mw[0] == pytest.approx(80)
    # Whatever the split, G has 20 MW too little room to replace C.
    assert [(s.constraint, s.element, s.mw) for s in result.shortfalls] == [("frequency", "C", 20)]
    assert other.response_mw == [70]


def swing(limits, loss_mw, inertia_mws, response_mw):
    """The steepest fall in Hz/s and the deepest in Hz, by integrating 2H/f₀ · df/dt = imbalance."""

    def slope(seconds, _):
        imbalance_mw = response_mw * min(seconds / limits.get("response_s", 10), 1) - loss_mw
        return [limits["nominal_hz"] * imbalance_mw / (2 * inertia_mws)]

    run = solve_ivp(slope, (0, 30), [0], t_eval=np.arange(0, 30, 0.005), rtol=1e-8, atol=1e-10)
    return -np.diff(run.y[0]).min() / 0.005, -run.y[0].min()


def worst_swing(case, result):
    """Over the loss of each unit in each step, at its highest output."""
    inertia_mws = {unit["id"]: unit["inertia_s"] * unit["max_mw"] for unit in case["units"]}
    response_mw = np.sum([unit.response_mw for unit in result.units], axis=0)
    falls = [
        swing(case["frequency"], mw, sum(inertia_mws.values()) - inertia_mws.get(unit.id, 0), rest)
        for unit in result.units
        for mw, rest in zip(unit.highest_mw, response_mw - unit.response_mw, strict=True)
    ]
    return np.max(falls, axis=0)


def test_the_swing_equation_keeps_both_limits_for_every_loss_at_the_worst_corner():
    case = behind_a_line([-20, -5], [10, 15], forecast_mw=40)
    unit = case["units"][0] | {"max_mw": 120, "inertia_s": 6, "max_response_mw": 45}
    case["units"] = [unit | {"id": f"U{k}", "energy_cost": 10 * k} for k in range(1, 6)]
    case["window"] = {"steps": 2, "step_minutes": 5}
    falls = []
    for limits in ({"max_rocof_hz_s": 0.5, "max_deviation_hz": 9}, {"max_deviation_hz": 0.8}):
        case["frequency"] = {"nominal_hz": 50} | limits
        result = solve(case)
        assert result.status == "optimal"
        falls.append(worst_swing(case, result))
    (rocof_hz_s, first_hz), (_, second_hz) = falls
    assert (rocof_hz_s, second_hz) == pytest.approx((0.5, 0.8), rel=1e-3)
    assert rocof_hz_s <= 0.5 + 1e-6 and first_hz <= 9 and second_hz <= 0.8 + 1e-6


@pytest.mark.parametrize("seed", range(60))
def test_random_grids_with_every_device_hold_at_every_corner_or_report_just_what_fails(seed):
    case, bounds = random_case_with_devices(seed)
    result = solve(case, bounds)
    reported = {(s.constraint, s.element, s.step): s.mw for s in result.shortfalls if s.mw > 1e-5}
    assert reported == pytest.approx(violations(case, bounds, result), abs=1e-4)
    assert result.cost == pytest.approx(cost_of(case, result), rel=1e-7, abs=1e-4)
    if result.status == "optimal" and case["wind_farms"]:
        parsed = PowerCase.model_validate(case)
        errors_mw = clip_errors(parsed, sample_errors(parsed))
        real = real_outputs(parsed, result, message(case, bounds), errors_mw)
        base_mw = [unit.base_mw for unit in result.units]
        assert real.output_mw == pytest.approx(base_mw + real.regulation_mw, abs=1e-4)
        assert real.unmet_mw == pytest.approx(0 * real.unmet_mw, abs=1e-4)


def test_outside_the_boxes_a_store_stops_when_full_and_then_wind_is_curtailed():
    data = behind_a_line(0, forecast_mw=40, curtailment_cost=0)
    data["storage"] = with_store([0], energy_mwh=10, efficiency=0.8)["storage"]
    case = PowerCase.model_validate(data)
    real = real_outputs(case, dispatch(case, None), None, np.array([[200.0]]))
    assert real.output_mw[:, 0] == pytest.approx([0, -10])
    assert (real.energy_mwh, real.curtailed_mw) == (pytest.approx(18), pytest.approx(30))
    assert real.unmet_mw == [0]


@pytest.mark.parametrize(
    ("minutes", "energy_mwh", "output_mw"), [(0, 0, 100), (30, 9, 100), (90, 9, 100), (999, 0, 100)]
)
def test_a_dispatch_gives_the_next_window_its_present_values(minutes, energy_mwh, output_mw):
    data = with_plant(with_store([50, 150]), value_per_mwh=20)
    present = present_values(solve(data), minutes)
    assert present.energy_mwh == pytest.approx({"S": energy_mwh})
    assert present.input_mw == {"P": 32 if minutes < 60 else 0}
    assert present.output_mw == {"G": output_mw, "C": 0 if minutes < 60 else 32}
    following = apply_forecast(PowerCase.model_validate(data), present)
    assert following.storage[0].energy_mwh == pytest.approx(energy_mwh)


def test_a_dispatch_from_before_the_devices_still_reads():
    data = solve(behind_a_line(0, forecast_mw=40)).model_dump()
    expected = Dispatch.model_validate(data)
    del data["units"][0]["response_mw"], data["units"][0]["kind"], data["notes"]
    for field in ("curtailed_mw", "withheld_mw", "cap_mw"):
        del data["wind"][field], data["wind_farms"][0][field]
    assert Dispatch.model_validate(data) == expected

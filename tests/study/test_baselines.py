"""The baselines, against reference costs and a second simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from eps_service import dispatch
from iegs_study.baselines import admm, centralized, traditional
from iegs_study.study.lrted import hopes, lrted
from iegs_study.system import WINDOW_START
from ngs_service import Region, assess
from ngs_service.physics.network import Network
from ngs_service.region.contingency import contingencies
from ngs_service.region.plans import write_plan, write_units
from tests.gas.checks import rooms
from tests.gas.networks import node, one_pipe, pipe, real_gas, well
from tests.paper.cases import every_element
from tests.study.systems import as_in_the_paper, power_case, small_cases, small_system, system_of

REFERENCE_COST = {"e22-n10": 7_015_150, "e39-n20": 9_457_110}
"""Of the centralized dispatch, by an independent implementation."""


@cache
def solved(method, name):
    return method(as_in_the_paper(name))


def room(system, outcome, cell_m=2500):
    """By the second simulator: the least room to a pressure limit, and to a flow limit."""
    network = Network(system.gas)
    plans = zip(contingencies(network), outcome.plans, strict=True)
    region = Region.model_construct(
        status="certified",
        units=write_units(network, *network.units.burn_kg_s(system.ranges_mw(outcome.dispatch))),
        plans=[write_plan(network, *each) for each in plans],
    )
    return [each.min() for each in rooms(system.gas.to_data(), region, count=0, cell_m=cell_m)]


@pytest.mark.parametrize("name", REFERENCE_COST)
def test_centralized_meets_the_reference_and_lies_between_the_others(name):
    system, outcome = as_in_the_paper(name), solved(centralized, name)
    bounds = assess(system.gas).message(WINDOW_START)
    assert outcome.dispatch.status == "optimal"
    assert outcome.dispatch.cost == pytest.approx(REFERENCE_COST[name], rel=1e-3)
    assert dispatch(system.power, None).cost < outcome.dispatch.cost
    assert outcome.dispatch.cost < dispatch(system.power, bounds).cost


@pytest.mark.parametrize("name", REFERENCE_COST)
def test_admm_comes_within_one_percent_of_centralized(name):
    outcome, best = solved(admm, name), solved(centralized, name).dispatch.cost
    assert outcome.dispatch.status == "optimal" and outcome.exchanges > 1
    assert best * (1 - 1e-4) <= outcome.dispatch.cost <= best * 1.01


@pytest.mark.parametrize("name", REFERENCE_COST)
@pytest.mark.parametrize("method", [centralized, admm])
def test_baselines_are_safe_in_a_second_simulator(method, name):
    pressure_mpa, flow_kg_s = room(as_in_the_paper(name), solved(method, name))
    assert pressure_mpa > 0.004 and flow_kg_s > -0.05


def test_holding_the_present_outputs_costs_more_but_less_than_a_region():
    system = as_in_the_paper("e22-n10")
    free, held = solved(centralized, "e22-n10"), centralized(system, hold_present=True)
    for bounds, unit in zip(held.bounds.units, system.gas.gas_units, strict=True):
        assert max(bounds.min_mw) <= unit.output_mw <= min(bounds.max_mw)
    within_region = dispatch(system.power, assess(system.gas).message(WINDOW_START))
    assert free.dispatch.cost + 1 < held.dispatch.cost <= within_region.cost * (1 + 1e-4)


def test_centralized_copes_with_every_kind_of_element():
    gas = every_element()
    gas["pipes"][2]["length_m"] = 2000  # the second simulator is explicit
    system = system_of(gas, power_case(gas, 3000))
    outcome = centralized(system)
    assert outcome.dispatch.cost > dispatch(system.power, None).cost
    assert 0 < room(system, outcome, 1000)[0] < 0.01


def test_guarding_holes_anywhere_costs_more_and_is_safe_along_every_pipe():
    midpoint = small_system()
    anywhere = midpoint.with_leak_position("anywhere")
    narrow, wide = centralized(midpoint), centralized(anywhere)
    assert room(anywhere, narrow, 1000)[0] < 0 < room(anywhere, wide, 1000)[0] < 0.01
    assert narrow.dispatch.cost < wide.dispatch.cost


@pytest.mark.parametrize("law", ["papay", "cnga"])
def test_centralized_takes_a_real_gas_up_a_hill_just_to_its_floor(law):
    gas, power = small_cases()
    gas["gas"] = real_gas(law)
    level = centralized(system_of(gas, power))
    for item, height_m in zip(gas["nodes"], (0, 150, 400, 250), strict=True):
        item["height_m"] = height_m
    hilly = centralized(system := system_of(gas, power))
    assert hilly.dispatch.cost > level.dispatch.cost
    assert room(system, hilly, 1000)[0] == pytest.approx(0.005, abs=0.002)


def test_centralized_guards_a_ceiling_against_a_power_to_gas_plant():
    gas, power = small_cases()
    plant = {"id": "E", "max_mw": 900, "input_mw": 0}
    gas["nodes"].append(node("Z") | {"max_pressure_mpa": 4.95})
    gas["pipes"].append(pipe("P4", "B", "Z", 20_000, 0.25))
    gas["power_to_gas"] = [plant | {"node": "Z", "kg_s_per_mw": 0.014}]
    power["power_to_gas"] = [plant | {"bus": "B", "value_per_mwh": 100}]
    system = system_of(gas, power)
    outcome = centralized(system)
    assert room(system, traditional(system), 1000)[0] < 0 < room(system, outcome, 1000)[0]
    assert -900 < max(outcome.bounds.units[-1].min_mw) < 0


@pytest.mark.parametrize("name", REFERENCE_COST)
def test_margins_bring_one_message_within_half_a_percent_of_centralized(name):
    system = as_in_the_paper(name)
    region = assess(system.with_nominations(hopes(system)).gas)
    result = lrted(system, region).dispatch
    assert (region.status, result.status) == ("certified", "optimal") and region.mean_width >= 0.2
    assert 1 < result.cost / REFERENCE_COST[name] <= 1.005


def test_the_traditional_dispatch_gets_the_highest_well_pressure_and_still_breaks_the_floor():
    gas = one_pipe(length_m=60_000, floor_mpa=4.93, output_mw=200)
    gas["wells"] = [well("W", "A", 5.0, 0.1, 0.03)]
    system = system_of(gas, power_case(gas, 1200))
    outcome = traditional(system)
    flat_out = replace(outcome, plans=np.full_like(outcome.plans, 5.03))
    assert room(system, outcome)[0] == pytest.approx(room(system, flat_out)[0], abs=1e-3)
    assert room(system, outcome)[0] < -0.01


@pytest.mark.parametrize("method", [centralized, admm])
def test_a_time_out_is_reported_as_one(method):
    outcome = method(small_system(), time_limit_s=0)
    assert (outcome.status, outcome.dispatch) == ("timed out", None)


@pytest.mark.parametrize("method", [centralized, admm])
def test_a_network_that_cannot_be_safe_is_reported_as_a_failure(method):
    outcome = method(small_system(floor_mpa=4.99))
    assert (outcome.status, outcome.dispatch) == ("failed", None) and outcome.note

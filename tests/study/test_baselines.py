"""The baselines, against reference costs and a second simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from eps_service import dispatch
from iegs_study.baselines import admm, centralized, traditional
from iegs_study.system import WINDOW_START
from ngs_service import assess
from ngs_service.physics.network import Network
from ngs_service.region.contingency import contingencies
from tests.gas.networks import one_pipe, well
from tests.gas.plain import PlainNetwork, burn
from tests.paper.cases import every_element
from tests.study.systems import as_in_the_paper, power_case, small_system, system_of

REFERENCE_COST = {"e22-n10": 7_015_150, "e39-n20": 9_457_110}
"""Of the centralized dispatch, by an independent implementation."""


@cache
def solved(method, name):
    return method(as_in_the_paper(name))


def room(system, outcome, cell_m=2500):
    """By the second simulator: the least room to a pressure limit, and to a flow limit."""
    case, plans = system.gas.to_data(), outcome.plans
    plain, network = PlainNetwork(case, cell_m), Network(system.gas)
    ranges_mw = system.ranges_mw(outcome.dispatch)
    burns = np.stack([burn(u, ranges_mw[..., i]) for i, u in enumerate(case["gas_units"])], -1)
    leaks = [each.leak for each in contingencies(network) for _ in range(2)]
    draws = np.tile(plain.draws(burns), (len(plans), 1, 1))
    return [each.min() for each in plain.room(*plain.run(draws, plans.repeat(2, axis=0), leaks))]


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

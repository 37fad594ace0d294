"""The dispatch against published optima, the dual form (25), and a re-check at box corners."""

import copy
from functools import cache

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from eps_service import dispatch, load_case
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.variables import highest_mw
from shared_schemas import load_bounds
from tests.places import CASES, DATA
from tests.power.grids import random_case, solve, two_buses, with_wind
from tests.power.reference import Plain, cost_of, dual_form_cost, violations

# From an independent implementation: without bounds, and within the case's bounds.json.
EXACT_COSTS = {
    "e22-n10": (6_905_715.20, 7_146_061.16),
    "e39-n20": (9_238_511.79, 9_732_955.48),
    "e118-n40": (98_380.97, 101_037.81),
}


@cache
def study_case(name):
    message = load_bounds(DATA / name / "bounds.json")
    return load_case(name).to_data(), {u.id: (u.min_mw, u.max_mw) for u in message.units}


def reported(result):
    return {(s.constraint, s.element, s.step): s.mw for s in result.shortfalls if s.mw > 1e-5}


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_study_cases_cost_the_exact_optimum_and_hold_at_every_corner(name, bounded):
    case, bounds = study_case(name)
    bounds = bounds if bounded else None
    result = solve(case, bounds)
    assert (result.status, result.bounds_used) == ("optimal", bounded)
    assert result.cost == pytest.approx(EXACT_COSTS[name][bounded], rel=1e-6)
    assert result.cost == pytest.approx(cost_of(case, result), rel=1e-9)
    assert violations(case, bounds, result) == {}


def test_the_recheck_notices_a_dispatch_that_ignores_the_bounds():
    case, bounds = study_case("e22-n10")
    assert {key[0] for key in violations(case, bounds, solve(case))} == {"gas"}


@pytest.mark.parametrize("seed", range(60))
def test_random_grids_equal_the_dual_form_or_report_just_what_fails(seed):
    case, bounds = random_case(seed)
    result, expected = solve(case, bounds), dual_form_cost(case, bounds)
    assert result.status == ("short" if expected is None else "optimal")
    if expected is not None:
        assert result.cost == pytest.approx(expected, rel=1e-7, abs=1e-6)
    assert result.cost == pytest.approx(cost_of(case, result), rel=1e-8, abs=1e-6)
    assert reported(result) == pytest.approx(violations(case, bounds, result), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "bus", "step"),
    [("e22-n10", 3, 11), ("e39-n20", 7, 5), ("e118-n40", 14, 9), ("e118-n40", 104, 0)],
)
def test_a_price_lies_between_the_slopes_of_the_cost(name, bus, step):
    case, bounds = study_case(name)

    def cost(extra_mw):
        changed = copy.deepcopy(case)
        load_mw = np.broadcast_to(case["buses"][bus]["load_mw"], 12) + extra_mw * np.eye(12)[step]
        changed["buses"][bus]["load_mw"] = load_mw.tolist()
        return solve(changed, bounds).cost

    result, mwh = solve(case, bounds), 0.5 * 5 / 60
    price = result.prices[case["buses"][bus]["id"]][step]
    assert (
        (result.cost - cost(-0.5)) / mwh - 1e-3 <= price <= (cost(0.5) - result.cost) / mwh + 1e-3
    )


def test_a_full_line_splits_the_price():
    result = solve(two_buses(line={"limit_mw": 60}))
    assert [unit.base_mw for unit in result.units] == [[60], [40]]
    assert result.prices == {"A": [10], "B": [30]}
    assert [(line.id, line.worst_flow_mw) for line in result.lines] == [("T", [60])]


def test_a_gas_bound_costs_the_gap_to_the_next_unit():
    (bound,) = solve(two_buses(), {"G": ([0], [70])}).binding_bounds
    assert (bound.unit, bound.limit, bound.step, bound.mw) == ("G", "max_mw", 1, 70)
    assert bound.cost_per_mw == pytest.approx(30 - 10)


def test_regulation_range_and_wind_fan_span_the_boxes_within_the_farms_capacity():
    result = solve(with_wind(two_buses(dear={"agc": False}), -15, 500))
    assert (result.wind.low_mw, result.wind.high_mw) == ([25], [80])
    gas, other = result.units
    assert (gas.lowest_mw, gas.base_mw, gas.highest_mw) == ([20], [60], [75])
    assert (gas.participation, other.participation) == ([1], [0])


def test_quadratic_costs_meet_at_equal_marginal_cost():
    result = solve(two_buses(cheap={"quadratic_cost": 0.2}, dear={"quadratic_cost": 0.05}))
    # 10 + 0.4 P = 30 + 0.1 (100 − P)
    assert result.units[0].base_mw == pytest.approx([60], abs=0.01)
    assert result.prices["B"] == pytest.approx([34], abs=0.01)
    assert result.cost == pytest.approx(600 + 720 + 1200 + 80, rel=1e-7)


@pytest.mark.parametrize(
    ("case", "bounds", "expected"),
    [
        (two_buses(241), None, {("balance", None, 1): 41}),
        (two_buses(150), {"G": ([0], [30])}, {("balance", None, 1): 20}),
        (two_buses(40), {"G": ([70], [90])}, {("surplus", None, 1): 30}),
        (two_buses(195, reserve={"up_mw": 12}), None, {("reserve_up", None, 1): 7}),
        (two_buses(180, line={"limit_mw": 60}), None, {("line", "T", 1): 20}),
        (two_buses(180, cheap={"ramp_up_mw_per_min": 0.25}), None, {("balance", None, 1): 15}),
        (
            two_buses(cheap={"ramp_down_mw_per_min": 0.25}),
            {"G": ([0], [30])},
            {("ramp_down", "G", 1): 5},
        ),
        (two_buses(cheap={"min_mw": 25}), {"G": ([0], [5])}, {("unit_min", "G", 1): 20}),
        (
            with_wind(two_buses(dear={"agc": False}), -9, 6),
            {"G": ([50], [50])},
            {("regulation", None, 1): 9},
        ),
    ],
)
def test_what_gives_way_and_by_how_much(case, bounds, expected):
    result = solve(case, bounds)
    assert result.status == "short"
    assert reported(result) == pytest.approx(expected)
    assert violations(case, bounds, result) == pytest.approx(expected)


def test_penalties_are_in_the_price_but_not_in_the_cost():
    result = solve(two_buses(241))
    assert result.cost == 100 * 10 + 100 * 30
    assert result.prices["B"] == [1002 * 30]


def test_a_study_case_starved_of_gas_keeps_its_bounds_and_names_every_shortfall():
    case, bounds = study_case("e39-n20")
    starved = {name: (low, low) for name, (low, _) in bounds.items()}
    result = solve(case, starved)
    assert {"balance", "ramp_down"} <= {shortfall.constraint for shortfall in result.shortfalls}
    assert reported(result) == pytest.approx(violations(case, starved, result), abs=1e-4)


def test_outages_hold_in_a_power_flow_with_each_line_removed():
    case, bounds = study_case("e22-n10")
    lines = [line | {"emergency_limit_mw": 1.3 * line["limit_mw"]} for line in case["lines"]]
    secure = case | {"outages": "all", "lines": lines}
    assert {key[0] for key in violations(secure, bounds, solve(case, bounds))} == {
        "line_after_outage"
    }
    result = solve(secure, bounds)
    assert result.status == "optimal"
    assert violations(secure, bounds, result) == {}
    assert result.lines[0].outage is not None


def test_outages_that_split_the_grid_are_reported_and_skipped():
    case, bounds = study_case("e39-n20")
    secure = case | {"outages": "all"}
    plain, result = Plain(secure), solve(secure, bounds)
    splitting = [name for name in plain.outages() if plain.power_flow(plain.load, name) is None]
    assert splitting and result.skipped_outages == splitting
    assert reported(result) == pytest.approx(violations(secure, bounds, result), abs=1e-4)


def test_one_of_two_parallel_lines_must_carry_it_all():
    case = two_buses(line={"limit_mw": 50, "emergency_limit_mw": 65}, outages=["T2"])
    case["lines"].append(case["lines"][0] | {"id": "T2"})
    assert solve(case).units[0].base_mw == [65]


def test_the_model_can_be_extended_and_handed_to_another_solver():
    case, message = load_case("e22-n10"), load_bounds(DATA / "e22-n10" / "bounds.json")
    problem, row = DispatchProblem(case, None), {u.id: i for i, u in enumerate(case.units)}
    cells = [(row[unit.id], t) for unit in message.units for t in range(12)]
    highest, _ = problem.program.coefficients(
        highest_mw(problem.model, problem.wind, *c) for c in cells
    )
    while True:
        lp = problem.program.matrices()
        highest.resize(len(cells), len(lp.cost))
        rows = [
            LinearConstraint(lp.rows, lp.row_low, lp.row_high),
            LinearConstraint(highest, ub=np.ravel([unit.max_mw for unit in message.units])),
        ]
        found = milp(lp.cost, constraints=rows, bounds=Bounds(lp.low, lp.high))
        if not problem.add_violated_rows(Solution(found.x)):
            break
    assert found.fun + lp.offset == pytest.approx(dispatch(case, message).cost, rel=1e-8)

"""The parts of the certified search: shared runs, surges, warm starts and progress."""

import json
import logging
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.networks import meshed_case
from ngs_service import assess
from ngs_service.physics.network import Network
from ngs_service.physics.transient import History, run
from ngs_service.region import loop as loop_module
from ngs_service.region.certified import groups as groups_module
from ngs_service.region.certified import problem as problem_module
from ngs_service.region.certified.demands import Demands, Waivers
from ngs_service.region.certified.distances import Distances
from ngs_service.region.certified.problem import Problem
from ngs_service.region.certified.program import Concession, Program
from ngs_service.region.certified.subproblem import Haste, examine
from ngs_service.region.certified.worst_switching import Switching, worst_surge
from ngs_service.region.contingency import HIGH
from ngs_service.region.loop import Loop
from ngs_service.region.workers import open_workers
from tests.gas.checks import assert_safe, rooms
from tests.gas.networks import as_case, builtin, node, one_pipe, pipe, unit, well
from tests.gas.plain import PlainNetwork
from tests.places import ROOT


@pytest.fixture
def loop():
    with open_workers(1) as workers:
        yield Loop(workers)


@pytest.fixture(scope="module")
def town():
    """Just large enough for leaks to share runs."""
    return meshed_case(70, seed=1)


def at_share_of_range(problem, share):
    units, still = problem.network.units, problem.staying_put()
    high_kg_s = still.high_kg_s + share * (units.max_kg_s - still.high_kg_s)
    return replace(still, high_kg_s=high_kg_s)


def no_allowance(problem):
    return Demands(problem.margin(), 0 * problem.margin(), Waivers())


def test_groups_are_spread_along_a_line():
    data = one_pipe() | {"nodes": [node(name) for name in ["A", "B", *map(str, range(28))]]}
    names = [item["id"] for item in data["nodes"]]
    data["pipes"] = [pipe(f"P{n}", *names[n : n + 2], 5000) for n in range(29)]
    network = Network(as_case(data))
    along = network.junction[[network.node_index[name] for name in names]]
    assert Distances(network).spread(along, 5).tolist() == [0, 1, 2, 3, 4] * 6
    assert Distances(network).nearest(along[[2, 21]])[along].tolist() == [0] * 12 + [1] * 18


@pytest.mark.parametrize(
    "change", [{}, {"locate_minutes": 10}, {"hole_diameter_m": None, "hole_share_of_bore": 0.08}]
)
def test_shared_runs_fail_the_same_leaks_and_never_overstate_slack(town, loop, change):
    leaks = town.leaks.model_copy(update=change)
    problem = Problem(Network(town.model_copy(update={"leaks": leaks})))
    groups, failures = problem.far_apart, []
    for share in (0, 0.4, 0.8):
        candidate, demands = at_share_of_range(problem, share), no_allowance(problem)
        problem.far_apart = groups
        shared = examine(problem, candidate, demands, loop)
        problem.far_apart = np.full_like(groups, -1)
        alone = examine(problem, candidate, demands, loop)

        assert (shared.run_of >= 0).all()
        assert shared.failing.tolist() == alone.failing.tolist()
        assert (shared.least_slack <= alone.least_slack + 0.001).all()
        own = ~shared.is_grouped
        assert shared.least_slack[own] == pytest.approx(alone.least_slack[own], abs=1e-9)
        failures.append(len(alone.failing))
        if not share:
            assert len(shared.runs) < 0.7 * len(alone.runs)
    assert failures[0] < failures[-1]


@pytest.mark.parametrize("haste", [Haste.UNTIL_BROKEN, Haste.GROUPS_LAST])
def test_a_pass_that_stops_early_never_passes_a_box_that_fails(town, loop, haste, monkeypatch):
    monkeypatch.setattr(groups_module, "_FEW_GROUPS", 0)
    problem = Problem(Network(town))
    for share in np.linspace(0, 0.8, 5):
        inputs = problem, at_share_of_range(problem, share), no_allowance(problem), loop
        full = examine(*inputs)
        quick = examine(*inputs, last=full, haste=haste)
        assert quick.is_cut_short == (quick.run_of < 0).any()
        assert set(quick.failing) <= set(full.failing)
        assert len(quick.failing) or ((quick.run_of >= 0).all() and not len(full.failing))


@pytest.mark.slow
def test_a_box_from_shared_runs_is_as_wide_and_as_safe(town, monkeypatch):
    region = assess(town)
    monkeypatch.setattr(problem_module, "_LEAK_GROUPS", 10**6)
    assert region.mean_width == pytest.approx(assess(town).mean_width, rel=0.01)
    assert region.mean_width < 1
    assert min(room.min() for room in rooms(town.to_data(), region, 0, 2000, at=(0, 1))) >= 0


def ringing_case(seed):
    """Short, wide pipes with no loads to damp them, close to their floor."""
    rng, case = np.random.default_rng(seed), one_pipe(hole_m=0.02)
    names = [f"N{n}" for n in range(rng.integers(2, 6))]
    case["nodes"] = [node(name, 4.0, 5.2) for name in names]
    sizes = [(round(rng.uniform(4e3, 1.2e4)), float(rng.choice([0.6, 0.7]))) for _ in names]
    case["pipes"] = [
        pipe(f"P{n}", names[rng.integers(n)], names[n], *sizes[n]) for n in range(1, len(names))
    ]
    case["wells"] = [well("W", "N0", round(rng.uniform(4.06, 4.1), 3))]
    places = rng.choice(names[1:], rng.integers(2, 4))
    return case | {"gas_units": [unit(f"G{n}", str(at), 200) for n, at in enumerate(places)]}


def test_leads_are_those_of_the_whole_history():
    problem = Problem(Network(as_case(ringing_case(0))))
    runs, mesh = problem.runs(problem.staying_put(), np.zeros(3, int)), problem.accurate.mesh
    runs.burn_kg_s[0, 2, 0] += 5
    runs.burn_kg_s[1, 0] += 3
    trace = run(mesh, runs, history=History(problem.network.junction), with_leads=True)
    mpa = trace.history_mpa[:, 1:].reshape(3, 12, mesh.substeps, -1)
    expected = np.maximum(mpa - mpa[-1], 0).cumsum(axis=1).max(axis=2)
    assert expected[:2].max(axis=(1, 2)).min() > 0.001
    assert trace.lead_mpa == pytest.approx(expected, abs=1e-12)


def evolved_room_mpa(data, region, leak, at, generations=25, size=24):
    """The least room that a genetic search finds, switching each unit between its bounds."""
    plain, rng, document = PlainNetwork(data, 500), np.random.default_rng(0), region.model_dump()
    plan = next(plan for plan in document["plans"] if plan["leak"] == leak)

    def room_mpa(shares):
        course = plain.under_plan(document, plan, shares.astype(float), at)
        return plain.room(course.low, course.high, course.well_flows)[0]

    parents = rng.random((size, plain.steps, len(region.units))) < 0.5
    parents[: size // 2] = parents[: size // 2, :, :1]
    scores = room_mpa(parents)
    for _ in range(generations):
        mothers, fathers = parents[rng.integers(size // 3, size=(2, size))]
        is_early = np.arange(plain.steps)[:, None] < rng.integers(plain.steps, size=(size, 1, 1))
        children = np.where(is_early, mothers, fathers) ^ (rng.random(parents.shape) < 0.1)
        everyone, all_scores = np.r_[parents, children], np.r_[scores, room_mpa(children)]
        fittest = np.argsort(all_scores, kind="stable")[:size]
        parents, scores = everyone[fittest], all_scores[fittest]
    return scores[0]


def least_evolved_room_mpa(data, region):
    leaks = [leak for leak in dict.fromkeys(item.leak for item in region.binding) if leak]
    events = [(None, 0), *((leak, end) for leak in leaks[:1] for end in (0, 1))]
    return min(evolved_room_mpa(data, region, *event) for event in events)


def test_a_short_spur_gets_a_steady_box_that_no_switching_breaks():
    data = json.loads((ROOT / "tests/data/short-spur.json").read_text())
    region = assess(as_case(data))
    assert region.status == "certified"
    assert region.iterations <= 10
    assert region.mean_width > 0.55
    assert np.ptp(region.units[0].max_mw) < 0.02 * max(region.units[0].max_mw)
    assert 0 <= least_evolved_room_mpa(data, region) < 0.02


@pytest.mark.parametrize("length_m", [7000, 13_000, 21_500])
def test_the_worst_switching_is_found_to_within_the_safety_factor(length_m):
    """Against all 4,096 ways. At 13 km, the rhythms alone find only 89% of the worst."""
    problem = Problem(Network(as_case(one_pipe(length_m, floor_mpa=4.99))))
    units, none = problem.network.units, 0 * problem.margin()
    low, high = map(problem.network.held, (units.min_kg_s, units.present_kg_s))
    box = replace(problem.staying_put(), low_kg_s=low, high_kg_s=high)
    found, slack = worst_surge(problem, Switching(box, Demands(none, none, Waivers()), 0, ()))

    is_low = np.reshape(list(product([0, 1], repeat=high.size)), (-1, *high.shape))
    runs = problem.runs(box, np.zeros(len(is_low), int))
    trace = run(problem.accurate.mesh, replace(runs, burn_kg_s=np.where(is_low, low, high)))
    room = problem.limits.room(trace, HIGH)
    worst_mpa, found_mpa = slack.min() - room.min(), slack.min() - (slack - found).min()
    assert worst_mpa > 0.01
    assert worst_mpa / 1.03 < found_mpa <= worst_mpa + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_switching_breaks_the_box_of_a_ringing_network(seed):
    data = ringing_case(seed)
    region = assess(as_case(data))
    assert region.status == "certified"
    assert least_evolved_room_mpa(data, region) >= 0


def test_a_start_from_the_last_region_is_as_wide_in_fewer_rounds(region_of):
    data = builtin("e118-n40")
    for item in data["gas_units"]:
        item["output_mw"] *= 0.98
    cold, warm = assess(as_case(data)), assess(as_case(data), start_from=region_of("e118-n40"))
    assert warm.iterations <= cold.iterations / 2
    assert warm.mean_width == pytest.approx(cold.mean_width, rel=0.01)


@pytest.mark.parametrize("earlier", ["e22-n10", "e39-n20"])
def test_a_start_from_a_region_that_no_longer_holds_is_only_a_guess(region_of, earlier):
    data = builtin("e22-n10")
    data["leaks"]["hole_diameter_m"] *= 1.1
    region = assess(as_case(data), start_from=region_of(earlier))
    assert region.mean_width == pytest.approx(assess(as_case(data)).mean_width, rel=0.01)
    assert_safe(data, region, count=0)


def test_a_start_from_a_region_whose_outputs_are_no_longer_safe_begins_again(region_of):
    data = builtin("e22-n10")
    data["leaks"]["hole_diameter_m"] *= 2.5
    cold = assess(as_case(data))
    warm = assess(as_case(data), start_from=region_of("e22-n10"), deadline_s=1000)
    assert cold.departures
    assert (warm.status, warm.stopped_early) == (cold.status, False)
    assert [item.unit for item in warm.departures] == [item.unit for item in cold.departures]
    assert warm.iterations <= cold.iterations + 3
    assert_safe(data, warm, count=0)


@pytest.mark.parametrize("floor_mpa", [0.2, 1, 2, 3, 4])
def test_a_long_fall_to_a_low_floor_is_safe_for_a_hole_anywhere_and_names_what_binds(floor_mpa):
    """Below a floor of about 3 MPa, the worst place for the hole is inside the pipe."""
    data = one_pipe(60_000, floor_mpa, output_mw=100)
    data["pipes"][0]["diameter_m"], data["gas_units"][0]["max_mw"] = 0.45, 2000
    region = assess(as_case(data))
    assert 0.05 < region.mean_width < 1
    assert ("B", "min_pressure_mpa") in {(item.element, item.limit) for item in region.binding}
    assert_safe(data, region, count=1, at=np.linspace(0, 1, 21).tolist())


def test_progress_gives_the_round_the_width_and_the_contingencies_left(town, caplog, monkeypatch):
    monkeypatch.setattr(loop_module, "_REPORT_S", 0)
    with caplog.at_level(logging.INFO, loop_module.__name__):
        assess(town, workers=1)
    first = [line for line in caplog.messages if line.startswith("round 1, no box yet, ")]
    left = [int(line.split()[-3]) for line in first]
    assert 0 < left[0] <= len(town.pipes) + 1
    assert left[-1] == 0
    assert any(", width 0." in line for line in caplog.messages)


@pytest.mark.parametrize(("wanted", "expected"), [(1.5, [1, 0.5, 0]), (3, [1, 1, 1])])
def test_the_master_concedes_only_what_no_cost_can_buy(wanted, expected):
    program = Program()
    means = program.columns("means", 0.0, 1.0, np.array([1.0, 1e4]))
    excess = program.columns("excess", np.zeros(1), np.inf)
    row = program.rows("wanted", np.array([float(wanted)]))
    program.terms(row, np.append(means, excess))
    solution = program.solve(None, Concession(excess, means, 0.0, 0.0), [])
    assert solution.values[:3] == pytest.approx(expected)

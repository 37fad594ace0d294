"""The paper's region, from case to result."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from ngs_service import Region, assess, load_case, simulate
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import profiles
from ngs_service.physics.transient import Runs, run
from ngs_service.region.loop import Loop
from ngs_service.region.paper.master import Box
from ngs_service.region.paper.method import paper_region
from ngs_service.region.paper.model import LinearModel
from ngs_service.region.workers import open_workers
from ngs_service.tracking.start import start_state
from service_kit.errors import InputError
from tests.gas.networks import as_case, builtin, one_pipe, unit
from tests.gas.plain import PlainNetwork
from tests.paper.cases import SMALL, every_element, fork


def total_width(region):
    return sum(sum(u.max_kg_s) - sum(u.min_kg_s) for u in region.units)


def at_start(case, **options):
    return assess(case, method="paper", velocity="start", **options)


def plain_ccg(case):
    with open_workers(1) as workers:
        return paper_region(Network(case), Loop(workers), velocity="start", parallel=False)


def widest_by_enumeration(case):
    """(18) as one linear program, with a recourse for every vertex under every condition."""
    model = LinearModel(Network(case))
    whole, blocks = Box.of_ranges(model.network), []
    size = len(whole.low)
    for leak, u in product(range(len(model.contingencies)), product((0, 1), repeat=size)):
        limits = model.limits(leak).without_shedding()
        by_burn = limits.by_burn.toarray()
        blocks.append((np.hstack([by_burn * (1 - np.array(u)), by_burn * u]), limits))
    by_box = np.vstack([block for block, _ in blocks])
    by_recourse = sparse.block_diag([limits.by_recourse for _, limits in blocks])
    ordered = np.hstack([np.eye(size), -np.eye(size)])
    bounds = [*zip(whole.low, whole.high, strict=True)] * 2
    bounds += [*zip(limits.least, limits.most, strict=True)] * len(blocks)
    return -linprog(
        np.r_[np.ones(size), -np.ones(size), np.zeros(by_recourse.shape[1])],
        sparse.block_array([[sparse.csr_array(by_box), by_recourse], [ordered, None]]),
        np.concatenate([*(limits.room for _, limits in blocks), np.zeros(size)]),
        bounds=bounds,
    ).fun


@pytest.mark.parametrize("name", SMALL)
def test_parallel_and_plain_generation_reach_the_optimum_over_all_vertices(name):
    case = as_case(SMALL[name])
    parallel, plain = at_start(case, workers=2), plain_ccg(case)
    widest = widest_by_enumeration(case)
    assert parallel.iterations > 1 and parallel.binding
    assert total_width(parallel) == pytest.approx(widest, rel=1e-4)
    assert total_width(plain) == pytest.approx(widest, rel=1e-4)


def test_parallel_and_plain_generation_agree_on_a_study_case():
    case = load_case("e39-n20")
    region = at_start(case)
    assert region.mean_width < 1
    assert total_width(region) == pytest.approx(total_width(plain_ccg(case)), rel=1e-6)


@pytest.mark.parametrize(("name", "velocity"), [("e22-n10", "average"), ("e39-n20", "start")])
def test_a_second_simulator_confirms_how_far_the_floor_is_broken(name, velocity):
    case = load_case(name)
    region = assess(case, method="paper", velocity=velocity)
    high_corner = np.ones((1, 12, len(case.gas_units)))
    low, _, _ = PlainNetwork(case.to_data(), 2500).under_every_plan(
        region.model_dump(), high_corner
    )
    assert (region.status, region.method) == ("uncertified", "paper")
    assert region.lowest_pressure_mpa == pytest.approx(low.min(), abs=0.002)
    assert region.lowest_pressure_mpa < 4

    worst = region.violations[0]
    plan, step, node = np.unravel_index(low.argmin(), low.shape)
    assert (worst.leak, worst.element) == (region.plans[plan].leak, case.nodes[node].id)
    assert (worst.limit, worst.step, worst.bound) == ("min_pressure_mpa", step + 1, 4)
    assert "not certified" in region.notes[0]


def test_the_average_velocity_brings_the_corners_near_the_floor():
    case = load_case("e22-n10")
    average, start = assess(case, method="paper"), at_start(case)
    assert start.lowest_pressure_mpa < 3.75 and average.lowest_pressure_mpa >= 3.93
    assert "average flow velocity" in average.notes[2] and "not settle" not in average.notes[2]
    assert "window's start" in start.notes[2]


def test_a_velocity_is_refused_where_it_would_have_no_effect():
    with pytest.raises(InputError, match='only for the method "paper"'):
        assess(as_case(fork()), velocity="start")


def test_the_method_works_in_a_process_that_has_run_highs_with_two_threads():
    """HiGHS sizes its pool of threads once, and refuses a later run that asks for another size."""
    script = """
import highspy
from ngs_service.cli import app
other = highspy.Highs()
other.setOptionValue("output_flag", False)
other.setOptionValue("threads", 2)
other.minimize(other.addVariable(1, 2))
app(["assess", "e22-n10", "--method", "paper", "--workers", "2", "--json"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    alone = assess(load_case("e22-n10"), method="paper", workers=1)
    assert Region.model_validate_json(done.stdout).units == alone.units


def test_every_kind_of_element_and_a_declared_leak_give_plans_that_can_be_replayed():
    data = every_element()
    data["leaks"]["open"] = ["P6"]
    case = as_case(data)
    region = assess(case, method="paper")
    assert [plan.leak for plan in region.plans] == [None, *(f"P{i}" for i in "12345789")]
    worst = region.violations[0]
    outputs = {unit.id: unit.max_mw for unit in region.units}
    replay = simulate(case, leak=worst.leak, outputs_mw=outputs, region=region)
    assert replay.lowest_pressure_mpa[worst.element] == pytest.approx(worst.value, abs=1e-3)


def test_a_drained_network_gets_a_narrower_box():
    data = fork(floor_mpa=4.7)
    network = Network(as_case(data))
    mesh = accurate_mesh(network)
    runs = Runs(
        start_state(mesh), network.units.max_kg_s[None], network.present_control[None], [()]
    )
    state = profiles(mesh, run(mesh, runs, substeps=mesh.substeps // 5).final.of_runs(0))
    drained = data | {"state": {"pipes": {name: pipe.to_data() for name, pipe in state.items()}}}
    from_rest, carried = (at_start(as_case(case)) for case in (data, drained))
    assert carried.has_box and total_width(carried) < total_width(from_rest) - 1


def test_no_flow_and_no_units():
    idle = one_pipe()
    idle["gas_units"] = [unit("G", "B", 0, min_mw=0) | {"fuel_kg_s": {"c0": 0, "c1": 0.03}}]
    assert assess(as_case(idle), method="paper").units[0].max_mw == [1000] * 12
    region = assess(as_case(idle | {"gas_units": []}), method="paper")
    assert region.has_box and region.units == [] and region.violations == []


def test_a_limit_that_nothing_can_keep_is_named():
    region = assess(as_case(fork(flows=(0, 10))), method="paper")
    assert region.status == "unsafe" and not region.has_box
    assert {(v.element, v.limit, v.bound) for v in region.violations} == {
        ("W", "max_flow_kg_s", 10)
    }
    assert "whatever the units burn" in region.notes[0]


def test_conditions_that_need_different_burns_are_unsafe():
    region = assess(as_case(fork(flows=(60, 61), steps=6)), method="paper")
    assert region.status == "unsafe" and "no burn suits them all" in region.notes[0]


def test_a_deadline_returns_the_last_box_and_says_so():
    region = assess(load_case("e39-n20"), method="paper", deadline_s=0)
    assert region.stopped_early and region.has_box and region.iterations == 1
    assert any("Time ran out" in note for note in region.notes)


def test_settings_that_the_paper_lacks_are_ignored_with_a_note():
    data = fork(floor_mpa=4.7)
    plain = at_start(as_case(data))
    data["leaks"] |= {"response_minutes": 5, "locate_minutes": 10}
    data["window"]["sustain"] = True
    data["gas_units"][0] |= {"nomination_mw": 900, "ramp_mw_per_min": 5}
    data |= {"outages": ["G1"], "load_error_pu": 0.02}
    data["leaks"]["position"] = "anywhere"
    region = at_start(as_case(data))
    assert region.units == plain.units and region.notes[:-1] == plain.notes
    fields = "nomination_mw ramp_mw_per_min response_minutes locate_minutes sustain"
    for field in f"{fields} outages load_error_pu position".split():
        assert f'"{field}"' in region.notes[-1]
    assert "Not covered: a hole elsewhere" in plain.covers[-1]


def test_a_case_too_large_for_dense_rows_is_refused():
    data = builtin("e118-n40")
    data["window"] = {"steps": 96, "step_minutes": 1}
    for load in data["loads"]:
        load["flow_kg_s"] = 12
    with pytest.raises(InputError, match="beyond the limit"):
        assess(as_case(data), method="paper")

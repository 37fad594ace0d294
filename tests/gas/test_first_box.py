"""Hard starts: pipes that empty, floors that cannot be kept, and regulators that shut."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.public_networks import gaslib582
from ngs_service import assess
from ngs_service.physics.network import Network
from ngs_service.region.certified import first_box
from ngs_service.region.certified.backtrack import Backtracking
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Problem
from ngs_service.region.certified.trial import Judge
from ngs_service.region.loop import Loop
from ngs_service.region.workers import open_workers
from tests.gas.checks import assert_safe, rooms
from tests.gas.networks import as_case, node, one_pipe, outlet_mpa, pipe, setting, well
from tests.gas.plain import burn
from tests.places import PUBLIC, needs_public


@pytest.mark.parametrize("output_mw", [600, 1000])
def test_an_output_that_would_empty_its_spur_is_cut_to_about_what_the_spur_can_carry(output_mw):
    """The spur holds little gas, so its steady flow bounds all but the first step."""
    data = one_pipe(floor_mpa=0.2, output_mw=100)
    data["pipes"] = [spur := pipe("P", "A", "B", 2000, 0.15)]
    data["leaks"]["pipes"] = []
    pipes = {"P": {"pressure_mpa": [5, 4.8], "flow_kg_s": [4, 4]}}
    data["state"], data["gas_units"][0]["output_mw"] = {"pipes": pipes}, output_mw
    most_kg_s = ((25 - 0.2**2) / (25 - outlet_mpa(5, spur, 1) ** 2)) ** 0.5
    assert burn(data["gas_units"][0], output_mw) > most_kg_s

    region = assess(as_case(data))
    assert region.status == "certified"
    assert region.iterations <= 10
    assert 0.93 * most_kg_s < min(region.units[0].max_kg_s[1:]) < most_kg_s


def district(hole_m):
    """A trunk to a plant, and behind a regulator a town whose narrow pipe is near both limits."""
    data = one_pipe(20_000, output_mw=300)
    data["nodes"] += [node("C", 0.4, 0.51), node("D", 0.4, 0.51)]
    data["pipes"].append(pipe("Q", "C", "D", 3000, 0.2) | {"hole_diameter_m": hole_m})
    data["wells"] = [well("W", "A", down=0.2, up=0.2)]
    regulator = setting("outlet_pressure_mpa", 0.5, 0.2, 5) | {"one_way": True, "max_ratio": 1}
    data["compressors"] = [{"id": "R", "from": "B", "to": "C"} | regulator]
    return data | {"loads": [{"id": "L", "node": "D", "flow_kg_s": 0.4}]}


def test_a_floor_that_only_a_broken_ceiling_could_keep_is_waived_without_a_round():
    data = district(0.07)
    region, harmless = assess(as_case(data)), assess(as_case(district(0.01)))
    assert {(item.leak, item.element) for item in region.violations} == {("Q", "D")}
    assert 0.4 - 0.2 < region.violations[0].value < 0.4
    assert harmless.status == "certified"
    assert region.iterations <= harmless.iterations + 1  # which finds that shedding cannot help
    assert region.mean_width == pytest.approx(harmless.mean_width, rel=0.01)
    assert not region.departures
    assert_safe(data, region, count=1, cell_m=500)


def test_a_floor_that_a_plan_can_keep_is_not_waived():
    data = district(0.06)
    assert assess(as_case(data)).status == "unsafe"
    data["nodes"][2:] = [node("C", 0.4, 1), node("D", 0.4, 1)]
    region = assess(as_case(data))
    assert region.status == "certified"
    assert_safe(data, region, count=1, cell_m=500)


def test_a_move_that_breaks_a_ceiling_is_taken_back_for_its_own_plan_alone():
    problem = Problem(Network(as_case(district(0.01))))
    start = problem.staying_put().with_own_plans(np.array([1, 2]))
    harmless, harmful = start.plan_of[1:]
    moved = replace(start, controls=start.controls.copy())
    moved.controls[harmless, :, 0] += 0.1
    moved.controls[harmful, :, 1] += 0.3
    with open_workers(1) as workers:
        judge = Judge(problem, Loop(workers), Goals(problem.network), problem.margin())
        before, trial, backtracking = judge(start), judge(moved), Backtracking(problem)
        mended = backtracking.mended(before, trial, np.zeros(0, int), judge.loop)
    assert (before.is_safe, trial.is_safe, mended.is_safe) == (True, False, True)
    assert (mended.candidate.controls[harmful] == start.controls[harmful]).all()
    assert (mended.candidate.controls[harmless] == moved.controls[harmless]).all()
    reach = backtracking.reach(mended.candidate)
    assert reach[harmful] < reach[harmless] == 1


def test_the_last_resort_keeps_the_plans_that_work(monkeypatch):
    """A leak in P needs the well raised. Nothing keeps the floor of E under a leak in Q."""
    data = one_pipe(20_000, 4.93, hole_m=0.06) | {"wells": [well("W", "A", up=0.3)]}
    data["nodes"].append(node("E", 4.85))
    data["pipes"].append(pipe("Q", "A", "E", 20_000, 0.3))
    assert assess(as_case(data)).plans[1].wells["W"][-1] > 5
    for stage in ("plainly_unkeepable", "beyond_any_effort", "given_up"):
        monkeypatch.setattr(first_box, stage, lambda *_: first_box.Waivers())
    region = assess(as_case(data))
    assert {item.leak for item in region.violations} == {"Q"}
    assert_safe(data, region, count=0)


@pytest.mark.slow
@needs_public
def test_gaslib_582_gives_up_only_narrow_spurs_and_holds_no_plant_at_its_minimum():
    case = gaslib582(PUBLIC)
    region, bore_m = assess(case), {item.id: item.diameter_m for item in case.pipes}
    doomed = {item.leak for item in region.violations}
    assert 0 < len(doomed) < 10
    assert all(bore_m[name] < 5 * case.leaks.hole_diameter_m for name in doomed)
    assert min(min(item.max_mw) for item in region.units) > 150
    plans = [plan for plan in region.plans if plan.leak in (None, "pipe_22", "pipe_114")]
    data = case.to_data()
    # No gas flows to this node, so the plain simulator starts it at a well's pressure.
    next(item for item in data["nodes"] if item["id"] == "185")["max_pressure_mpa"] = 9
    checked = rooms(data, region.model_copy(update={"plans": plans}), 0, least_step_s=0.5)
    assert min(room.min() for room in checked) >= 0

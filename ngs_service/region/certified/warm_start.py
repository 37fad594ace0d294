"""Starting the search from an earlier region's box and plans.

They are only a guess. They are not shifted in time, since each window starts from the present
outputs, and the gas stored in the pipes then widens its first steps as it did the last one's.
"""

import math
import time
from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.master import BoxMaster
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.search import Search
from ngs_service.region.certified.subproblem import Haste
from ngs_service.region.certified.trial import Judge
from ngs_service.region.limits import control_range
from ngs_service.region.loop import Loop
from ngs_service.region.result import Plan, Region

_LEAST_TIME = 4  # times what the earlier search took: half of that is kept for a fresh start


def resumed(earlier: Region, problem: Problem, loop: Loop) -> tuple[Search, Goals] | None:
    """A whole search with no first box, if all was well before and that still leads to a box."""
    left_s = loop.deadline - time.monotonic()
    was_well = earlier.status == "certified" and not earlier.departures
    if not was_well or left_s < _LEAST_TIME * earlier.seconds:
        return None
    goals = Goals(problem.network)
    judge = Judge(problem, loop, goals, problem.margin())
    if guess := guess_from(earlier, problem.staying_put(), judge, goals):
        with loop.while_time_lasts(left_s / 2 if math.isfinite(left_s) else 0):
            loop.begin_round()
            search = Search(
                judge, BoxMaster(problem, goals), judge.look_at(guess, haste=Haste.UNTIL_BROKEN)
            )
            search.resume()
    if judge.best:
        return search, goals
    loop.stopped_early = False
    return None


def guess_from(
    earlier: Region, candidate: Candidate, judge: Judge, goals: Goals
) -> Candidate | None:
    """The candidate, with whatever the earlier region says of its units and contingencies.

    A box that must depart from the present outputs is sought afresh.
    """
    problem = judge.problem
    network, known = problem.network, {unit.id: unit for unit in earlier.units}
    if (
        not known
        or len(earlier.units[0].max_kg_s) != network.steps
        or goals.departures(candidate).any()
    ):
        return None
    box_kg_s = np.array([candidate.low_kg_s, candidate.high_kg_s])
    for index, name in enumerate(network.units.ids):
        if name in known:
            box_kg_s[..., index] = known[name].min_kg_s, known[name].max_kg_s
    low, high = np.clip(box_kg_s, *goals.range_kg_s)
    low = np.minimum(low, np.where(goals.is_tied, goals.burn_kg_s(goals.most_low), np.inf))
    high = np.maximum(high, goals.burn_kg_s(goals.least_high))
    if goals.is_steady:
        low, high = network.held(low.min(axis=0)), network.held(high.max(axis=0))
    low, high = network.units.rounded_kg_s(low, high)
    names = {(item.leak, item.outage) for item in earlier.binding}
    binding = [n for n, c in enumerate(problem.contingencies) if (c.leak, c.outage) in names]
    plans = _with_earlier_plans(earlier, candidate, judge).with_own_plans(np.array(binding, int))
    return replace(plans, low_kg_s=low, high_kg_s=high)


def _with_earlier_plans(earlier: Region, candidate: Candidate, judge: Judge) -> Candidate:
    """What the first box does against a waived limit stays, and so do its blind steps."""
    problem = judge.problem
    waived = set(problem.scenarios.contingency[judge.waivers.scenarios(problem)].tolist())
    plans, usual = {(p.leak, p.outage): p for p in earlier.plans}, candidate.controls[NO_EVENT]
    places: dict[object, int] = {}
    tables: list[Floats] = []
    taken, plan_of = [], np.zeros(len(problem.contingencies), int)
    for index, each in enumerate(problem.contingencies):
        if index not in waived and (plan := plans.get((each.leak, each.outage))):
            key = index == NO_EVENT, *map(tuple, (*plan.wells.values(), *plan.compressors.values()))
            if key not in places:
                places[key] = len(tables)
                tables.append(_controls(problem.network, plan, usual))
            plan_of[index] = places[key]
            taken.append(index)
    if not taken:
        return candidate
    controls = np.clip(tables, *control_range(problem.network))
    controls[:, : problem.blind_steps] = usual[: problem.blind_steps]
    guess = replace(candidate, plan_of=plan_of, controls=controls, shed_kg_s=controls[..., :0])
    return candidate.with_plans_of(guess, np.array(taken))


def _controls(network: Network, plan: Plan, otherwise: Floats) -> Floats:
    """[step, control]"""
    series = [plan.wells.get(well.id) for well in network.case.wells]
    series += [plan.compressors.get(item.id) for item in network.case.compressors]
    return np.column_stack([own or usual for own, usual in zip(series, otherwise.T, strict=True)])

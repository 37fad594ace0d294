"""Which limits a candidate breaks, by how much, and how soon."""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.transient import run
from ngs_service.region.certified.demands import Demands, Waivers
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Trial
from ngs_service.region.limits import ROUND_OFF
from ngs_service.region.loop import Loop


@dataclass(frozen=True)
class Breach:
    scenario: int
    limit: int
    step: int
    """The worst."""
    room: float
    needed: float
    """The margin and the allowance."""
    seconds: float
    """Until the limit is passed; if it never quite is, until less than `needed` is left."""


def waived_breaches(trial: Trial, loop: Loop) -> list[Breach]:
    """All that a trial breaks. What it breaks with no event is not repeated under each event."""
    problem, waivers = trial.findings.problem, trial.demands.waivers
    if not waivers:
        return []
    plain, strict = problem.scenarios.of([NO_EVENT]), replace(trial.demands, waivers=Waivers())
    if not waivers.only(problem, plain):
        return breaches(problem, trial.candidate, strict, waivers.scenarios(problem), loop)
    known = examine(problem, trial.candidate, strict, loop, plain).broken()
    beyond = replace(strict, waivers=known)
    failing = examine(problem, trial.candidate, beyond, loop).failing
    with_no_event = breaches(problem, trial.candidate, strict, plain, loop)
    return with_no_event + breaches(problem, trial.candidate, beyond, failing, loop)


def not_cured_by_plans(found: list[Breach], final: Trial) -> list[Breach]:
    """The search for the least shedding may end with none, and then nothing is broken after all."""
    problem, candidate = final.findings.problem, final.candidate
    waivers = final.demands.waivers.of(problem, np.array([each.scenario for each in found]))
    contingency = problem.scenarios.contingency[[each.scenario for each in found]]
    shed_kg_s = candidate.shed_kg_s.sum(axis=(1, 2))[candidate.plan_of[contingency]]
    return [b for b, waived, shed in zip(found, waivers, shed_kg_s, strict=True) if waived or shed]


def seconds_to_act(trial: Trial, loop: Loop) -> dict[int, float]:
    """By contingency, until a limit breaks under the plan for no event, if one does."""
    problem, candidate, scenarios = (
        trial.findings.problem,
        trial.candidate,
        trial.findings.problem.scenarios,
    )
    waivers, none = trial.demands.waivers, 0 * trial.demands.margin
    among = np.union1d(
        scenarios.of(np.flatnonzero(candidate.distinct_plans())), waivers.scenarios(problem)
    )
    among = among[scenarios.contingency[scenarios.twin[among]] != NO_EVENT]
    demands = Demands(none, none, waivers.only(problem, scenarios.of([NO_EVENT])))
    soonest: dict[int, float] = {}
    for breach in breaches(problem, candidate.unanswered(), demands, among, loop):
        contingency = int(scenarios.contingency[breach.scenario])
        soonest[contingency] = min(breach.seconds, soonest.get(contingency, np.inf))
    return soonest


def breaches(
    problem: Problem, candidate: Candidate, demands: Demands, among: Ints, loop: Loop
) -> list[Breach]:
    scenarios = problem.scenarios
    sharing = (
        candidate.distinct_plans()[scenarios.contingency[among]] * len(scenarios)
        + scenarios.twin[among]
    )
    _, first, shared = np.unique(sharing, return_index=True, return_inverse=True)
    leaders = among[first]
    by_corner = [leaders[scenarios.corner[leaders] == corner] for corner in range(2)]
    batches = [each[n : n + LANES] for each in by_corner for n in range(0, len(each), LANES)]
    by_leader: dict[int, list[Breach]] = {}
    for found in loop.map(_breaches, problem, [(candidate, demands, each) for each in batches]):
        for breach in found:
            by_leader.setdefault(breach.scenario, []).append(breach)
    pairs = zip(among.tolist(), leaders[shared].tolist(), strict=True)
    return [replace(b, scenario=s) for s, leader in pairs for b in by_leader.get(leader, [])]


def _breaches(problem: Problem, task: tuple[Candidate, Demands, Ints]) -> list[Breach]:
    candidate, demands, scenarios = task
    limits, mesh, corner = (
        problem.limits,
        problem.accurate.mesh,
        problem.scenarios.corner[scenarios[0]],
    )
    runs, excused = problem.runs(candidate, scenarios), demands.waivers.of(problem, scenarios)
    room, slack = demands.room_and_slack(problem, runs, run(mesh, runs), corner, excused)
    lane, limit = np.nonzero(slack.min(axis=1) < -ROUND_OFF)
    step = slack[lane, :, limit].argmin(axis=1)
    order = np.argsort(slack[lane, step, limit], kind="stable")
    worst = order[
        np.unique([lane[order], limits.subject[limit[order]]], axis=1, return_index=True)[1]
    ]
    found = []
    for index, family in enumerate(limits.families):
        own = worst[limits.family[limit[worst]] == index]
        elements, column = np.unique(limits.element[limit[own]], return_inverse=True)
        values = family.course(mesh, runs, elements) if len(own) else np.zeros(0)
        for k, n, s, each in np.column_stack([lane[own], column, step[own], limit[own]]).tolist():
            least, needed = room[k, s, each], room[k, s, each] - slack[k, s, each]
            course = limits.weight[corner, each] * (values[k, :, n] - limits.bound[corner, each])
            share = _first_below(course, -ROUND_OFF if least < -ROUND_OFF else needed)
            seconds = share * problem.network.steps * problem.network.step_s
            found.append(Breach(int(scenarios[k]), each, s, float(least), float(needed), seconds))
    return found


def _first_below(course: Floats, level: float) -> float:
    """As a share of the course."""
    below = np.flatnonzero(course < level)
    return float((below[0] if len(below) else course.argmin()) / (len(course) - 1))

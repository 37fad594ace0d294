"""The subproblem of a contingency: simulate the box's two corners under its plan.

With the controls fixed, more withdrawal anywhere lowers every pressure and raises every well's
flow (Zlotnik, Misra, Vuffray and Chertkov 2016), so the corners bound all that lies between
them, but for the surges that `surge` allows for. For the same reason a run with several holes
bounds each of them, so far-apart leaks under one plan share a run until it nears a limit.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise, starmap

import numpy as np

from ngs_service.physics.arrays import Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.events import Events
from ngs_service.physics.lanes import WIDTH
from ngs_service.physics.transient import Runs, Trace, run
from ngs_service.region.certified.demands import Demands, Excused, Waivers
from ngs_service.region.certified.findings import Findings, RunResults
from ngs_service.region.certified.groups import Groups
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.contingency import HIGH
from ngs_service.region.loop import Loop

_USUAL_FAILURES = 0.2  # of the scenarios; where more fail, the groups were not at fault
_MANY_POINTS = 1000  # then one pass of the kernel outweighs a task, and more tasks share out better
_CACHED_LIMITS = 50_000  # to judge at a time, so that their dense arrays stay in the cache
NO_KEYS = np.zeros(0, int)


class Haste(Enum):
    """What is given no run, once a candidate has failed."""

    NONE = auto()
    UNTIL_BROKEN = auto()
    """The groups that are still in doubt."""
    GROUPS_LAST = auto()
    """Those; and where groups are most of the work, all of them if some other run fails."""


@dataclass(frozen=True)
class Order:
    """One run to make."""

    plan: int
    corner: int
    events: Events
    excused: Excused
    watched: Ints
    """The places [step, limit] to note, however much slack they have."""


def examine(
    problem: Problem,
    candidate: Candidate,
    demands: Demands,
    loop: Loop,
    among: Ints | None = None,
    *,
    watched: Ints = NO_KEYS,
    last: Findings | None = None,
    haste: Haste = Haste.NONE,
) -> Findings:
    """Run every scenario, or those `among`, in the groups that the `last` findings leave."""
    scenarios, plan_of = problem.scenarios, candidate.distinct_plans()
    plan = plan_of[scenarios.contingency]
    watcher, place = np.divmod(watched, np.prod(problem.shape[1:]))
    groups = Groups(problem, plan_of, last, np.union1d(watcher, demands.waivers.scenarios(problem)))

    def run_once(among: Ints) -> Findings:
        run_of, members = groups.runs(among)
        excused = demands.waivers.of(problem, np.array([each[0] for each in members]))
        events = [scenarios.together(each) for each in members]
        orders = [
            Order(plan[s], scenarios.corner[s], events[n], excused[n], place[run_of[watcher] == n])
            for n, (s, *_) in enumerate(members)
        ]
        is_grouped = np.array([*(len(each) > 1 for each in members), False])[run_of]
        results = _simulate_all(problem, candidate, demands, orders, run_of, loop)
        return Findings(problem, results, run_of, events, is_grouped, groups.group)

    among = np.arange(len(scenarios)) if among is None else among
    later = groups.sharing(among) if haste is Haste.GROUPS_LAST else among[:0]
    findings = run_once(np.setdiff1d(among, later))
    if len(later):
        if len(findings.failing):
            return findings.without(later)
        findings = findings.overlaid(run_once(later), later)
    first = findings
    # The master needs the leak that binds at each limit, and not a bound on it.
    if len(again := groups.single_out(findings)):
        findings = findings.overlaid(run_once(again), again)
    while len(again := groups.in_doubt(findings)):
        if haste is not Haste.NONE and not findings.is_grouped[findings.failing].all():
            return findings.without(again)
        groups.part(findings, again)
        findings = findings.overlaid(run_once(again), again)
    if len(findings.failing) > _USUAL_FAILURES * (findings.run_of >= 0).sum():
        return replace(findings, group=first.group)
    return findings


def _simulate_all(
    problem: Problem,
    candidate: Candidate,
    demands: Demands,
    orders: list[Order],
    run_of: Ints,
    loop: Loop,
) -> RunResults:
    """As many runs to a task as fill the simulator's lanes, and only the plans that they need."""
    size = WIDTH if problem.accurate.mesh.points > _MANY_POINTS else LANES
    batches = [orders[first : first + size] for first in range(0, len(orders), size)]
    bare = replace(demands, waivers=Waivers())
    tasks = [(candidate.with_plans(np.array([o.plan for o in b])), bare, b) for b in batches]

    def left(done: int) -> int:
        return len(np.unique(problem.scenarios.contingency[run_of >= size * done]))

    return RunResults.join(loop.map(_simulate, problem, tasks, left))


def _simulate(problem: Problem, task: tuple[Candidate, Demands, list[Order]]) -> RunResults:
    plans, demands, orders = task
    corners = np.array([order.corner for order in orders])
    runs = problem.accurate.runs(plans, corners, [order.events for order in orders])
    trace = run(problem.accurate.mesh, runs)
    at_once = _CACHED_LIMITS // math.prod(problem.shape[1:])
    firsts = np.union1d(np.flatnonzero(np.diff(corners)) + 1, range(0, len(orders), at_once or 1))
    parts = []
    for lanes in starmap(slice, pairwise([*firsts.tolist(), len(orders)])):
        started = replace(runs, start=runs.start.of_runs(lanes))
        parts.append(_results(problem, demands, orders[lanes], started, trace.only(lanes)))
    return RunResults.join(parts)


def _results(
    problem: Problem, demands: Demands, orders: list[Order], runs: Runs, trace: Trace
) -> RunResults:
    """Of runs at one corner."""
    limits, corner = problem.limits, orders[0].corner
    room, slack = demands.room_and_slack(problem, runs, trace, corner, [o.excused for o in orders])
    is_noted = (slack < limits.noted).reshape(len(orders), -1)
    for lane, order in enumerate(orders):
        is_noted[lane, order.watched] = True
    lanes, place = np.nonzero(is_noted)
    noted = lanes, *np.divmod(place, limits.count)
    return RunResults(
        limits.least_by_family(slack.min(axis=1)),
        trace.lowest_mpa.min(axis=(1, 2)),
        limits.is_empty(room) & (corner == HIGH),
        trace.least_compressor_flow_kg_s,
        is_noted.sum(axis=1),
        place,
        room[noted],
        slack[noted],
        limits.moments(trace, corner)[noted],
    )

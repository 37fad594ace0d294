"""The subproblem of a contingency: simulate the box's two corners under its plan.

With the controls fixed, more withdrawal anywhere lowers every pressure and raises every well's
flow (Zlotnik, Misra, Vuffray and Chertkov 2016), so the corners bound all that lies between
them, but for the surges that `surge` allows for.
"""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.events import Events
from ngs_service.physics.mesh import EMPTY_MPA
from ngs_service.physics.transient import run
from ngs_service.region.certified.demands import Demands, Excused, Waivers
from ngs_service.region.certified.findings import Findings, RunResults
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.loop import Loop

_NONE = np.zeros(0, int)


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
    watched: Ints = _NONE,
) -> Findings:
    """Run every scenario, or those `among`. Twins under the same plan share their run."""
    scenarios = problem.scenarios
    among = np.arange(len(scenarios)) if among is None else among
    plan = candidate.distinct_plans()[scenarios.contingency]
    sharing = (scenarios.corner * len(candidate.controls) + plan) * len(scenarios) + scenarios.twin
    _, first, shared = np.unique(sharing[among], return_index=True, return_inverse=True)
    run_of, leaders = np.full(len(scenarios), -1), among[first]
    run_of[among] = shared
    scenario, place = np.divmod(watched, np.prod(problem.shape[1:]))
    orders = [
        Order(
            plan[s], scenarios.corner[s], scenarios.events[s], excused, place[run_of[scenario] == n]
        )
        for n, (s, excused) in enumerate(
            zip(leaders, demands.waivers.of(problem, leaders), strict=True)
        )
    ]
    return Findings(problem, simulate(problem, candidate, demands, orders, loop), run_of)


def simulate(
    problem: Problem, candidate: Candidate, demands: Demands, orders: list[Order], loop: Loop
) -> RunResults:
    """As many runs to a task as fill the simulator's lanes, and only the plans that they need."""
    batches = [orders[first : first + LANES] for first in range(0, len(orders), LANES)]
    bare = replace(demands, waivers=Waivers())
    tasks = [(candidate.with_plans(np.array([o.plan for o in b])), bare, b) for b in batches]
    return RunResults.join(loop.map(_simulate, problem, tasks))


def _simulate(problem: Problem, task: tuple[Candidate, Demands, list[Order]]) -> RunResults:
    plans, demands, orders = task
    limits, corners = problem.limits, np.array([order.corner for order in orders])
    runs = problem.accurate.runs(plans, corners, [order.events for order in orders])
    trace, parts = run(problem.accurate.mesh, runs), []
    # Run by run, so that the dense arrays of a large network stay in the cache.
    for lane, order in enumerate(orders):
        own, started = (
            trace.only(lane),
            replace(runs, start=runs.start.of_runs(slice(lane, lane + 1))),
        )
        (room,), (slack,) = demands.room_and_slack(
            problem, started, own, order.corner, [order.excused]
        )
        is_noted = slack < limits.noted
        is_noted.flat[order.watched] = True
        place, lowest_mpa = np.flatnonzero(is_noted), own.lowest_mpa.min(axis=(1, 2))
        parts.append(
            RunResults(
                limits.least_by_family(slack.min(axis=0))[None],
                lowest_mpa,
                (lowest_mpa <= EMPTY_MPA) & (not order.excused),
                own.least_compressor_flow_kg_s,
                np.array([len(place)]),
                place,
                room.flat[place],
                slack.flat[place],
                limits.moments(own, order.corner).flat[place],
            )
        )
    return RunResults.join(parts)

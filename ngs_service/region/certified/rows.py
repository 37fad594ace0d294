"""The master's rows: which limits it is told of, and their sensitivities at the last candidate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.sensitivities import (
    Quantities,
    Sensitivities,
    runs_at_a_time,
    sensitivities,
)
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.trial import Trial
from ngs_service.region.contingency import HIGH
from ngs_service.region.loop import Loop

_ROWS_TO_A_TASK = 4 * LANES  # enough to pay for the run forward, and few enough to share out
_STEPS_START = 0.02  # a worst moment this early in a step is the last step's end

Digest = Callable[[Problem, Candidate, Ints, Sensitivities], tuple[Floats, ...]]
"""What a worker keeps of the sensitivities of some limits' room. A module's function."""


@dataclass(frozen=True)
class Rows:
    """Each row's slack, and its sensitivities [row, step, unit or control or load]."""

    keys: Ints
    plan: Ints
    slack: Floats
    to_low: Floats
    to_high: Floats
    to_controls: Floats
    to_shedding: Floats


def nearly_binding(findings: Findings, plan_of: Ints, near: float, overshoot: float = 0) -> Ints:
    """The keys of the limits with less slack than `near`, or of those that stand for them.

    Of the contingencies that share a plan, the worst at each limit stands for the rest.
    """
    problem, scenarios, picked = findings.problem, findings.problem.scenarios, []
    size, plan = int(np.prod(problem.shape[1:])), plan_of[scenarios.contingency]
    close = np.flatnonzero(findings.least_slack < near + overshoot)
    close = close[np.unique([plan[close], findings.run_of[close]], axis=1, return_index=True)[1]]
    for each in np.unique(plan[close]):
        keys, entries = findings.entries(close[plan[close] == each])
        order = np.argsort(findings.results.slack[entries], kind="stable")
        keys, entries = keys[order], entries[order]
        places, worst = np.unique(
            scenarios.corner[keys // size] * size + keys % size, return_index=True
        )
        slack = np.full((2, *problem.shape[1:]), np.inf)
        slack.flat[places] = findings.results.slack[entries[worst]]
        picked.append(keys[worst][problem.limits.stand_ins(slack, near, overshoot).flat[places]])
    return np.concatenate([np.zeros(0, int), *picked])


def in_every_step(problem: Problem, keys: Ints) -> Ints:
    """[step, key]"""
    scenario, _, limit = np.unravel_index(keys, problem.shape)
    return np.ravel_multi_index(
        (scenario, np.arange(problem.shape[1])[:, None], limit), problem.shape
    )


def with_dips_in_every_step(findings: Findings, broken: Ints, near: float) -> Ints:
    """Where a dip within one step is broken, the same node's near dips in every step.

    Curing one such dip alone would move the jump that causes it to the step before.
    """
    problem = findings.problem
    dips = in_every_step(
        problem, broken[problem.limits.is_quick[broken % problem.shape[2]]]
    ).ravel()
    return np.union1d(broken, dips[findings.slack(dips) < near])


def linearise(at: Trial, keys: Ints, loop: Loop) -> Rows:
    problem, candidate = at.findings.problem, at.candidate
    scenario, step, limit = np.unravel_index(keys, problem.shape)
    corner, plan = (
        problem.scenarios.corner[scenario],
        candidate.plan_of[problem.scenarios.contingency[scenario]],
    )
    like = candidate.low_kg_s, candidate.controls[0], candidate.shed_kg_s[0]
    to_burn, to_controls, to_shedding = differentiate(
        candidate, at.findings, keys, loop, _for_master, [each.shape for each in like]
    )
    is_high, to_width = (corner == HIGH)[:, None, None], -at.surges.to_width(corner, step, limit)
    to_low, to_high = to_burn * ~is_high - to_width, to_burn * is_high + to_width
    slack = np.minimum(at.findings.slack(keys), 1e3)
    return Rows(keys, plan, slack, to_low, to_high, to_controls, to_shedding)


def _for_master(
    problem: Problem, candidate: Candidate, limit: Ints, found: Sensitivities
) -> tuple[Floats, ...]:
    shed_nodes = problem.network.load_node[candidate.shed_loads]
    return found.to_burn, found.to_controls, -found.to_draw[..., shed_nodes]


def differentiate(
    candidate: Candidate,
    findings: Findings,
    keys: Ints,
    loop: Loop,
    digest: Digest,
    shapes: list[tuple[int, ...]],
) -> list[Floats]:
    """The digest, in arrays of these `shapes` for each of the sorted `keys`.

    The coarse mesh does for all but the quick limits.
    """
    problem = findings.problem
    scenario, _, limit = np.unravel_index(keys, problem.shape)
    is_quick, moment = problem.limits.is_quick[limit], np.ones(len(keys))
    moment[is_quick] = _moments(findings, keys[is_quick])
    batches = [
        rows[batch]
        for rows, simulator in (
            (is_quick.nonzero()[0], problem.accurate),
            ((~is_quick).nonzero()[0], problem.coarse),
        )
        for batch in _batches(scenario[rows], runs_at_a_time(simulator.mesh))
    ]
    tasks = [(candidate, keys[rows], moment[rows], digest) for rows in batches]
    arrays = [np.empty((len(keys), *shape)) for shape in shapes]
    for rows, parts in zip(batches, loop.map(_differentiate, problem, tasks), strict=True):
        for array, part in zip(arrays, parts, strict=True):
            array[rows] = part
    return arrays


def _moments(findings: Findings, keys: Ints) -> Floats:
    """When in its step each dip comes; if it has none now, when the nearest step's does."""
    every = in_every_step(findings.problem, keys).T
    moments = findings.at(every.ravel(), findings.results.moment, 1.0).reshape(every.shape)
    has_no_dip = (moments <= _STEPS_START) | (moments >= 1)
    steps_away = np.abs(every - keys[:, None]) // findings.problem.shape[2]
    return moments[np.arange(len(keys)), (steps_away + every.shape[1] * has_no_dip).argmin(axis=1)]


def _batches(scenario: Ints, most_runs: int) -> list[slice]:
    batches, first, rank = [], 0, np.unique(scenario, return_inverse=True)[1]
    while first < len(rank):
        last = min(int(np.searchsorted(rank, rank[first] + most_runs)), first + _ROWS_TO_A_TASK)
        batches.append(slice(first, last))
        first = last
    return batches


def _differentiate(
    problem: Problem, task: tuple[Candidate, Ints, Floats, Digest]
) -> tuple[Floats, ...]:
    candidate, keys, moment, digest = task
    limits, (scenario, step, limit) = problem.limits, np.unravel_index(keys, problem.shape)
    simulator = problem.accurate if limits.is_quick[limit[0]] else problem.coarse
    scenarios, run = np.unique(scenario, return_inverse=True)
    wanted = Quantities(run, limits.is_flow[limit], limits.element[limit], step, moment)
    found = sensitivities(simulator.mesh, problem.runs(candidate, scenarios, simulator), wanted)
    weight = limits.weight[problem.scenarios.corner[scenario], limit, None, None]
    of_room = Sensitivities(
        weight * found.to_draw, weight * found.to_burn, weight * found.to_controls
    )
    return digest(problem, candidate, limit, of_room)

"""The sensitivities of some limits' room at a trial, found on the workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.sensitivities import Sensitivities, runs_at_a_time, sensitivities
from ngs_service.physics.transient import run
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.starvation import rationed
from ngs_service.region.certified.trial import Trial
from ngs_service.region.contingency import HIGH
from ngs_service.region.loop import Loop

SINGLE: Any = np.float32
"""Enough for sensitivities, which are most of a large network's memory."""

_ROWS_TO_A_TASK = 4 * LANES  # enough to pay for the run forward, and few enough to share out
_STEPS_START = 0.02  # a worst moment this early in a step is the last step's end

Digest = Callable[[Problem, Candidate, Ints, Sensitivities], tuple[Floats, ...]]
"""What a worker keeps of the sensitivities. A module's function."""


@dataclass(frozen=True)
class _Task:
    candidate: Candidate
    keys: Ints
    moment: Floats
    is_emptied: Flags
    is_fine: bool
    digest: Digest


def differentiate(
    at: Trial,
    keys: Ints,
    loop: Loop,
    digest: Digest,
    shapes: list[tuple[int, ...]],
    needs_fine: Flags,
) -> list[Floats]:
    """For each of the `keys`: the digest, in arrays of these `shapes`, and then the room
    that its tangent predicts if its run empties a pipe, or else infinity."""
    findings, problem = at.findings, at.findings.problem
    scenario, place = np.divmod(keys, size := np.prod(problem.shape[1:]))
    # Twins whose plans are still alike have the same run, and so the same rows.
    _, first, same = np.unique(findings.run_of[scenario] * size + place, True, True)
    keys, needs_fine = keys[first], needs_fine[first]
    scenario, _, limit = np.unravel_index(keys, problem.shape)
    is_quick, moment = problem.limits.is_quick[limit], np.ones(len(keys))
    moment[is_quick] = _moments(findings, keys[is_quick])
    runs = findings.run_of[scenario]
    is_emptied, batches, tasks = findings.is_emptied[scenario], [], []
    for is_fine, simulator in ((True, problem.accurate), (False, problem.coarse)):
        own = np.flatnonzero(needs_fine == is_fine)
        for rows in (own[each] for each in _batches(runs[own], runs_at_a_time(simulator.mesh))):
            batches.append(rows)
            tasks.append(
                _Task(at.candidate, keys[rows], moment[rows], is_emptied[rows], is_fine, digest)
            )
    arrays = [np.empty((len(keys), *shape), SINGLE) for shape in (*shapes, ())]
    for rows, parts in zip(batches, loop.map(_differentiate, problem, tasks), strict=True):
        for array, part in zip(arrays, parts, strict=True):
            array[rows] = part
        loop.check_time()
    return [array[same] for array in arrays]


def _moments(findings: Findings, keys: Ints) -> Floats:
    """When in its step each dip comes; if it has none now, when the nearest step's does."""
    every = findings.problem.in_every_step(keys).T
    moments = findings.at(every.ravel(), findings.results.moment, 1.0).reshape(every.shape)
    has_no_dip = (moments <= _STEPS_START) | (moments >= 1)
    steps_away = np.abs(every - keys[:, None]) // findings.problem.shape[2]
    return moments[np.arange(len(keys)), (steps_away + every.shape[1] * has_no_dip).argmin(axis=1)]


def _batches(runs: Ints, most_runs: int) -> list[slice]:
    batches, first, rank = [], 0, np.unique(runs, return_inverse=True)[1]
    while first < len(rank):
        last = min(int(np.searchsorted(rank, rank[first] + most_runs)), first + _ROWS_TO_A_TASK)
        batches.append(slice(first, last))
        first = last
    return batches


def _differentiate(problem: Problem, task: _Task) -> tuple[Floats, ...]:
    limits, (scenario, step, limit) = problem.limits, np.unravel_index(task.keys, problem.shape)
    simulator = problem.accurate if task.is_fine else problem.coarse
    scenarios, lane = np.unique(scenario, return_inverse=True)
    mesh, runs = simulator.mesh, problem.runs(task.candidate, scenarios, simulator)
    fed = rationed(mesh, runs) if task.is_emptied.any() else runs
    found = sensitivities(mesh, fed, limits.quantities(lane, step, limit, task.moment))
    corner = problem.scenarios.corner[scenario]
    weight = limits.weight[corner, limit, None, None]
    slopes = Sensitivities(
        weight * found.to_draw, weight * found.to_burn, weight * found.to_controls
    )
    room = np.full(len(limit), np.inf)
    if fed is not runs:
        assert runs.draw_kg_s is not None
        assert fed.draw_kg_s is not None
        at_ration = limits.room(run(mesh, fed), HIGH)[lane, step, limit]
        by_units = slopes.to_burn * (runs.burn_kg_s - fed.burn_kg_s)[lane]
        by_loads = slopes.to_draw * (runs.draw_kg_s - fed.draw_kg_s)[lane]
        tangent = limits.straightened(np.minimum(at_ration, 1e3), corner, limit)
        tangent += by_units.sum(axis=(1, 2)) + by_loads.sum(axis=(1, 2))
        room[task.is_emptied] = tangent[task.is_emptied]
    digest = task.digest(problem, task.candidate, limit, slopes)
    return tuple(each.astype(SINGLE) for each in (*digest, room))

"""The master's rows: which limits it is told of, and their sensitivities at the last candidate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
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
_DEAR_POINT_STEPS = 1e8  # about a second; below it, exact sensitivities save more than they cost
# A row is steep if the units' ranges would move it by more than any pipe holds. It keeps a share of
# that to spare, which costs the units the same share of their ranges.
_STEEP_MPA, _STEEPEST_MPA, _STEEP_SHARE = 5.0, 50.0, 0.01
_RINGING_MPA = 1e-3  # of allowance; a fifth of the margin
_STALE_MPA = 0.04  # of what a candidate's changes do to a row, and a few % of its sensitivities

Digest = Callable[[Problem, Candidate, Ints, Sensitivities], tuple[Floats, ...]]
"""What a worker keeps of the sensitivities of some limits' room. A module's function."""


@dataclass(frozen=True)
class Rows:
    """Each row's slack, and its sensitivities [row, step, unit or control or load]."""

    keys: Ints
    plan: Ints
    slack: Floats
    steep_spare: Floats
    """More slack to aim for, near a floor so low that the pressure is about to collapse."""
    to_low: Floats
    to_high: Floats
    to_widest: Floats
    """To each unit's widest step, through the allowance for surges. It has one step."""
    to_controls: Floats
    to_shedding: Floats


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


class Linearisation:
    """Where rows are dear, each keeps its sensitivities until the candidate has moved it far."""

    def __init__(self) -> None:
        self._keys: Ints = np.zeros(0, int)
        self._to_inputs: list[Floats] = []
        self._inputs: list[Floats] = []
        """Per row, the burn, controls and shedding at which its sensitivities were found."""

    def rows(self, at: Trial, keys: Ints, loop: Loop) -> Rows:
        problem, candidate = at.findings.problem, at.candidate
        scenario, step, limit = np.unravel_index(keys, problem.shape)
        corner = problem.scenarios.corner[scenario]
        plan = candidate.plan_of[problem.scenarios.contingency[scenario]]
        is_high = (corner == HIGH)[:, None, None]
        burn_kg_s = np.where(is_high, candidate.high_kg_s, candidate.low_kg_s)
        inputs = [burn_kg_s, candidate.controls[plan], candidate.shed_kg_s[plan]]
        is_fine = _needs_fine_mesh(at, keys)
        kept, old = self._still_true(keys, inputs, ~is_fine & _is_dear(problem, len(keys)))
        new, to_inputs = np.setdiff1d(np.arange(len(keys)), kept), list(map(np.empty_like, inputs))
        shapes = [each.shape[1:] for each in inputs]
        arrays = differentiate(at, keys[new], loop, _for_master, shapes, is_fine[new])
        for n, found in enumerate(arrays):
            to_inputs[n][new] = found
            if len(kept):
                to_inputs[n][kept], inputs[n][kept] = self._to_inputs[n][old], self._inputs[n][old]
        self._keys, self._to_inputs, self._inputs = keys, to_inputs, inputs

        (to_burn, *to_plan), slack = to_inputs, np.minimum(at.findings.slack(keys), 1e3)
        slack = problem.limits.straightened(slack, corner, limit)
        to_width = -at.surges.to_width(corner, step, limit)[:, None]
        is_first = (step == 0)[:, None, None]
        to_first = to_width * is_first * (np.arange(problem.network.steps) == 0)[:, None]
        to_low, to_high = to_burn * ~is_high - to_first, to_burn * is_high + to_first
        swing_mpa = np.abs(to_burn).sum(axis=1) @ problem.network.units.range_kg_s
        steep_spare = _STEEP_SHARE * np.clip(swing_mpa - _STEEP_MPA, 0, _STEEPEST_MPA)
        return Rows(keys, plan, slack, steep_spare, to_low, to_high, to_width * ~is_first, *to_plan)

    def _still_true(self, keys: Ints, inputs: list[Floats], may_keep: Flags) -> tuple[Ints, Ints]:
        """Such rows' places among the `keys`, and among the last ones."""
        _, new, old = np.intersect1d(keys, self._keys, True, return_indices=True)
        moved_mpa = np.zeros(len(new))
        for to_input, then, now in zip(self._to_inputs, self._inputs, inputs, strict=False):
            moved_mpa += np.abs(to_input[old] * (now[new] - then[old])).sum(axis=(1, 2))
        is_kept = may_keep[new] & (moved_mpa < _STALE_MPA)
        return new[is_kept], old[is_kept]


def _for_master(
    problem: Problem, candidate: Candidate, limit: Ints, found: Sensitivities
) -> tuple[Floats, ...]:
    shed_nodes = problem.network.load_node[candidate.shed_loads]
    return found.to_burn, found.to_controls, -found.to_draw[..., shed_nodes]


def differentiate(
    at: Trial,
    keys: Ints,
    loop: Loop,
    digest: Digest,
    shapes: list[tuple[int, ...]],
    needs_fine: Flags,
) -> list[Floats]:
    """The digest, in arrays of these `shapes` for each of the sorted `keys`."""
    findings, problem = at.findings, at.findings.problem
    scenario, _, limit = np.unravel_index(keys, problem.shape)
    is_quick, moment = problem.limits.is_quick[limit], np.ones(len(keys))
    moment[is_quick] = _moments(findings, keys[is_quick])
    batches, tasks = [], []
    for is_fine, simulator in ((True, problem.accurate), (False, problem.coarse)):
        own = np.flatnonzero(needs_fine == is_fine)
        for rows in (own[each] for each in _batches(scenario[own], runs_at_a_time(simulator.mesh))):
            batches.append(rows)
            tasks.append((at.candidate, keys[rows], moment[rows], is_fine, digest))
    arrays = [np.empty((len(keys), *shape)) for shape in shapes]
    for rows, parts in zip(batches, loop.map(_differentiate, problem, tasks), strict=True):
        for array, part in zip(arrays, parts, strict=True):
            array[rows] = part
    return arrays


def _is_dear(problem: Problem, rows: int) -> bool:
    mesh = problem.accurate.mesh
    return rows * mesh.points * mesh.substeps * problem.network.steps > _DEAR_POINT_STEPS


def _needs_fine_mesh(at: Trial, keys: Ints) -> Flags:
    """The quick limits do. Where rows are dear, that is afforded only if their pipes ring."""
    problem, rings = at.findings.problem, at.demands.allowance.max(axis=(0, 1)) > _RINGING_MPA
    is_afforded = rings | (not _is_dear(problem, len(keys)))
    return (problem.limits.is_quick & is_afforded)[keys % problem.limits.count]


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
    problem: Problem, task: tuple[Candidate, Ints, Floats, bool, Digest]
) -> tuple[Floats, ...]:
    candidate, keys, moment, is_fine, digest = task
    limits, (scenario, step, limit) = problem.limits, np.unravel_index(keys, problem.shape)
    simulator = problem.accurate if is_fine else problem.coarse
    scenarios, run = np.unique(scenario, return_inverse=True)
    where = np.where(limits.is_flow, limits.element, limits.node)[limit]
    wanted = Quantities(run, limits.is_flow[limit], where, step, moment)
    found = sensitivities(simulator.mesh, problem.runs(candidate, scenarios, simulator), wanted)
    weight = limits.weight[problem.scenarios.corner[scenario], limit, None, None]
    of_room = Sensitivities(
        weight * found.to_draw, weight * found.to_burn, weight * found.to_controls
    )
    return digest(problem, candidate, limit, of_room)

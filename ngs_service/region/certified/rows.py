"""The master's rows: which limits it is told of, and their sensitivities at the last candidate.

A row is named by its key, the flat index of its limit in [contingency, corner, step, limit].
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.sensitivities import Quantities, sensitivities
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.trial import Trial
from ngs_service.region.contingency import HIGH
from ngs_service.region.limits import Limits
from ngs_service.region.workers import Workers

_DIP_MPA = 2e-5
_MOST_NEW_NODES = 12


@dataclass(frozen=True)
class Rows:
    """Each row's slack, and its sensitivities [row, step, unit or control or load]."""

    keys: Ints
    contingency: Ints
    slack: Floats
    in_low: Floats
    in_high: Floats
    in_controls: Floats
    in_shed: Floats


def nearly_binding(
    limits: Limits, slack: Floats, plan_of: Ints, near: float, near_flow: float
) -> Ints:
    """The keys of the limits with less slack than `near`, or `near_flow` for a well.

    Some stand for others: the worst of the contingencies that share a plan for the rest, a node for
    its better-off neighbours, and a step's ends for its worst moment unless that dips below both.
    """
    keys = []
    for plan in np.unique(plan_of):
        members = np.flatnonzero(plan_of == plan)
        worst = slack[members].min(axis=0) if len(members) > 1 else slack[members[0]]
        corner, step, limit = np.nonzero(limits.stand_ins(worst, near, near_flow - near))
        contingency = members[slack[members[:, None], corner, step, limit].argmin(axis=0)]
        keys.append(np.ravel_multi_index((contingency, corner, step, limit), slack.shape))
    return np.concatenate(keys)


def with_dips_in_every_step(limits: Limits, slack: Floats, broken: Ints, near: float) -> Ints:
    """Where a dip within one step is broken, the same node's near dips in every step.

    Curing one such dip alone would move the jump that causes it to the step before.
    """
    contingency, corner, _, limit = np.unravel_index(
        broken[limits.is_quick[broken % slack.shape[-1]]], slack.shape
    )
    every_step = np.arange(slack.shape[2])[:, None]
    others = np.ravel_multi_index((contingency, corner, every_step, limit), slack.shape).ravel()
    return np.union1d(broken, others[slack.flat[others] < near])


def linearise(problem: Problem, at: Trial, keys: Ints, workers: Workers) -> Rows:
    """Rows for sorted `keys`. All but the quick ones use the coarse mesh."""
    limits, candidate = problem.limits, at.candidate
    contingency, corner, step, limit = np.unravel_index(keys, at.slack.shape)
    node, is_flow, is_quick = limits.node[limit], limits.is_flow[limit], limits.is_quick[limit]
    element, share = limits.element[limit], np.ones(len(keys))
    share[is_quick] = _dip_moments(
        at.findings.worst_at[contingency, corner, :, node][is_quick], step[is_quick]
    )

    batches = [
        rows[batch]
        for rows in (np.flatnonzero(is_quick), np.flatnonzero(~is_quick))
        for batch in _batches(2 * contingency[rows] + corner[rows])
    ]
    tasks = []
    for rows in batches:
        corners, run = np.unique(2 * contingency[rows] + corner[rows], return_inverse=True)
        wanted = Quantities(run, is_flow[rows], element[rows], step[rows], share[rows])
        tasks.append((candidate.only(corners // 2), corners % 2, wanted, is_quick[rows[0]]))
    in_burn, in_controls, in_shed = (
        np.empty((len(keys), *like.shape[-2:]))
        for like in (candidate.low_kg_s, candidate.controls, candidate.shed_kg_s)
    )
    for rows, parts in zip(batches, workers.map(_slopes, problem, tasks), strict=True):
        weight = limits.weight[corner[rows], limit[rows], None, None]
        in_burn[rows], in_controls[rows], in_shed[rows] = (weight * part for part in parts)

    high, in_width = (corner == HIGH)[:, None, None], -at.surges.sensitivities(corner, step, limit)
    in_low, in_high = in_burn * ~high - in_width, in_burn * high + in_width
    return Rows(
        keys, contingency, at.slack.flat[keys].astype(float), in_low, in_high, in_controls, in_shed
    )


def _dip_moments(worst_at: Floats, step: Ints) -> Floats:
    """When in its step each row's dip comes; if it has none now, when the nearest step's does."""
    is_inside = (worst_at > 0.02) & (worst_at < 1)
    distance = np.abs(np.arange(worst_at.shape[1]) - step[:, None]) + 1000 * ~is_inside
    return worst_at[np.arange(len(step)), distance.argmin(axis=1)]


def _batches(corner: Ints) -> list[slice]:
    """Runs of rows that span `LANES` corners at most, and are small enough to share out."""
    batches, first, rank = [], 0, np.unique(corner, return_inverse=True)[1]
    while first < len(rank):
        last = min(int(np.searchsorted(rank, rank[first] + LANES)), first + 4 * LANES)
        batches.append(slice(first, last))
        first = last
    return batches


def _slopes(
    problem: Problem, task: tuple[Candidate, Ints, Quantities, bool]
) -> tuple[Floats, Floats, Floats]:
    candidate, sides, wanted, is_quick = task
    network, simulator = problem.network, problem.accurate if is_quick else problem.coarse
    runs = simulator.corners(candidate, np.arange(len(sides)), sides)
    found = sensitivities(simulator.mesh, runs, wanted)
    shed_nodes = network.load_node[: candidate.shed_kg_s.shape[-1]]
    return found.to_burn, found.to_controls, -found.to_draw[..., shed_nodes]

"""The master's rows: which limits it is told of, and their slopes at the last candidate.

A row is named by its key, the flat index of its limit in [condition, side, step, limit].
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.sensitivities import Quantities, sensitivities
from ngs_service.region.certified.limits import HIGH, Limits
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.trial import Trial
from ngs_service.region.workers import Workers

_DIP_MPA = 2e-5
_MOST_NEW_NODES = 12


@dataclass(frozen=True)
class Rows:
    """Each row's slack, and its slopes [row, step, unit or control or load]."""

    keys: Ints
    condition: Ints
    slack: Floats
    in_low: Floats
    in_high: Floats
    in_controls: Floats
    in_shed: Floats


def nearly_binding(
    limits: Limits, slack: Floats, plan_of: Ints, near: float, near_flow: float
) -> Ints:
    """The keys of the limits with less slack than `near`, or `near_flow` for a well.

    Some stand for others: the worst of the conditions that share a plan for the rest, a node for
    its better-off neighbours, and a step's ends for its worst moment unless that dips below both.
    """
    nodes, neighbours, keys = limits.nodes, limits.neighbours, []
    for plan in np.unique(plan_of):
        members = np.flatnonzero(plan_of == plan)
        worst = slack[members].min(axis=0) if len(members) > 1 else slack[members[0]]
        at_end, within = worst[..., :nodes], worst[..., nodes : 2 * nodes]
        at_start = np.concatenate([np.full_like(at_end[:, :1], np.inf), at_end[:, :-1]], axis=1)
        within = np.where(within < np.minimum(at_start, at_end) - _DIP_MPA, within, np.inf)
        picked = [_hollows(values, neighbours, near) for values in (at_end, within)]
        picked.append(worst[..., 2 * nodes :] < near_flow)
        side, step, limit = np.nonzero(np.concatenate(picked, axis=-1))
        condition = members[slack[members[:, None], side, step, limit].argmin(axis=0)]
        keys.append(np.ravel_multi_index((condition, side, step, limit), slack.shape))
    return np.concatenate(keys)


def _hollows(slack: Floats, neighbours: Ints, near: float) -> np.ndarray:
    """Where, in [side, step, node], a node is near its limit and no neighbour is nearer."""
    side, step, node = np.nonzero(slack < near)
    around = slack[side[:, None], step[:, None], neighbours[node]].min(axis=1, initial=np.inf)
    depth = np.full(slack.shape, np.inf)
    depth[side, step, node] = np.where(slack[side, step, node] <= around, around, np.inf)
    deepest = np.sort(depth, axis=-1)[..., :_MOST_NEW_NODES][..., -1:]
    return np.isfinite(depth) & (depth <= deepest)


def with_sister_dips(limits: Limits, slack: Floats, broken: Ints, near: float) -> Ints:
    """Where a dip within one step is broken, the same node's near dips in every step.

    Curing one such dip alone would move the jump that causes it to the step before.
    """
    condition, side, _, limit = np.unravel_index(
        broken[limits.is_dip[broken % slack.shape[-1]]], slack.shape
    )
    every_step = np.arange(slack.shape[2])[:, None]
    sisters = np.ravel_multi_index((condition, side, every_step, limit), slack.shape).ravel()
    return np.union1d(broken, sisters[slack.flat[sisters] < near])


def linearise(problem: Problem, at: Trial, keys: Ints, workers: Workers) -> Rows:
    """Rows for sorted `keys`. Slopes are the coarse mesh's, but for dips, which are too quick."""
    limits, candidate = problem.limits, at.candidate
    condition, side, step, limit = np.unravel_index(keys, at.slack.shape)
    node, is_flow, is_dip = limits.node[limit], limits.is_flow[limit], limits.is_dip[limit]
    element, share = np.where(is_flow, limit - 2 * limits.nodes, node), np.ones(len(keys))
    share[is_dip] = _dip_moments(
        at.findings.worst_at[condition, side, :, node][is_dip], step[is_dip]
    )

    batches = [
        rows[batch]
        for rows in (np.flatnonzero(is_dip), np.flatnonzero(~is_dip))
        for batch in _batches(2 * condition[rows] + side[rows])
    ]
    tasks = []
    for rows in batches:
        corners, run = np.unique(2 * condition[rows] + side[rows], return_inverse=True)
        wanted = Quantities(run, is_flow[rows], element[rows], step[rows], share[rows])
        tasks.append((candidate.only(corners // 2), corners % 2, wanted, is_dip[rows[0]]))
    in_burn, in_controls, in_shed = (
        np.empty((len(keys), *like.shape[-2:]))
        for like in (candidate.low_kg_s, candidate.controls, candidate.shed_kg_s)
    )
    for rows, parts in zip(batches, workers.map(_slopes, problem, tasks), strict=True):
        weight = limits.weight[side[rows], limit[rows], None, None]
        in_burn[rows], in_controls[rows], in_shed[rows] = (weight * part for part in parts)

    high, in_width = (side == HIGH)[:, None, None], -at.surges.slopes(side, step, limit)
    in_low, in_high = in_burn * ~high - in_width, in_burn * high + in_width
    return Rows(
        keys, condition, at.slack.flat[keys].astype(float), in_low, in_high, in_controls, in_shed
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

"""The master's rows: which limits it is told of, and their slopes at the last candidate.

A row is named by its key, the flat index of its limit in [condition, side, step, limit].
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.transient import Quantities, slopes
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
    step: Ints
    slack: Floats
    in_low: Floats
    in_high: Floats
    in_controls: Floats
    in_shed: Floats


def nearly_binding(limits: Limits, slack: Floats, plan_of: Ints, near: float) -> Ints:
    """The keys of the limits with less slack than `near`, but for those that others stand for.

    The worst of the conditions that share a plan stands for the rest, a node for its better-off
    neighbours, and the ends of a step for its worst moment unless that dips below both.
    """
    nodes, neighbours, keys = limits.nodes, limits.neighbours, []
    for plan in np.unique(plan_of):
        members = np.flatnonzero(plan_of == plan)
        worst = slack[members].min(axis=0) if len(members) > 1 else slack[members[0]]
        at_end, within = worst[..., :nodes], worst[..., nodes : 2 * nodes]
        at_start = np.concatenate([np.full_like(at_end[:, :1], np.inf), at_end[:, :-1]], axis=1)
        within = np.where(within < np.minimum(at_start, at_end) - _DIP_MPA, within, np.inf)
        picked = [_hollows(values, neighbours, near) for values in (at_end, within)]
        picked.append(worst[..., 2 * nodes :] < near)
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


def linearise(problem: Problem, at: Trial, keys: Ints, workers: Workers) -> Rows:
    """Rows with the accurate grid's slack and the coarse grid's slopes. `keys` is sorted."""
    candidate, findings, surges, slack = at.candidate, at.findings, at.surges, at.slack
    limits = problem.limits
    condition, side, step, limit = np.unravel_index(keys, slack.shape)
    node, is_flow = limits.node[limit], limits.is_flow[limit]
    share = np.where(limit < limits.nodes, 1, findings.worst_at[condition, side, step, node])
    corners, corner = np.unique(2 * condition + side, return_inverse=True)

    tasks = []
    for batch in _batches(corner):
        first, last = corner[batch][[0, -1]]
        wanted = Quantities(
            corner[batch] - first, node[batch], is_flow[batch], step[batch], share[batch]
        )
        run_corners = corners[first : last + 1]
        tasks.append((candidate.only(run_corners // 2), run_corners % 2, wanted))
    parts = workers.map(_slopes, problem, tasks)
    weight = limits.weight[side, limit, None, None]
    in_burn, in_controls, in_shed = (
        weight * np.concatenate([np.empty((0, *like.shape[-2:])), *(part[n] for part in parts)])
        for n, like in enumerate((candidate.low_kg_s, candidate.controls, candidate.shed_kg_s))
    )
    high, in_width = (side == HIGH)[:, None, None], -surges.slopes(side, step, limit)
    in_low, in_high = in_burn * ~high - in_width, in_burn * high + in_width
    return Rows(keys, condition, step, slack.flat[keys], in_low, in_high, in_controls, in_shed)


def _batches(corner: Ints) -> list[slice]:
    """Runs of rows that span `LANES` corners at most, and are small enough to share out."""
    batches, first = [], 0
    while first < len(corner):
        last = min(int(np.searchsorted(corner, corner[first] + LANES)), first + 6 * LANES)
        batches.append(slice(first, last))
        first = last
    return batches


def _slopes(
    problem: Problem, task: tuple[Candidate, Ints, Quantities]
) -> tuple[Floats, Floats, Floats]:
    candidate, sides, wanted = task
    network, simulator = problem.network, problem.coarse
    runs = simulator.corners(candidate, np.arange(len(sides)), sides)
    in_draw, in_controls = map(np.nan_to_num, slopes(simulator.grid, runs, wanted))
    shed_nodes = network.load_node[: candidate.shed_kg_s.shape[-1]]
    return in_draw[..., network.unit_node], in_controls, -in_draw[..., shed_nodes]

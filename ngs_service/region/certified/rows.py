"""The master's rows: the slack of the limits that it is told of, and their sensitivities."""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.sensitivities import Sensitivities
from ngs_service.physics.state import node_mpa
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.slopes import SINGLE, differentiate
from ngs_service.region.certified.trial import Trial
from ngs_service.region.contingency import HIGH
from ngs_service.region.loop import Loop

_DEAR_POINT_STEPS = 1e8  # about a second; below it, exact sensitivities save more than they cost
# A row is steep if the units' ranges would move it by more than any pipe holds. It keeps a share of
# that to spare, which costs the units the same share of their ranges.
_STEEP_MPA, _STEEPEST_MPA, _STEEP_SHARE = 5.0, 50.0, 0.01
_RINGING_MPA = 1e-3  # of allowance; a fifth of the margin
_STALE_MPA = 0.04  # of what a candidate's changes do to a row, and a few % of its sensitivities
_COLLAPSING_SHARE = 0.5  # of the starting pressure; below it, a small error in friction is large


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


def with_dips_in_every_step(findings: Findings, broken: Ints, near: float) -> Ints:
    """Where a dip within one step is broken, the same node's near dips in every step.

    Curing one such dip alone would move the jump that causes it to the step before.
    """
    problem = findings.problem
    dips = problem.in_every_step(broken[problem.limits.is_quick[broken % problem.shape[2]]]).ravel()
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
        tables = (
            np.array([candidate.high_kg_s, candidate.low_kg_s]),
            candidate.controls,
            candidate.shed_kg_s,
        )
        inputs = [
            table.astype(SINGLE)[row]
            for table, row in zip(tables, (corner, plan, plan), strict=True)
        ]
        (to_burn, *to_plan), starved_room = self._slopes(at, keys, inputs, loop)
        loop.check_time()

        slack = problem.limits.straightened(np.minimum(at.findings.slack(keys), 1e3), corner, limit)
        demanded = (at.demands.margin + at.demands.allowance)[corner, step, limit]
        slack = np.minimum(slack, starved_room - demanded)
        to_width = -at.surges.to_width(corner, step, limit)[:, None]
        is_high, is_first = (corner == HIGH)[:, None, None], (step == 0)[:, None, None]
        to_low, to_high = to_burn * ~is_high, to_burn * is_high
        to_low[:, :1] -= to_width * is_first
        to_high[:, :1] += to_width * is_first
        swing_mpa = np.abs(to_burn).sum(axis=1) @ problem.network.units.range_kg_s
        steep_spare = _STEEP_SHARE * np.clip(swing_mpa - _STEEP_MPA, 0, _STEEPEST_MPA)
        return Rows(keys, plan, slack, steep_spare, to_low, to_high, to_width * ~is_first, *to_plan)

    def _slopes(
        self, at: Trial, keys: Ints, inputs: list[Floats], loop: Loop
    ) -> tuple[list[Floats], Floats]:
        """To each of the inputs; and the room that they predict in a run that empties a pipe."""
        is_fine = _needs_fine_mesh(at, keys)
        may_keep = ~is_fine & _is_dear(at.findings.problem, len(keys))
        kept, old = self._still_true(keys, inputs, may_keep)
        new, to_inputs = np.setdiff1d(np.arange(len(keys)), kept), list(map(np.empty_like, inputs))
        shapes, starved_room = [each.shape[1:] for each in inputs], np.full(len(keys), np.inf)
        *arrays, starved_room[new] = differentiate(
            at, keys[new], loop, _for_master, shapes, is_fine[new]
        )
        for n, found in enumerate(arrays):
            to_inputs[n][new] = found
            if len(kept):
                to_inputs[n][kept], inputs[n][kept] = self._to_inputs[n][old], self._inputs[n][old]
        self._keys, self._to_inputs, self._inputs = keys, to_inputs, inputs
        return to_inputs, starved_room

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


def _is_dear(problem: Problem, rows: int) -> bool:
    mesh = problem.accurate.mesh
    return rows * mesh.points * mesh.substeps * problem.network.steps > _DEAR_POINT_STEPS


def _needs_fine_mesh(at: Trial, keys: Ints) -> Flags:
    """Collapsing pressures do, and quick limits: where rows are dear, only those that ring."""
    findings, problem, limits = at.findings, at.findings.problem, at.findings.problem.limits
    scenario, _, limit = np.unravel_index(keys, problem.shape)
    rings = at.demands.allowance.max(axis=(0, 1)) > _RINGING_MPA
    is_quick = limits.is_quick & (rings | (not _is_dear(problem, len(keys))))
    start_mpa = node_mpa(problem.accurate.mesh, problem.accurate.start.lower)[limits.node[limit]]
    mpa = limits.bound[HIGH, limit] + findings.at(keys, findings.results.room, np.inf)
    is_floor = (problem.scenarios.corner[scenario] == HIGH) & ~limits.is_flow[limit]
    is_collapsing = is_floor & (
        (mpa < _COLLAPSING_SHARE * start_mpa) | findings.is_emptied[scenario]
    )
    return is_quick[limit] | is_collapsing

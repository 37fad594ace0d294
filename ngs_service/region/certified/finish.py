"""The last steps: rescue a search that stalled, and undo the moves that a plan does not need."""

from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import ROUND_OFF, Judge, Trial
from ngs_service.region.loop import Loop

_SHRINK_SHARES = (0.01, 0.04, 0.15, 0.5)
_MOST_CONTROL_GROUPS = 6


def shrink_until_safe(judge: Judge, safe: Trial, unsafe: Trial, loop: Loop) -> None:
    """Move a better but unsafe candidate toward a safe one, and show the judge each step."""
    far, near, units = unsafe.candidate, safe.candidate, judge.problem.network.units
    for share in _SHRINK_SHARES:
        if loop.is_out_of_time or judge.best is not safe:
            return
        low, high, controls, shed = (
            getattr(far, name) + share * (getattr(near, name) - getattr(far, name))
            for name in ("low_kg_s", "high_kg_s", "controls", "shed_kg_s")
        )
        blend = Candidate(*units.rounded_kg_s(low, high), far.contingencies, controls, shed)
        judge(blend, examine(judge.problem, blend, loop.workers), unsafe.prices)


def undo_needless_moves(judge: Judge, best: Trial, loop: Loop) -> Trial:
    """Leave controls where they are, and loads served, wherever the simulator finds that safe.

    The moves to undo are those that a leak inherits from a shared plan, or from an earlier round.
    """
    problem, trial = judge.problem, best
    blind, controls = problem.blind_steps, np.arange(trial.candidate.controls.shape[-1])
    at_rest = trial.candidate.controls[0, blind - 1] if blind else problem.network.present_control
    moved = controls[(trial.candidate.controls[:, blind:] != at_rest).any(axis=(0, 1))]
    groups = np.array_split(moved, max(min(len(moved), _MOST_CONTROL_GROUPS), 1))
    for group in [moved[:0], moved, *(groups if len(groups) > 1 else ())]:
        if loop.is_out_of_time:
            break
        plans, shed_kg_s = trial.candidate.controls.copy(), trial.candidate.shed_kg_s.copy()
        plans[:, blind:, group] = at_rest[group]
        if not len(group):
            shed_kg_s[:, blind:] = 0
        trial = _adopt_where_safe(problem, trial, plans, shed_kg_s, loop)
    changed = (trial.findings.room != best.findings.room).any(axis=(1, 2, 3))
    return best if judge.missing_allowance(trial, among=changed).any() else trial


def _adopt_where_safe(
    problem: Problem, trial: Trial, controls: Floats, shed_kg_s: Floats, loop: Loop
) -> Trial:
    old = trial.candidate
    differs = (controls != old.controls).any(axis=(1, 2))
    differs |= (shed_kg_s != old.shed_kg_s).any(axis=(1, 2))
    if not differs.any():
        return trial
    new = replace(old, controls=controls, shed_kg_s=shed_kg_s)
    findings = examine(problem, new.only(np.flatnonzero(differs)), loop.workers)
    is_safe = trial.slack_of(findings).min(axis=(1, 2, 3)) >= -ROUND_OFF
    adopted = np.zeros_like(differs)
    adopted[differs] = is_safe
    controls[~adopted], shed_kg_s[~adopted] = old.controls[~adopted], old.shed_kg_s[~adopted]
    if not adopted.any():
        return trial
    room = trial.findings.room.copy()
    room[adopted] = findings.room[is_safe]
    findings = replace(trial.findings, room=room)
    return replace(trial, candidate=new, findings=findings)

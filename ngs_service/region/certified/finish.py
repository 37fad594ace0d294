"""The last steps: rescue a search that stalled, and undo the moves that a plan does not need."""

from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.problem import NO_EVENT
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Judge, Trial

_SHRINK_SHARES = (0.01, 0.04, 0.15, 0.5)  # of the way back; a stalled search is usually near safe
_MOST_CONTROL_GROUPS = 6  # each costs a pass over the contingencies that move it


def shrink_until_safe(judge: Judge, unsafe: Trial) -> None:
    """Move a better but unsafe candidate toward the best safe one, and show the judge each step."""
    safe, units = judge.best, judge.problem.network.units
    if safe is None or unsafe.is_safe or unsafe.cost > safe.cost:
        return
    far, member = unsafe.candidate, np.zeros(len(unsafe.candidate.controls), int)
    member[far.plan_of] = np.arange(len(far.plan_of))
    near = safe.candidate.with_plans(safe.candidate.plan_of[member])
    for share in _SHRINK_SHARES:
        if judge.best is not safe:
            return
        low, high, controls, shed = (
            getattr(far, name) + share * (getattr(near, name) - getattr(far, name))
            for name in ("low_kg_s", "high_kg_s", "controls", "shed_kg_s")
        )
        low, high = units.rounded_kg_s(low, high)
        blend = replace(far, low_kg_s=low, high_kg_s=high, controls=controls, shed_kg_s=shed)
        judge(blend, prices=unsafe.prices)


def undo_needless_moves(judge: Judge) -> None:
    """Leave controls where they are, and loads served, wherever the simulator finds that safe.

    The moves to undo are those that an event inherits from a shared plan, or from an earlier
    round. A plan keeps what it does against a limit that is waived.
    """
    assert judge.best
    problem, trial, plans = judge.problem, judge.best, judge.best.candidate.controls
    blind, scenarios = problem.blind_steps, problem.scenarios
    at_rest = plans[NO_EVENT, blind - 1] if blind else problem.network.present_control
    moved = np.flatnonzero((plans[:, blind:] != at_rest).any(axis=(0, 1)))
    groups = np.array_split(moved, max(min(len(moved), _MOST_CONTROL_GROUPS), 1))
    waived = scenarios.contingency[judge.waivers.scenarios(problem)]
    free = np.setdiff1d(np.arange(len(problem.contingencies)), waived)
    if NO_EVENT in waived:
        return
    for group in [moved[:0], moved, *(groups if len(groups) > 1 else ())]:
        controls, shed_kg_s = trial.candidate.controls.copy(), trial.candidate.shed_kg_s.copy()
        controls[:, blind:, group] = at_rest[group]
        if not len(group):
            shed_kg_s[:, blind:] = 0
        trial = _adopt_where_safe(judge, trial, controls, shed_kg_s, free)
    changed = np.flatnonzero(trial.findings.run_of != judge.best.findings.run_of)
    if len(changed) and not judge.missing_allowance(trial, changed).any():
        judge.best = trial


def _adopt_where_safe(
    judge: Judge, trial: Trial, controls: Floats, shed_kg_s: Floats, free: Ints
) -> Trial:
    old, scenarios = trial.candidate, judge.problem.scenarios
    differs = (controls != old.controls).any(axis=(1, 2)) | (shed_kg_s != old.shed_kg_s).any(
        axis=(1, 2)
    )
    tried = free[differs[old.plan_of[free]]]
    if not len(tried):
        return trial
    new = replace(old, controls=controls, shed_kg_s=shed_kg_s)
    findings = examine(judge.problem, new, trial.demands, judge.loop, scenarios.of(tried))
    adopted = np.setdiff1d(tried, scenarios.contingency[findings.failing])
    plan_of = old.plan_of + len(controls) * np.isin(np.arange(len(old.plan_of)), adopted)
    both = replace(
        old,
        controls=np.vstack([old.controls, controls]),
        shed_kg_s=np.vstack([old.shed_kg_s, shed_kg_s]),
    )
    used = list(dict.fromkeys(plan_of.tolist()))  # so that the plan for no event stays first
    place = np.zeros(len(both.controls), int)
    place[used] = np.arange(len(used))
    candidate = replace(both.with_plans(np.array(used)), plan_of=place[plan_of])
    return replace(
        trial,
        candidate=candidate,
        findings=trial.findings.overlaid(findings, scenarios.of(adopted)),
    )

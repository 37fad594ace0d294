"""The last steps: rescue a search that stalled, and undo the moves that a plan does not need."""

from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import NO_EVENT, Candidate
from ngs_service.region.certified.subproblem import Haste, examine
from ngs_service.region.certified.trial import Judge, Trial

_SHRINK_SHARES = (0.01, 0.04, 0.15, 0.5)  # of the way back; a stalled search is usually near safe
_MOST_TRIED_SINGLY = 6  # controls; each costs a pass over the contingencies that move it
_NEAREST_CONTROLS = 3, 12  # where there are more: most leaks need the nearest well, or a few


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
        judge.consider(replace(judge.look_at(blend, haste=Haste.GROUPS_LAST), prices=unsafe.prices))


def undo_needless_moves(judge: Judge) -> None:
    """Leave controls where they are, and loads served, wherever the simulator finds that safe.

    The moves to undo are those that an event inherits from a shared plan, or from an earlier
    round. A plan keeps what it does against a limit that is waived.
    """
    assert judge.best
    problem, trial, plans = judge.problem, judge.best, judge.best.candidate.controls
    waived = problem.scenarios.contingency[judge.waivers.scenarios(problem)]
    if NO_EVENT in waived:
        return
    is_free = np.zeros((len(problem.contingencies), 1), bool)
    is_free[problem.scenarios.contingency[trial.findings.run_of >= 0]] = True
    is_free[waived] = False
    every, blind = np.ones(plans.shape[2], bool), problem.blind_steps
    at_rest = plans[NO_EVENT, blind - 1] if blind else problem.network.present_control
    moved = np.flatnonzero((plans[:, blind:] != at_rest).any(axis=(0, 1)))

    def undone(trial: Trial, controls: Flags) -> tuple[Trial, Findings | None]:
        new = _with_controls_at_rest(trial.candidate, is_free & controls, at_rest, blind)
        return _adopt_where_safe(judge, trial, new)

    trial, _ = _adopt_where_safe(judge, trial, _with_loads_served(trial.candidate, is_free, blind))
    trial, unmoved = undone(trial, every)
    if len(moved) > _MOST_TRIED_SINGLY and unmoved:
        rank = _rank_by_distance(unmoved)
        choices = [rank >= count for count in _NEAREST_CONTROLS]
    else:
        choices = [np.arange(len(every)) == control for control in moved if len(moved) > 1]
    for is_undone in choices:
        trial, _ = undone(trial, is_undone)
    changed = np.flatnonzero(trial.findings.run_of != judge.best.findings.run_of)
    if len(changed) and not judge.missing_allowance(trial, changed).any():
        judge.best = trial


def _rank_by_distance(findings: Findings) -> Ints:
    """[contingency, control]: how many controls are nearer to the limit that it breaks most."""
    problem, network = findings.problem, findings.problem.network
    keys, entries = findings.entries(findings.failing)
    worst_last = keys[np.argsort(-findings.results.slack[entries], kind="stable")]
    scenario, _, limit = np.unravel_index(worst_last, problem.shape)
    node = np.zeros(len(problem.contingencies), int)
    node[problem.scenarios.contingency[scenario]] = problem.limits.node[limit]
    distance_m = problem.distances.from_m(network.stations.outlet)[:, network.junction[node]]
    return distance_m.T.argsort(axis=1, kind="stable").argsort(axis=1)


def _with_loads_served(old: Candidate, is_served: Flags, blind: int) -> Candidate:
    new, by_plan = _parted_by(old, is_served)
    new.shed_kg_s[by_plan[:, 0], blind:] = 0
    return new


def _with_controls_at_rest(
    old: Candidate, is_undone: Flags, at_rest: Floats, blind: int
) -> Candidate:
    new, by_plan = _parted_by(old, is_undone)
    new.controls[:, blind:] = np.where(by_plan[:, None], at_rest, new.controls[:, blind:])
    return new


def _parted_by(old: Candidate, choices: Flags) -> tuple[Candidate, Flags]:
    """A copy of each plan for each of its contingencies' choices, and the choices by plan."""
    kinds, plan_of = np.unique(np.column_stack([old.plan_of, choices]), axis=0, return_inverse=True)
    return replace(old.with_plans(kinds[:, 0]), plan_of=plan_of), kinds[:, 1:] > 0


def _adopt_where_safe(judge: Judge, trial: Trial, new: Candidate) -> tuple[Trial, Findings | None]:
    """Each contingency takes its new plan if that is safe. Also what was found of the new plans."""
    old, scenarios = trial.candidate, judge.problem.scenarios
    source = np.zeros(len(new.controls), int)
    source[new.plan_of] = old.plan_of
    is_moved = (new.controls != old.controls[source]).any(axis=(1, 2))
    is_served = (new.shed_kg_s != old.shed_kg_s[source]).any(axis=(1, 2))
    if not len(tried := np.flatnonzero((is_moved | is_served)[new.plan_of])):
        return trial, None
    found = examine(
        judge.problem, new, trial.demands, judge.loop, scenarios.of(tried), last=trial.findings
    )
    adopted = np.setdiff1d(tried, scenarios.contingency[found.failing])
    findings = trial.findings.overlaid(found, scenarios.of(adopted))
    return replace(trial, candidate=old.with_plans_of(new, adopted), findings=findings), found

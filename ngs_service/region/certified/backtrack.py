"""Taking back a plan's last move where it did more harm than good.

A move that opens or shuts a one-way station does what no sensitivity foretells. That concerns one
plan, and should not hold back the box or the other plans. A well's flow is not watched, since it
often passes its limit on the way to a cure.
"""

from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Trial
from ngs_service.region.loop import Loop

_SHARES_KEPT = (1 / 3, 0)
_HARM_MPA = 0.002  # a smaller breach is mended by the next round
_SHRINK, _REGROWTH = 0.25, 1.5  # a round after its move was cut, a plan tries less than was kept


class Backtracking:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._reach = problem, np.ones(len(problem.contingencies))
        self.cut: Ints = np.zeros(0, int)
        """The contingencies whose moves were cut in the last round."""

    def reach(self, candidate: Candidate) -> Floats:
        """Per plan, the share of the trust radius that its next move may use."""
        by_plan = np.ones(len(candidate.controls))
        np.minimum.at(by_plan, candidate.plan_of, self._reach)
        return by_plan

    def mended(self, before: Trial, trial: Trial, watched: Ints, loop: Loop) -> Trial:
        """The trial, with the best part of each move that a plan of one event made."""
        problem, whole = self._problem, trial.candidate
        moves = whole.controls - before.candidate.controls
        moves[:, : problem.blind_steps] = 0
        was, now = (self._breach(each.findings.least_pressure_slack) for each in (before, trial))
        harmed = np.flatnonzero((now > was + _HARM_MPA).any(axis=1))
        harmed = np.intersect1d(harmed[harmed != NO_EVENT], whole.parted)
        harmed, self.cut = harmed[moves[whole.plan_of[harmed]].any(axis=(1, 2))], harmed[:0]
        for share in _SHARES_KEPT:
            if len(harmed):
                kept = before.candidate.controls + (share * moves).round(6)
                shorter = replace(whole, controls=np.where(moves, kept, whole.controls))
                trial, harmed = self._where_better(trial, shorter, harmed, watched, loop)
                self.cut = np.union1d(self.cut, harmed)
        shrunk = _SHRINK * self._reach[self.cut]
        self._reach = np.minimum(_REGROWTH * self._reach, 1)
        self._reach[self.cut] = shrunk
        return trial

    def _where_better(
        self, trial: Trial, other: Candidate, contingencies: Ints, watched: Ints, loop: Loop
    ) -> tuple[Trial, Ints]:
        """With the other's plans for those of the contingencies that they serve better."""
        problem, old = self._problem, trial.findings
        among = problem.scenarios.of(contingencies)
        new = examine(problem, other, trial.demands, loop, among, watched=watched, last=old)
        gain = (self._breach(old.least_slack) - self._breach(new.least_slack)).sum(axis=1)
        better, controls = contingencies[gain[contingencies] > 0], trial.candidate.controls.copy()
        controls[other.plan_of[better]] = other.controls[other.plan_of[better]]
        findings = old.overlaid(new, problem.scenarios.of(better))
        return replace(
            trial, candidate=replace(other, controls=controls), findings=findings
        ), better

    def _breach(self, least_slack: Floats) -> Floats:
        """[contingency, corner], from each scenario's."""
        scenarios, deepest = self._problem.scenarios, np.zeros((len(self._reach), 2))
        np.maximum.at(deepest, (scenarios.contingency, scenarios.corner), -least_slack)
        return deepest

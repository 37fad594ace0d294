"""Judging a simulated candidate: is it safe, and how good is it?"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ngs_service.physics.arrays import Flags, Floats
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.subproblem import Findings
from ngs_service.region.certified.surge import Surges, find_surges
from ngs_service.region.certified.switching import missing_allowance
from ngs_service.region.workers import Workers

ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Trial:
    candidate: Candidate
    findings: Findings
    surges: Surges
    reserve: Floats
    """[corner, step, limit]: the room that must be left, the margin plus the surge allowance."""
    cost: float
    prices: dict[int, float] = field(default_factory=dict)
    """By key, the limits that held the master back when it proposed this candidate."""

    @cached_property
    def slack(self) -> Floats:
        """[contingency, corner, step, limit]: room less the reserve."""
        return self.slack_of(self.findings)

    def slack_of(self, findings: Findings) -> Floats:
        """The slack of other plans for the same box."""
        return findings.room - self.reserve.astype(findings.room.dtype)

    @cached_property
    def worst(self) -> float:
        return float(self.slack.min())

    @property
    def is_safe(self) -> bool:
        return self.worst >= -ROUND_OFF

    def is_better_than(self, other: "Trial") -> bool:
        """Less shedding, or about the same and a lower cost."""
        shed, other_shed = self.candidate.shed_kg_s.sum(), other.candidate.shed_kg_s.sum()
        if abs(shed - other_shed) > 0.02 * other_shed:
            return bool(shed < other_shed)
        return self.cost <= other.cost


class Judge:
    """Keeps the best safe trial that it has seen."""

    def __init__(self, problem: Problem, margin: Floats, workers: Workers) -> None:
        self.problem, self.margin, self.workers = problem, margin, workers
        self.goals = Goals(problem.network)
        self.best: Trial | None = None
        self._surges: Surges | None = None

    def __call__(self, candidate: Candidate, findings: Findings, prices: dict[int, float]) -> Trial:
        self._surges = find_surges(self.problem, candidate, self.workers, self._surges)
        trial = self._trial(candidate, findings, self._surges, prices)
        if not trial.is_safe or (self.best and not trial.is_better_than(self.best)):
            return trial
        missing = self.missing_allowance(trial)
        if missing.any():
            self._surges = self._surges.widened(missing, candidate.width_kg_s)
            return self._trial(candidate, findings, self._surges, prices)
        self.best = trial
        return trial

    def missing_allowance(self, trial: Trial, among: Flags | None = None) -> Floats:
        """Under every contingency, or only those marked in `among`."""
        allowance, room = trial.reserve - self.margin, trial.findings.room
        if not trial.candidate.width_kg_s.any():
            return np.zeros(allowance.shape)
        slack = trial.slack
        if among is not None:
            slack = np.where(among[:, None, None, None], slack, np.inf)
        return missing_allowance(
            self.problem, trial.candidate, room, slack, allowance, self.workers
        )

    def _trial(
        self, candidate: Candidate, findings: Findings, surges: Surges, prices: dict[int, float]
    ) -> Trial:
        reserve = self.margin + surges.allowance(candidate.width_kg_s)
        return Trial(candidate, findings, surges, reserve, self.goals.cost(candidate), prices)

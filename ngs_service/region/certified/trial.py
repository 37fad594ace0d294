"""Judging a candidate: is it safe, and how good is it?"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.demands import Demands, Waivers
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.subproblem import NO_KEYS, examine
from ngs_service.region.certified.surge import Surges, find_surges
from ngs_service.region.certified.switching import missing_allowance
from ngs_service.region.limits import ROUND_OFF
from ngs_service.region.loop import Loop


class Aim(Protocol):
    """What makes one safe candidate better than another."""

    @property
    def least_gain(self) -> float:
        """The least that is worth a plan of its own."""

    def cost(self, candidate: Candidate) -> float: ...

    def tolerance(self, candidate: Candidate) -> float:
        """A difference in cost that is not worth another round."""

    def move_tolerance(self, candidate: Candidate) -> float:
        """A gain that is not worth moving the controls for."""


@dataclass(frozen=True)
class Trial:
    candidate: Candidate
    demands: Demands
    surges: Surges
    findings: Findings
    cost: float
    prices: dict[int, float] = field(default_factory=dict)
    """By key, the limits that held the master back when it proposed this candidate."""

    @cached_property
    def worst(self) -> float:
        return float(self.findings.least_slack.min())

    @property
    def is_safe(self) -> bool:
        return self.worst >= -ROUND_OFF

    @property
    def is_emptied(self) -> bool:
        return bool(self.findings.results.is_emptied.any())


@dataclass
class Judge:
    """Simulates candidates, and keeps the best safe one that it has seen."""

    problem: Problem
    loop: Loop
    aim: Aim
    margin: Floats
    waivers: Waivers = field(default_factory=Waivers)
    surges: Surges | None = None
    best: Trial | None = None
    latest: Findings | None = None
    among: Ints | None = None
    """The only scenarios in which the candidates differ from a confirmed one, if not all."""

    def __call__(
        self,
        candidate: Candidate,
        watched: Ints = NO_KEYS,
        prices: dict[int, float] | None = None,
    ) -> Trial:
        trial = self.look_at(candidate, watched)
        if trial.is_safe and (self.best is None or trial.cost <= self.best.cost):
            missing = self.missing_allowance(trial)
            if missing.any():
                self.surges = trial.surges.widened(missing, candidate)
                trial = self._trial(candidate, self.surges, watched)
            else:
                self.best = replace(trial, prices=prices or {})
        return replace(trial, prices=prices or {})

    def look_at(self, candidate: Candidate, watched: Ints = NO_KEYS) -> Trial:
        """Simulate it, but do not keep it."""
        self.surges = find_surges(self.problem, candidate, self.loop, self.surges)
        return self._trial(candidate, self.surges, watched)

    def watching(self, trial: Trial, keys: Ints) -> Trial:
        """With these limits noted too, so that the master can be told what a long step broke."""
        findings = trial.findings
        missing = keys[np.isinf(findings.at(keys, findings.results.room, np.inf))]
        among = np.unique(np.unravel_index(missing, self.problem.shape)[0])
        if not len(among):
            return trial
        more = examine(
            self.problem,
            trial.candidate,
            trial.demands,
            self.loop,
            among,
            watched=keys,
            last=findings,
        )
        return replace(trial, findings=findings.overlaid(more, among))

    def missing_allowance(self, trial: Trial, among: Ints | None = None) -> Floats:
        """What switching shows the allowance to lack, in every scenario or those `among`."""
        return missing_allowance(trial.candidate, trial.demands, trial.findings, self.loop, among)

    def _trial(self, candidate: Candidate, surges: Surges, watched: Ints) -> Trial:
        demands = Demands(self.margin, surges.allowance(candidate), self.waivers)
        self.latest = examine(
            self.problem,
            candidate,
            demands,
            self.loop,
            self.among,
            watched=watched,
            last=self.latest,
            until_broken=self.best is not None or len(watched) > 0,
        )
        return Trial(candidate, demands, surges, self.latest, self.aim.cost(candidate))

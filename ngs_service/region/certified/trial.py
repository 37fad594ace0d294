"""Judging a candidate: is it safe, and how good is it?"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.demands import Demands, Waivers
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.subproblem import NO_KEYS, Haste, examine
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
        return self.worst >= -ROUND_OFF and not self.findings.is_cut_short


@dataclass
class Judge:
    """Simulates candidates, and keeps the best safe one that it has seen."""

    problem: Problem
    loop: Loop
    aim: Aim
    margin: Floats
    most_spare: Floats | float = np.inf
    """The slack beyond that which a master may aim for."""
    waivers: Waivers = field(default_factory=Waivers)
    surges: Surges | None = None
    best: Trial | None = None
    latest: Findings | None = None
    among: Ints | None = None
    """The only scenarios in which the candidates differ from a confirmed one, if not all."""

    def __call__(self, candidate: Candidate, haste: Haste = Haste.NONE) -> Trial:
        return self.consider(self.look_at(candidate, haste=haste))

    def look_at(
        self, candidate: Candidate, watched: Ints = NO_KEYS, haste: Haste = Haste.NONE
    ) -> Trial:
        """Simulate it, as `examine` does, but do not keep it."""
        self.surges = find_surges(self.problem, candidate, self.loop, self.surges)
        demands = Demands(self.margin, self.surges.allowance(candidate), self.waivers)
        self.latest = examine(
            self.problem,
            candidate,
            demands,
            self.loop,
            self.among,
            watched=watched,
            last=self.latest,
            haste=haste,
        )
        return Trial(candidate, demands, self.surges, self.latest, self.aim.cost(candidate))

    def consider(self, trial: Trial, watched: Ints = NO_KEYS) -> Trial:
        """Keep it if it is the best yet, and switching finds no more surge than it allows for."""
        if not trial.is_safe or (self.best and trial.cost > self.best.cost):
            return trial
        if (missing := self.missing_allowance(trial)).any():
            self.surges = trial.surges.widened(missing, trial.candidate)
            again = self.look_at(trial.candidate, watched, Haste.UNTIL_BROKEN)
            return replace(again, prices=trial.prices)
        self.best = trial
        return trial

    def with_its_waivers(self, trial: Trial) -> Trial:
        """Judge a trial again now that less is asked, which can only help what failed."""
        old = trial.findings
        demands = replace(trial.demands, margin=self.margin, waivers=self.waivers)
        new = examine(self.problem, trial.candidate, demands, self.loop, old.failing, last=old)
        self.latest = old.overlaid(new, old.failing)
        return self.consider(replace(trial, demands=demands, findings=self.latest))

    def watching(self, trial: Trial, keys: Ints) -> Trial:
        """With these limits noted too, so that the master can be told what a long step broke."""
        findings = trial.findings
        missing = keys[np.isinf(findings.at(keys, findings.results.room, np.inf))]
        among = np.unique(self.problem.scenario_of(missing))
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

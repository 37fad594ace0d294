"""The certified method's part in the PC&CG loop: relinearise, propose, simulate, keep the best.

All leaks begin by sharing one plan, so the master needs only the worst of them at each limit.
A leak gains a plan of its own, new columns, when it holds the box back.
"""

import logging
from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.scheme import EMPTY_MPA
from ngs_service.region.certified.master import Master, Proposal, Reach
from ngs_service.region.certified.problem import Candidate
from ngs_service.region.certified.rows import linearise, nearly_binding
from ngs_service.region.certified.subproblem import Findings, batches, simulate_corners
from ngs_service.region.certified.trial import Judge, Trial

NARROW, WHOLE = 0.02, 1.0
"""The widest box that a search may propose, as a share of each unit's range."""

_SHARED_PLAN = -1
_LEAST_SPARE_MPA, _MOST_SPARE_MPA = 2e-4, 2e-3
_NEAR_MPA, _KEPT_MPA = 0.02, 0.04
_TOLERANCE = 2e-3  # of the mean width, and of the costs of the goals before it
_FREE_ROUNDS, _HOPELESS_ROUNDS, _MAX_ROUNDS = 6, 4, 40

log = logging.getLogger(__name__)


class Search:
    """Seeks any safe `NARROW` box; after `widen`, the best box. The judge keeps the result."""

    subproblem = staticmethod(simulate_corners)

    def __init__(self, judge: Judge, first: Candidate, most_spare: Floats | float = np.inf) -> None:
        self.judge, self.problem, self.goals = judge, judge.problem, judge.goals
        self.last: Trial | None = None
        self._master = Master(self.problem, self.goals)
        self._first, self._most_spare = first, np.broadcast_to(most_spare, judge.margin.shape)
        self._plan_of = np.where(first.conditions == 0, 0, _SHARED_PLAN)
        self._keys: Ints = np.empty(0, int)
        self._begin(NARROW)

    def allow_shedding(self) -> None:
        """Go on from the last candidate, with leave to shed load (11)."""
        assert self.last
        shed_kg_s = np.zeros((len(self._plan_of), *self.problem.network.load_kg_s.shape))
        self.last = replace(self.last, candidate=replace(self.last.candidate, shed_kg_s=shed_kg_s))
        self._master = Master(self.problem, self.goals)
        self._begin(NARROW)

    def widen(self) -> None:
        self._begin(WHOLE)

    def _begin(self, width: float) -> None:
        self._reach = Reach(width, radius=1.0, spare=_LEAST_SPARE_MPA)
        self._rounds = self._hopeless_rounds = 0

    @property
    def has_answer(self) -> bool:
        return self.judge.best is not None

    def solve_master(self) -> Proposal:
        if (at := self.last) is None:
            return Proposal(self._first, np.empty(0), violation=0.0, distance=1.0)
        near = nearly_binding(self.problem.limits, at.slack, self._plan_of, _NEAR_MPA)
        self._keys = np.union1d(self._keys[at.slack.flat[self._keys] < _KEPT_MPA], near)
        rows = linearise(self.problem, at, self._keys, self.judge.workers)
        most_spare = self._most_spare.flat[self._keys % self._most_spare.size]
        reach = replace(self._reach, spare=np.minimum(self._reach.spare, most_spare))
        return self._master.solve(at.candidate, rows, self._plan_of, reach)

    def tasks(self, proposal: Proposal) -> list[Candidate]:
        return batches(proposal.candidate)

    def learn(self, proposal: Proposal, findings: list[Findings]) -> bool:
        priced = np.flatnonzero(proposal.prices)
        prices = dict(zip(self._keys[priced].tolist(), proposal.prices[priced], strict=True))
        trial = self.judge(proposal.candidate, Findings.join(findings), prices)
        before, self.last = self.last, trial
        self._rounds += 1
        new_plans = self._give_own_plans(proposal, trial)
        log.debug(
            "slack %.5f, cost %.3f, %d rows, %d plans, predicted violation %.5f, %s",
            *(trial.worst, trial.cost, len(self._keys), len(set(self._plan_of))),
            *(proposal.violation, self._reach),
        )
        if before and before.findings.lowest_mpa > EMPTY_MPA >= trial.findings.lowest_mpa:
            self.last = before  # slopes mean nothing in an emptied pipe
            self._reach = replace(self._reach, radius=proposal.distance / 3)
        elif self._is_done(proposal, trial, new_plans):
            return True
        elif before:
            self._steady(proposal, before, trial, new_plans)
        return self._rounds >= _MAX_ROUNDS or self._hopeless_rounds >= _HOPELESS_ROUNDS

    def _tolerance(self, trial: Trial) -> float:
        return _TOLERANCE * (self.goals.most.size + self.goals.cost_before_volume(trial.candidate))

    def _give_own_plans(self, proposal: Proposal, trial: Trial) -> int:
        condition, _, step, _ = np.unravel_index(self._keys, trial.slack.shape)
        prices = proposal.prices * (step >= self.problem.blind_steps)
        worth = np.bincount(condition, prices, len(self._plan_of)) * _NEAR_MPA
        is_worthy = worth > _TOLERANCE * self.goals.most.size
        promoted = np.flatnonzero((self._plan_of == _SHARED_PLAN) & is_worthy)
        self._plan_of[promoted] = promoted
        return len(promoted)

    def _is_done(self, proposal: Proposal, trial: Trial, new_plans: int) -> bool:
        if self._reach.width < WHOLE:
            return trial.is_safe
        held_back = proposal.distance > 0.999 * self._reach.radius and self._reach.radius < 1
        if new_plans or (held_back and self._rounds < _FREE_ROUNDS):
            return False
        unused_slack = trial.slack.flat[self._keys] - _LEAST_SPARE_MPA
        return trial.is_safe and proposal.prices @ unused_slack < self._tolerance(trial)

    def _steady(self, proposal: Proposal, before: Trial, trial: Trial, new_plans: int) -> None:
        """Once the box has settled, take shorter steps with more to spare, until one is safe."""
        radius, spare = self._reach.radius, _LEAST_SPARE_MPA
        has_settled = abs(trial.cost - before.cost) < 2 * self._tolerance(trial)
        if not trial.is_safe:
            spare = float(np.clip(-trial.worst / 4, _LEAST_SPARE_MPA, _MOST_SPARE_MPA))
        if proposal.violation > 1e-6 and not trial.is_safe and not new_plans:
            self._hopeless_rounds += trial.worst < 0.7 * before.worst
            radius = min(2 * radius, 1)
        elif not new_plans and (has_settled or self._rounds >= _FREE_ROUNDS):
            radius = max(min(radius, proposal.distance) / 2, 0.002)
        self._reach = replace(self._reach, radius=radius, spare=spare)

"""The certified method's part in the PC&CG loop: relinearise, propose, simulate, keep the best.

All leaks begin by sharing one plan, so the master needs only the worst of them at each limit.
A leak gains a plan of its own, new columns, when it holds the box back.
"""

import logging
from collections import deque
from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.columns import Reach
from ngs_service.region.certified.master import Master, Proposal
from ngs_service.region.certified.problem import Candidate
from ngs_service.region.certified.rows import linearise, nearly_binding, with_dips_in_every_step
from ngs_service.region.certified.subproblem import Findings, batches, simulate_corners
from ngs_service.region.certified.trial import Judge, Trial
from ngs_service.region.certified.trust_region import Step, TrustRegion

NARROW, WHOLE = 0.02, 1.0
"""The widest box that a search may propose, as a share of each unit's range."""

_SHARED_PLAN = -1
_NEAR_MPA, _KEPT_MPA = 0.02, 0.04
_ROUNDS_KEPT = 4

log = logging.getLogger(__name__)


class Search:
    """Seeks any safe `NARROW` box; after `widen`, the best box. The judge keeps the result."""

    subproblem = staticmethod(simulate_corners)

    def __init__(self, judge: Judge, first: Candidate, most_spare: Floats | float = np.inf) -> None:
        self.judge, self.problem, self.goals = judge, judge.problem, judge.goals
        self.last: Trial | None = None
        self._master = Master(self.problem, self.goals)
        self._first, self._most_spare = first, np.broadcast_to(most_spare, judge.margin.shape)
        self._plan_of = np.where(first.contingencies == 0, 0, _SHARED_PLAN)
        self._keys: Ints = np.empty(0, int)
        self._recent_keys: deque[Ints] = deque(maxlen=_ROUNDS_KEPT)
        self._width, self._trust = NARROW, TrustRegion(patience=2, is_hurried=True)

    def allow_shedding(self) -> None:
        """Go on from the last candidate, with leave to shed load (11)."""
        assert self.last
        shed_kg_s = np.zeros((len(self._plan_of), *self.problem.network.load_kg_s.shape))
        self.last = replace(self.last, candidate=replace(self.last.candidate, shed_kg_s=shed_kg_s))
        self._master = Master(self.problem, self.goals)
        self._trust = TrustRegion(patience=4, is_hurried=True)

    def widen(self) -> None:
        self._width, self._trust = WHOLE, TrustRegion()

    @property
    def has_answer(self) -> bool:
        return self.judge.best is not None

    def solve_master(self) -> Proposal:
        if (at := self.last) is None:
            return Proposal(self._first, np.empty(0), np.empty(0), distance=0.0)
        still_near = self._keys[at.slack.flat[self._keys] < _KEPT_MPA]
        # A move of a control swings the wells' flows far more than it does the pressures.
        near_flow = _NEAR_MPA + max(-at.worst, 0) * self._flows_matter
        near = nearly_binding(self.problem.limits, at.slack, self._plan_of, _NEAR_MPA, near_flow)
        self._keys = np.unique(np.concatenate([still_near, near, *self._recent_keys]))
        rows = linearise(self.problem, at, self._keys, self.judge.workers)
        most_spare = self._most_spare.flat[self._keys % self._most_spare.size]
        spare = np.minimum(self._trust.spare, most_spare)
        tolerance = self.goals.move_tolerance(at.candidate)
        reach = Reach(self._width, self._trust.radius, spare, tolerance)
        return self._master.solve(at.candidate, rows, self._plan_of, reach)

    @property
    def _flows_matter(self) -> bool:
        is_flow, keys = self.problem.limits.is_flow, self._recent_keys
        return any(is_flow[recent % len(is_flow)].any() for recent in keys)

    def tasks(self, proposal: Proposal) -> list[Candidate]:
        return batches(proposal.candidate)

    def learn(self, proposal: Proposal, findings: list[Findings]) -> bool:
        before, trial = self.last, self._judged(proposal, Findings.join(findings))
        self.last, best = trial, self.judge.best
        log.debug(
            "least slack %.5f, cost %.3f, %d rows, %d plans, radius %.4f",
            *(trial.worst, trial.cost, len(self._keys), len({*self._plan_of}), self._trust.radius),
        )
        if before is None or (self._width == NARROW and trial.is_safe):
            return trial.is_safe
        tolerance = self.goals.tolerance(trial.candidate)
        is_near_best = best is not None and trial.cost < best.cost + tolerance
        step = Step(before, proposal, trial, trial.slack.flat[self._keys], tolerance, is_near_best)
        if self._trust.rejects(step):
            self.last = before
            return self._trust.is_spent
        has_new_plans = self._give_own_plans(proposal, trial)
        if self._trust.has_converged(step) and not has_new_plans:
            return True
        self._trust.advance(step, has_new_plans)
        return self._trust.is_spent

    def _judged(self, proposal: Proposal, findings: Findings) -> Trial:
        """Also keeps, for some rounds, the rows that were priced or broken in this one."""
        limits, priced = self.problem.limits, np.flatnonzero(proposal.prices)
        prices = dict(zip(self._keys[priced].tolist(), proposal.prices[priced], strict=True))
        trial = self.judge(proposal.candidate, findings, prices)
        broken = nearly_binding(limits, trial.slack, self._plan_of, 0, 0)
        broken = with_dips_in_every_step(limits, trial.slack, broken, _NEAR_MPA)
        self._recent_keys.append(np.union1d(self._keys[priced], broken))
        return trial

    def _give_own_plans(self, proposal: Proposal, trial: Trial) -> bool:
        contingency, _, step, _ = np.unravel_index(self._keys, trial.slack.shape)
        prices = proposal.prices * (step >= self.problem.blind_steps)
        worth = np.bincount(contingency, prices, len(self._plan_of)) * _NEAR_MPA
        is_worthy = worth > self.goals.volume_tolerance
        promoted = np.flatnonzero((self._plan_of == _SHARED_PLAN) & is_worthy)
        self._plan_of[promoted] = promoted
        return len(promoted) > 0

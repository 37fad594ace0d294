"""The certified method's part in the PC&CG loop: relinearise, propose, simulate, keep the best.

All events begin by sharing one plan, so the master needs only the worst of them at each limit.
A contingency gains a plan of its own, new columns, when it holds the box back.
"""

import logging
from collections import deque
from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.columns import Allowed
from ngs_service.region.certified.findings import NEAR_MPA
from ngs_service.region.certified.master import Master, Proposal
from ngs_service.region.certified.rows import Linearisation, with_dips_in_every_step
from ngs_service.region.certified.trial import Judge, Trial
from ngs_service.region.certified.trust_region import Step, TrustRegion

NARROW, WHOLE = 0.02, 1.0
"""The widest box that a search may propose, as a share of each unit's range."""

_KEPT_MPA = 2 * NEAR_MPA  # so that rows do not come and go
_ROUNDS_KEPT = 4  # for a row that was priced or broken, lest the search cycle
_FIRMNESS = 100.0  # so that a limit which was kept is not given up for one that cannot be
_DEARER = 1.05  # times the best cost; less may be the slack that a proposal leaves to spare
_ROUGH = 10  # times the tolerance; a departure of a thousandth of a unit's range is more
_PATIENCE = 2  # one round that sees no way to safety may be the linearisation's fault

log = logging.getLogger(__name__)


class Search:
    """From a first trial, seeks any safe candidate or the best one. The judge keeps the result."""

    def __init__(
        self, judge: Judge, master: Master, first: Trial, most_spare: Floats | float = np.inf
    ) -> None:
        self.judge, self.problem, self.last = judge, judge.problem, first
        self.hopeless: Ints = np.zeros(0, int)
        """The keys that the last master saw no way to keep."""
        self._master, self.most_spare = master, np.broadcast_to(most_spare, judge.margin.shape)
        self._keys: Ints = np.zeros(0, int)
        self._first, self._linear = first, Linearisation()
        self._recent_keys: deque[Ints] = deque([self._broken(first)], _ROUNDS_KEPT)
        self._width, self._trust = NARROW, TrustRegion(_PATIENCE, is_hurried=True)

    def find_any(self) -> bool:
        if not self.has_answer:
            self.judge.loop.run(self)
        return self.has_answer

    def find_best(self) -> None:
        self._width, self._trust = WHOLE, TrustRegion()
        self._first = self.judge.best or self._first
        self.judge.loop.run(self)

    @property
    def has_answer(self) -> bool:
        return self.judge.best is not None

    def solve_master(self) -> Proposal:
        """Where the last trial leads nowhere better than the best, go back to that."""
        proposal, best = self._propose(), self.judge.best
        if best is None or self.last.is_safe:
            return proposal
        is_dearer = self.judge.aim.cost(proposal.candidate) > _DEARER * best.cost
        if not (is_dearer or proposal.predicted_slack.min(initial=0) < -NEAR_MPA):
            return proposal
        parted = ~self.last.candidate.shares_a_plan(np.arange(len(self.problem.contingencies)))
        candidate = best.candidate.with_own_plans(np.flatnonzero(parted))
        self.last = self.judge.watching(replace(best, candidate=candidate), self._watched)
        self._trust.retreat()
        return self._propose()

    def _propose(self) -> Proposal:
        at, problem, loop = self.last, self.problem, self.judge.loop
        overshoot = max(-at.worst, 0) * self._flows_matter
        near = at.findings.nearly_binding(at.candidate.plan_of, NEAR_MPA, overshoot)
        still_near = self._keys[at.findings.slack(self._keys) < _KEPT_MPA]
        keys = np.unique(np.concatenate([still_near, near, *self._recent_keys]))
        self._keys = keys[at.findings.at(keys, at.findings.results.slack, np.inf) < np.inf]
        scenario, step, limit = np.unravel_index(self._keys, problem.shape)
        most_spare = self.most_spare[problem.scenarios.corner[scenario], step, limit]
        spare = np.minimum(self._trust.spare, most_spare)
        tolerance = self.judge.aim.move_tolerance(at.candidate)
        # No output is given up for more slack than the first box had.
        at_first = self._first.findings.slack(self._keys)
        spare = np.where(at_first < 0, spare, np.minimum(spare, at_first))
        firmness = np.where(at_first < 0, 1.0, _FIRMNESS if self._trust.is_hurried else 1.0)
        moves_early = self.judge.among is None
        radius, boldness = self._trust.radius, self._trust.boldness
        allowed = Allowed(self._width, radius, spare, tolerance, firmness, moves_early, boldness)
        rows = self._linear.rows(at, self._keys, loop)
        return self._master.solve(at.candidate, rows, allowed, loop.cutoff)

    @property
    def _flows_matter(self) -> bool:
        is_flow = self.problem.limits.is_flow
        return any(is_flow[keys % len(is_flow)].any() for keys in self._recent_keys)

    def solve_subproblems(self, proposal: Proposal) -> Trial:
        priced = np.flatnonzero(proposal.prices)
        prices = dict(zip(self._keys[priced].tolist(), proposal.prices[priced], strict=True))
        return self.judge(proposal.candidate, self._watched, prices)

    @property
    def _watched(self) -> Ints:
        return np.concatenate([self._keys, *self._recent_keys])

    def learn(self, proposal: Proposal, trial: Trial) -> bool:
        before, best, self.last = self.last, self.judge.best, trial
        self._recent_keys.append(np.union1d(self._keys[proposal.prices > 0], self._broken(trial)))
        self.hopeless = self._keys[proposal.predicted_slack < 0]
        self._report(trial)
        if self._trust.is_hurried and trial.is_safe and self.has_answer:
            return True
        tolerance = self.judge.aim.tolerance(trial.candidate)
        is_near_best = best is not None and trial.cost < best.cost + tolerance
        step = Step(
            before, proposal, trial, trial.findings.slack(self._keys), tolerance, is_near_best
        )
        if self._trust.rejects(step):
            self.last = self.judge.watching(before, self._watched)
            return self._trust.is_spent
        promoted = trial.candidate.with_own_plans(self._worth_own_plans(proposal, trial))
        has_new_plans = len(promoted.controls) > len(trial.candidate.controls)
        self.last = replace(trial, candidate=promoted)
        # From a box that departs, the master ignores gains that matter once it no longer does.
        was_rough = self.judge.aim.move_tolerance(before.candidate) > _ROUGH * tolerance
        if self._trust.has_converged(step) and not (has_new_plans or was_rough):
            return True
        self._trust.advance(step, has_new_plans)
        return self._trust.is_spent

    def _broken(self, trial: Trial) -> Ints:
        broken = trial.findings.nearly_binding(trial.candidate.plan_of, 0)
        return with_dips_in_every_step(trial.findings, broken, NEAR_MPA)

    def _worth_own_plans(self, proposal: Proposal, trial: Trial) -> Ints:
        """The contingencies whose rows are dear, and those that share those rows' runs."""
        scenarios, (scenario, step, _) = (
            self.problem.scenarios,
            np.unravel_index(self._keys, self.problem.shape),
        )
        prices = proposal.prices * (step >= self.problem.blind_steps)
        worth = np.bincount(scenario, prices, len(scenarios)) * NEAR_MPA
        is_dear = worth > self.judge.aim.least_gain
        is_dear &= trial.candidate.shares_a_plan(scenarios.contingency)
        # At the low corner every leak can be the same run, which is no reason to part them all.
        with_event = is_dear & (scenarios.contingency[scenarios.twin] > 0)
        return np.unique(scenarios.contingency[np.isin(scenarios.twin, scenarios.twin[with_event])])

    def _report(self, trial: Trial) -> None:
        best, units = self.judge.best, self.problem.network.units
        if best:
            width = units.mean_width(best.candidate.low_kg_s, best.candidate.high_kg_s)
            self.judge.loop.so_far = f"width {width:.3f}"
        sizes = len(self._keys), len(trial.candidate.controls), len(trial.findings.events)
        words = "least slack %.5f, cost %.3f, radius %.4f, %d rows, %d plans, %d runs"
        log.debug(words, trial.worst, trial.cost, self._trust.radius, *sizes)

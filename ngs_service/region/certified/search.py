"""The certified method's part in the PC&CG loop: relinearise, propose, simulate, keep the best.

All events begin by sharing one plan, so the master needs only the worst of them at each limit.
A contingency gains a plan of its own, new columns, when it holds the box back.
"""

import logging
from collections import deque
from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Flags, Ints
from ngs_service.region.certified.backtrack import Backtracking
from ngs_service.region.certified.columns import Allowed
from ngs_service.region.certified.findings import NEAR_MPA
from ngs_service.region.certified.finish import shrink_until_safe
from ngs_service.region.certified.master import Master, Proposal
from ngs_service.region.certified.rows import Linearisation, with_dips_in_every_step
from ngs_service.region.certified.subproblem import Haste
from ngs_service.region.certified.trial import Judge, Trial
from ngs_service.region.certified.trust_region import LEAST_PROGRESS, Step, TrustRegion
from ngs_service.region.limits import ROUND_OFF

NARROW, WHOLE = 0.02, 1.0
"""The widest box that a search may propose, as a share of each unit's range."""

_KEPT_MPA = 2 * NEAR_MPA  # so that rows do not come and go
_ROUNDS_KEPT = 4  # for a row that was priced or broken, lest the search cycle
_FIRMNESS = 100.0  # so that a limit which was kept is not given up for one that cannot be
_THRIFT = 200.0  # so that a first box moves the controls for safety, and not for its own width
_DEARER = 1.05  # times the best cost; less may be the slack that a proposal leaves to spare
_ROUGH = 10  # times the tolerance; a departure of a thousandth of a unit's range is more
_GUESS_SPARE_MPA = 1e-3  # about the error of the step from a good guess, which can then be the last
_PATIENCE = 2  # one round that sees no way to safety may be the linearisation's fault

log = logging.getLogger(__name__)


class Search:
    """From a first trial, seeks any safe candidate or the best one. The judge keeps the result.

    With `moves_early`, the plan for no event may change for the sake of one not yet known of.
    """

    def __init__(
        self, judge: Judge, master: Master, first: Trial, *, moves_early: bool = True
    ) -> None:
        self.judge, self.problem, self.last = judge, judge.problem, first
        self.hopeless: Ints = np.zeros(0, int)
        """The keys that the last master saw no way to keep."""
        self._master, self._moves_early = master, moves_early
        self._keys: Ints = np.zeros(0, int)
        self._first: Trial | None = first
        self._linear = Linearisation()
        self._backtracking = Backtracking(self.problem)
        self._recent_keys: deque[Ints] = deque([self._broken(first)], _ROUNDS_KEPT)
        self._width, self._trust = NARROW, TrustRegion(_PATIENCE, is_hurried=True)
        self._foreseen: Proposal | None = None
        self._rounds_stuck = 0

    def foresees_safety(self) -> bool:
        return self.has_answer or self._next_proposal().predicted_slack.min(initial=0) >= 0

    def sees_a_way(self) -> bool:
        """Whether the next proposal makes progress on every pressure that is broken."""
        return self.has_answer or not self._is_stuck(self.last, self._next_proposal()).any()

    def _next_proposal(self) -> Proposal:
        self._foreseen = self._foreseen or self._propose()
        return self._foreseen

    def find_any(self) -> bool:
        if not self.has_answer:
            self.judge.loop.run(self)
        return self.has_answer

    def find_best(self) -> None:
        self._width, self._trust = WHOLE, TrustRegion()
        self._first = self.judge.best or self._first
        self.judge.loop.run(self)
        shrink_until_safe(self.judge, self.last)

    def resume(self) -> None:
        """As `find_best`, but from a guess, and only for as long as safety is in sight."""
        self._width, self._trust, self._first = WHOLE, TrustRegion(1, spare=_GUESS_SPARE_MPA), None
        self.judge.loop.run(self)
        shrink_until_safe(self.judge, self.last)

    @property
    def has_answer(self) -> bool:
        return self.judge.best is not None

    def solve_master(self) -> Proposal:
        """Where the last trial leads nowhere better than the best, go back to that."""
        proposal, best, self._foreseen = self._next_proposal(), self.judge.best, None
        is_stuck = self._is_stuck(self.last, proposal).any()
        self._rounds_stuck = self._rounds_stuck + 1 if is_stuck else 0
        if best is None or self.last.is_safe:
            return proposal
        is_dearer = self.judge.aim.cost(proposal.candidate) > _DEARER * best.cost
        is_far_off = proposal.predicted_slack.min(initial=0) < -NEAR_MPA
        if not (is_dearer or is_far_off or self._rounds_stuck >= _PATIENCE):
            return proposal
        candidate = best.candidate.with_own_plans(self.last.candidate.parted)
        self.last = self.judge.watching(replace(best, candidate=candidate), self._watched)
        self._trust.retreat()
        return self._propose()

    def _propose(self) -> Proposal:
        at, loop = self.last, self.judge.loop
        overshoot = max(-at.worst, 0) * self._flows_matter
        near = at.findings.nearly_binding(at.candidate.plan_of, NEAR_MPA, overshoot)
        still_near = self._keys[at.findings.slack(self._keys) < _KEPT_MPA]
        keys = np.unique(np.concatenate([still_near, near, *self._recent_keys]))
        self._keys = keys[at.findings.at(keys, at.findings.results.slack, np.inf) < np.inf]
        rows = self._linear.rows(at, self._keys, loop)
        return self._master.solve(at.candidate, rows, self._allowed(), loop.cutoff)

    def _allowed(self) -> Allowed:
        trust, candidate = self._trust, self.last.candidate
        scenario, step, limit = np.unravel_index(self._keys, self.problem.shape)
        most_spare = np.broadcast_to(self.judge.most_spare, self.judge.margin.shape)
        spare = np.minimum(
            trust.spare, most_spare[self.problem.scenarios.corner[scenario], step, limit]
        )
        was_kept = np.ones(len(spare), bool)
        if first := self._first and self._first.findings:
            # No output is given up for more slack than the first box had.
            at_first = first.slack(self._keys)
            spare = np.where(at_first < 0, spare, np.minimum(spare, at_first))
            was_kept = first.at(self._keys, first.results.room, np.inf) >= 0
        return Allowed(
            self._width,
            trust.radius,
            spare=spare,
            tolerance=self.judge.aim.move_tolerance(candidate),
            firmness=np.where(was_kept & trust.is_hurried, _FIRMNESS, 1.0),
            thrift=_THRIFT if trust.is_hurried else 1.0,
            moves_early=self._moves_early,
            boldness=trust.boldness,
            reach=self._backtracking.reach(candidate),
        )

    @property
    def _flows_matter(self) -> bool:
        is_flow = self.problem.limits.is_flow
        return any(is_flow[keys % len(is_flow)].any() for keys in self._recent_keys)

    def solve_subproblems(self, proposal: Proposal) -> Trial:
        priced, judge, watched = np.flatnonzero(proposal.prices), self.judge, self._watched
        prices = dict(zip(self._keys[priced].tolist(), proposal.prices[priced], strict=True))
        # A step that mends a failure seldom upsets the groups, but a step from safety may.
        haste = Haste.UNTIL_BROKEN if self.last.is_safe else Haste.GROUPS_LAST
        trial = judge.look_at(proposal.candidate, watched, haste)
        trial = self._backtracking.mended(self.last, trial, watched, judge.loop)
        if trial.findings.is_cut_short and not len(trial.findings.failing):
            trial = judge.look_at(trial.candidate, watched, Haste.UNTIL_BROKEN)
        return judge.consider(replace(trial, prices=prices), watched)

    @property
    def _watched(self) -> Ints:
        return np.concatenate([self._keys, *self._recent_keys])

    def learn(self, proposal: Proposal, trial: Trial) -> bool:
        before, self.last = self.last, trial
        self._recent_keys.append(np.union1d(self._keys[proposal.prices > 0], self._broken(trial)))
        step = self._step(before, proposal, trial)
        # Pressures go first, since it is often the pursuit of one that overdraws a well.
        is_hopeless = step.is_stuck if step.is_stuck.any() else proposal.predicted_slack < 0
        self.hopeless = self._keys[is_hopeless]
        self._report(trial)
        if self._trust.is_hurried and trial.is_safe and self.has_answer:
            return True
        if self._trust.rejects(step):
            self.last = self.judge.watching(before, self._watched)
            return self._trust.is_spent
        promoted = trial.candidate.with_own_plans(self._worth_own_plans(proposal, trial))
        has_new_plans = len(promoted.controls) > len(trial.candidate.controls)
        self.last = replace(trial, candidate=promoted)
        # From a box that departs, the master ignores gains that matter once it no longer does.
        was_rough = self.judge.aim.move_tolerance(before.candidate) > _ROUGH * step.tolerance
        if self._trust.has_converged(step) and not (has_new_plans or was_rough):
            return True
        self._trust.advance(step, has_new_plans)
        return self._trust.is_spent

    def _step(self, before: Trial, proposal: Proposal, trial: Trial) -> Step:
        best, scenario = self.judge.best, self.problem.scenario_of(self._keys)
        tolerance = self.judge.aim.tolerance(trial.candidate) + proposal.doubt
        is_cut = np.isin(self.problem.scenarios.contingency[scenario], self._backtracking.cut)
        return Step(
            before,
            proposal,
            trial,
            trial.findings.slack(self._keys),
            is_telling=~(is_cut | trial.findings.is_emptied[scenario]),
            is_stuck=self._is_stuck(before, proposal),
            tolerance=tolerance,
            is_near_best=best is not None and trial.cost < best.cost + tolerance,
        )

    def _is_stuck(self, at: Trial, proposal: Proposal) -> Flags:
        """Of the pressures. An empty pipe hides its breach, and a well's flow is mended by fits."""
        wanted = (1 - LEAST_PROGRESS) * np.minimum(at.findings.slack(self._keys), 0) - ROUND_OFF
        is_emptied = at.findings.is_emptied[self.problem.scenario_of(self._keys)]
        is_flow = self.problem.limits.is_flow[self._keys % self.problem.limits.count]
        return (proposal.predicted_slack < wanted) & ~is_emptied & ~is_flow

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

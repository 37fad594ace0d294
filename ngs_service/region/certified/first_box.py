"""Finding a first safe box: a narrow one around the present outputs, with whatever it takes."""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.demands import Demands, Waivers
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.master import BoxMaster
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.search import NARROW, Search
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Judge, Trial
from ngs_service.region.certified.unkeepable import (
    bearing_on,
    given_up,
    held_back,
    plainly_unkeepable,
)
from ngs_service.region.limits import ROUND_OFF
from ngs_service.region.loop import Loop
from service_kit.errors import SolverError

_ROOM_TO_WORK_MPA = 0.001  # what a reduced margin leaves the search, to widen the box in
# Of the master: one to give the failing events their own plans, one to give up what no plan
# keeps with no event, and one for what the events add to that.
_ATTEMPTS = 3
_HANDICAP = 1.1  # more than the surges of a wide box add to a departure
_LAST_RESORTS = 8  # each but the first two is for a surge of the loads alone


@dataclass
class FirstBox:
    """Its `goals` are those of the search that `find` returns."""

    problem: Problem
    loop: Loop

    def __post_init__(self) -> None:
        self.goals = Goals(self.problem.network)
        self._judge = Judge(self.problem, self.loop, self.goals, self.problem.margin())
        self._most_spare: Floats | float = np.inf

    def find(self) -> Search:
        """A box this narrow departs from the present outputs a little less than a useful one can,
        and must not outrank it for that."""
        search = self._find()
        if (best := search.judge.best) and self._departs(search):
            search.judge.best = replace(best, cost=_HANDICAP * best.cost)
        return search

    def _find(self) -> Search:
        self.loop.begin_round()
        first = self._judge(self._narrow(self.problem.staying_put()))
        search = self._search(first)
        if not first.is_safe and (waivers := plainly_unkeepable(first, self.loop)):
            search = self._waive(waivers, first, first.candidate)
        is_margin_chosen = "margin_mpa" in self.problem.network.case.model_fields_set
        if not search.find_any() or (self._departs(search) and not is_margin_chosen):
            search = self._stay_put_within_margin() or search
        for _ in range(_ATTEMPTS):
            if search.has_answer:
                return search
            last = search.last
            waivers = given_up(first, last, search.hopeless)
            search = self._waive(waivers, first, last.candidate, _failing_by_their_events(last))
            search.find_any()
        return search if search.has_answer else self._waive_whatever_breaks()

    def _search(self, first: Trial) -> Search:
        return Search(self._judge, BoxMaster(self.problem, self.goals), first, self._most_spare)

    def _narrow(self, plans: Candidate, width: float = NARROW) -> Candidate:
        units = self.problem.network.units
        present_kg_s = np.clip(units.present_kg_s, *self.goals.range_kg_s)
        half_kg_s = units.range_kg_s * width / 2
        low, high = (
            np.clip(present_kg_s + way * half_kg_s, *self.goals.range_kg_s) for way in (-1, 1)
        )
        low, high = units.rounded_kg_s(low, high)
        return replace(plans, low_kg_s=low, high_kg_s=high)

    def _departs(self, search: Search) -> bool:
        return bool(search.judge.best and self.goals.departures(search.judge.best.candidate).any())

    def _stay_put_within_margin(self) -> Search | None:
        """Ask for no more margin than staying put leaves.

        If that breaks some limits, only the others that are so near with no event give way.
        """
        problem, judge = self.problem, self._judge
        still = self._narrow(problem.staying_put(), width=0)
        demands = Demands(judge.margin, 0 * judge.margin, judge.waivers)
        findings = examine(problem, still, demands, self.loop)
        keys, entries = findings.entries(np.arange(len(problem.scenarios)))
        scenario, step, limit = np.unravel_index(keys, problem.shape)
        place, room = (problem.scenarios.corner[scenario], step, limit), findings.results.room
        least = np.full(judge.margin.shape, np.inf)
        np.minimum.at(least, place, room[entries])
        keeps_all = least.min() >= -ROUND_OFF
        if not keeps_all:
            is_near = findings.results.slack[entries] < 0
            is_plain, contingency = np.zeros(least.shape, bool), problem.scenarios.contingency
            np.logical_or.at(is_plain, place, is_near & (contingency[scenario] == NO_EVENT))
            least[~is_plain | (least.min(axis=1, keepdims=True) < -ROUND_OFF)] = np.inf
            if np.isinf(least).all():
                return None
        least = np.maximum(least, 0)
        margin = np.minimum(judge.margin, least - np.minimum(least / 2, _ROOM_TO_WORK_MPA))
        self._judge, self._most_spare = (
            replace(judge, margin=margin, best=None),
            (least - margin) / 2,
        )
        search = self._search(self._judge(still))
        if search.find_any() or not keeps_all:
            return search
        self._most_spare = np.inf
        self._judge = judge
        return None

    def _waive(
        self, waivers: Waivers, broken: Trial, plans: Candidate, parted: np.ndarray | None = None
    ) -> Search:
        """Go on from these plans, with more waivers, and own plans for those `parted` that fail."""
        if waivers:
            bearing = bearing_on(waivers, broken, self.loop)
            range_kg_s = held_back(self.problem, bearing, self.goals.range_kg_s)
            self.goals = Goals(self.problem.network, range_kg_s)
            self._judge = replace(
                self._judge, aim=self.goals, waivers=self._judge.waivers | waivers
            )
        trial = self._judge(self._narrow(plans))
        if waivers and not trial.is_safe and plans is not broken.candidate:
            # The plans may be unsafe only for what they tried against the limits now waived.
            untried = self._judge(self._narrow(broken.candidate))
            trial = untried if untried.is_safe else trial
        if parted is not None and self.problem.blind_steps < self.problem.network.steps:
            failing = _failing_by_their_events(trial)
            trial = replace(
                trial, candidate=trial.candidate.with_own_plans(np.intersect1d(parted, failing))
            )
        return self._search(trial)

    def _waive_whatever_breaks(self) -> Search:
        """The last resort: stay put, with the units that bear on a breach held back."""
        still = self.problem.staying_put()
        trial = self._judge(self._narrow(still, width=0))
        self._waive(trial.findings.broken(self.problem.network.steps), trial, still)
        for _ in range(_LAST_RESORTS):
            trial = self._judge(self._narrow(still, width=0))
            if self._judge.best:
                return self._search(self._judge.best)
            self._judge.waivers |= trial.findings.broken(self.problem.network.steps)
        raise SolverError("the simulator confirms no box, even with its broken limits waived")


def _failing_by_their_events(trial: Trial) -> Ints:
    """Plans of their own cannot help the contingencies that break only what no event breaks too."""
    problem, broken = trial.findings.problem, trial.findings.broken()
    scenarios, known = problem.scenarios, [broken.inherited(problem, corner) for corner in range(2)]
    twins = [
        twin
        for twin, own in broken.by_twin.items()
        if own.keys() - known[scenarios.corner[twin]].keys()
    ]
    failing = trial.findings.failing
    return np.unique(scenarios.contingency[failing[np.isin(scenarios.twin[failing], twins)]])

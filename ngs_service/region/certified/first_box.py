"""Finding a first safe box: a narrow one around the present outputs, with whatever it takes."""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Ints
from ngs_service.region.certified.demands import Waivers
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.master import BoxMaster
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.reduced_margin import reduced_margin
from ngs_service.region.certified.search import NARROW, Search
from ngs_service.region.certified.subproblem import Haste
from ngs_service.region.certified.trial import Judge, Trial
from ngs_service.region.certified.unkeepable import (
    bearing_on,
    beyond_any_effort,
    given_up,
    held_back,
    plainly_unkeepable,
)
from ngs_service.region.loop import Loop
from service_kit.errors import SolverError

_ATTEMPTS = 5  # each gives own plans to the events that fail, or gives up what those cannot keep
# Where more fail, one plan mostly cures them together. And each plan brings rows for its junctions.
_MOST_PARTED, _MOST_PARTED_JUNCTIONS = 8, 2000
_LAST_RESORTS = 8  # each but the first two is for a surge of the loads alone


@dataclass
class FirstBox:
    """Its `goals` are those of the search that `find` returns."""

    problem: Problem
    loop: Loop

    def __post_init__(self) -> None:
        self.goals = Goals(self.problem.network)
        self._judge = Judge(self.problem, self.loop, self.goals, self.problem.margin())

    def find(self) -> Search:
        self.loop.begin_round()
        first = self._judge(self._narrow(self.problem.staying_put()))
        search = self._with_margin_that_fits(self._without_the_doomed(first))
        for _ in range(_ATTEMPTS):
            if search.has_answer:
                break
            search = self._search(self._after_giving_up(first, search))
            search.find_any()
        if not search.has_answer:
            search = self._waive_whatever_breaks(search.last.candidate)
        best = search.judge.best
        assert best
        search.judge.best = replace(best, cost=self.goals.cost_of_first_box(best.candidate))
        return search

    def _without_the_doomed(self, first: Trial) -> Search:
        """Waive what plainly cannot be kept, before any round is spent on it."""
        if first.is_safe:
            return self._search(first)
        trial = self._excusing(plainly_unkeepable(first, self.loop), first)
        search = self._search(self._with_few_parted(trial))
        if search.foresees_safety():
            return search
        if waivers := beyond_any_effort(trial, self.loop):
            return self._search(self._with_few_parted(self._excusing(waivers, trial)))
        return search

    def _with_few_parted(self, trial: Trial) -> Trial:
        """Their moves then cannot upset the contingencies that pass."""
        failing = _failing_by_their_events(trial)
        most = min(_MOST_PARTED, _MOST_PARTED_JUNCTIONS // self.problem.network.junctions)
        return self._parted(trial, failing) if len(failing) <= most else trial

    def _with_margin_that_fits(self, full: Search) -> Search:
        """With the full margin, unless only that stands against staying put.

        A margin that the case sets itself gives way only where no box is found with it.
        """
        trial = full.last
        is_chosen = "margin_mpa" in self.problem.network.case.model_fields_set
        is_tried = is_chosen or full.sees_a_way()
        if is_tried and full.find_any() and (is_chosen or not self._departs(full)):
            return full
        still = self._narrow(self.problem.staying_put(), width=0)
        if less := reduced_margin(trial, still, self.loop):
            judge = replace(self._judge, margin=less.margin, most_spare=less.most_spare, best=None)
            search = self._search(self._parted(judge(still), trial.candidate.parted), judge)
            if search.find_any() or not less.keeps_all:
                self._judge = judge
                return search
        if not is_tried:
            full.find_any()
        return full

    def _search(self, first: Trial, judge: Judge | None = None) -> Search:
        return Search(judge or self._judge, BoxMaster(self.problem, self.goals), first)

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

    def _parted(self, trial: Trial, contingencies: Ints) -> Trial:
        if trial.is_safe or self.problem.blind_steps == self.problem.network.steps:
            return trial
        return replace(trial, candidate=trial.candidate.with_own_plans(contingencies))

    def _waive(self, waivers: Waivers, broken: Trial) -> None:
        bearing = bearing_on(waivers, broken, self.loop)
        range_kg_s = held_back(self.problem, bearing, self.goals.range_kg_s)
        self.goals = Goals(self.problem.network, range_kg_s)
        self._judge = replace(self._judge, aim=self.goals, waivers=self._judge.waivers | waivers)

    def _excusing(self, waivers: Waivers, broken: Trial) -> Trial:
        """A narrow box's trial, once these are waived."""
        if not waivers:
            return broken
        self._waive(waivers, broken)
        if (narrow := self._narrow(broken.candidate)).has_box_of(broken.candidate):
            return self._judge.with_its_waivers(broken)
        return self._judge(narrow)

    def _after_giving_up(self, first: Trial, search: Search) -> Trial:
        """The trial to go on from. A plan or a box may have failed only for what is now waived."""
        last, waivers = search.last, given_up(first, search.last, search.hopeless)
        if (untried := self._excusing(waivers, first)).is_safe:
            return untried
        trial = self._judge(self._narrow(last.candidate), Haste.GROUPS_LAST)
        may_serve = waivers and not trial.is_safe and not self.goals.is_held_back.any()
        if may_serve and (departing := self._judge(last.candidate, Haste.GROUPS_LAST)).is_safe:
            return departing
        failing = np.intersect1d(_failing_by_their_events(last), _failing_by_their_events(trial))
        return self._parted(trial, failing)

    def _waive_whatever_breaks(self, plans: Candidate) -> Search:
        """The last resort: stay put, drop the plans that fail, and waive what then breaks."""
        scenarios, steps = self.problem.scenarios, self.problem.network.steps
        failing = scenarios.contingency[self._judge(self._narrow(plans, width=0)).findings.failing]
        if NO_EVENT in failing:
            plans = self.problem.staying_put()
        else:
            plans = plans.with_plans_of(plans.unanswered(), failing)
        trial = self._judge(self._narrow(plans, width=0))
        self._waive(trial.findings.broken(steps), trial)
        for _ in range(_LAST_RESORTS):
            trial = self._judge(self._narrow(plans, width=0))
            if self._judge.best:
                return self._search(self._judge.best)
            self._judge.waivers |= trial.findings.broken(steps)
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

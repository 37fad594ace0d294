"""The least shedding (11) that keeps the limits which no box can, once the box is settled."""

from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.region.certified.columns import Allowed, MoveColumns, SheddingColumns
from ngs_service.region.certified.demands import Waivers
from ngs_service.region.certified.finish import undo_needless_moves
from ngs_service.region.certified.master import LimitRows, Master
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.program import Budget, Program
from ngs_service.region.certified.rows import Rows
from ngs_service.region.certified.search import Search
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Judge, Trial
from ngs_service.region.certified.unkeepable import bearing_on
from ngs_service.region.contingency import HIGH

_TOLERANCE = 0.02  # of the shedding: no valve is set more finely
_LEAST_KG_S = 0.01
_ATTEMPTS = 2  # the second is without the contingencies that failed in the first


class LeastShedding(Master):
    """Both the aim and its master. The box stays as it is."""

    least_gain = _LEAST_KG_S

    def __init__(self, problem: Problem, most_kg_s: Floats) -> None:
        super().__init__(problem)
        self._most_kg_s = most_kg_s
        """[contingency, step, load]"""

    def cost(self, candidate: Candidate) -> float:
        return float(candidate.shed_kg_s.sum())

    def tolerance(self, candidate: Candidate) -> float:
        return _TOLERANCE * self.cost(candidate) + _LEAST_KG_S

    def move_tolerance(self, candidate: Candidate) -> float:
        return self.tolerance(candidate)

    def most_kg_s(self, candidate: Candidate) -> Floats:
        by_plan = np.zeros(candidate.shed_kg_s.shape)
        np.maximum.at(by_plan, candidate.plan_of, self._most_kg_s)
        return by_plan

    def build(
        self, program: Program, moves: MoveColumns, at: Candidate, rows: Rows, allowed: Allowed
    ) -> tuple[LimitRows, list[Budget]]:
        shedding = SheddingColumns(program, self.problem, at, self.most_kg_s(at), allowed)
        return LimitRows(program, [shedding, moves], rows, allowed), []


def with_least_shedding(judge: Judge, best: Trial) -> Trial | None:
    """The same box with load shed, wherever that cures all that a contingency breaks."""
    problem, scenarios = judge.problem, judge.problem.scenarios
    unwaived = replace(best.demands, waivers=Waivers())
    among = np.union1d(judge.waivers.scenarios(problem), scenarios.of([NO_EVENT]))
    broken = replace(best, findings=examine(problem, best.candidate, unwaived, judge.loop, among))
    may_shed = _loads_that_bear(judge, broken)
    for _ in range(_ATTEMPTS + 1):
        shedders = np.flatnonzero(may_shed.any(axis=1))
        if not len(shedders):
            return None
        search = _search(judge, best.candidate, may_shed)
        failing = search.last.findings.failing
        # Shedding all that may be shed is the most that can be done for the high corner.
        hopeless = scenarios.contingency[failing[scenarios.corner[failing] == HIGH]]
        if not len(hopeless) and search.find_any():
            return _least(search, best)
        hopeless = (
            hopeless if len(hopeless) else scenarios.contingency[search.last.findings.failing]
        )
        if NO_EVENT in hopeless or not may_shed[hopeless].any():
            hopeless = np.append(hopeless, NO_EVENT) if may_shed[NO_EVENT].any() else shedders
        may_shed[hopeless] = False
    return None


def _least(search: Search, box: Trial) -> Trial:
    judge = search.judge
    with judge.loop.while_time_lasts():
        search.find_best()
        undo_needless_moves(judge)
    assert judge.best
    examined = np.flatnonzero(judge.best.findings.run_of >= 0)
    return replace(judge.best, findings=box.findings.overlaid(judge.best.findings, examined))


def _loads_that_bear(judge: Judge, broken: Trial) -> Flags:
    """[contingency, load]"""
    problem, scenarios = judge.problem, judge.problem.scenarios
    bearing = bearing_on(broken.findings.broken(), broken, judge.loop)
    may_shed = np.zeros((len(problem.contingencies), len(problem.network.load_node)), bool)
    for twin, loads in zip(bearing.scenario, bearing.loads, strict=True):
        if scenarios.corner[twin] == HIGH:
            may_shed[scenarios.contingency[scenarios.twin == twin]] |= loads
    return may_shed & (problem.network.load_kg_s > 0).any(axis=0)


def _search(judge: Judge, candidate: Candidate, may_shed: Flags) -> Search:
    """From the most shedding. No customer is cut for an event that is not yet known of."""
    problem, network, scenarios = judge.problem, judge.problem.network, judge.problem.scenarios
    shedders, loads = np.flatnonzero(may_shed.any(axis=1)), np.flatnonzero(may_shed.any(axis=0))
    is_known = np.arange(network.steps)[:, None] >= problem.blind_steps
    # A load that is lower than forecast has less to shed.
    load_kg_s = np.maximum(network.load_kg_s - np.abs(network.load_kg_s) * network.load_error_pu, 0)
    most_kg_s = ((may_shed[:, None, loads] & is_known) | may_shed[NO_EVENT, loads]) * load_kg_s[
        :, loads
    ]
    aim = LeastShedding(problem, most_kg_s)
    shed_kg_s = np.zeros((len(candidate.controls), network.steps, len(loads)))
    candidate = replace(candidate, shed_kg_s=shed_kg_s, shed_loads=loads).with_own_plans(shedders)
    others: Ints = np.setdiff1d(np.arange(len(scenarios)), scenarios.of(shedders))
    others = np.union1d(others, np.flatnonzero(scenarios.corner != HIGH))
    own = replace(judge, aim=aim, waivers=judge.waivers.only(problem, others), best=None)
    own.among = None if NO_EVENT in shedders else scenarios.of(shedders)
    own.loop.begin_round()
    first = own(replace(candidate, shed_kg_s=aim.most_kg_s(candidate)))
    return Search(own, aim, first, moves_early=NO_EVENT in shedders)

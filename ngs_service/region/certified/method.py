"""The certified method, stage by stage."""

from dataclasses import replace

import numpy as np

from ngs_service.physics.network import Network
from ngs_service.region.certified import report
from ngs_service.region.certified.finish import shrink_until_safe, undo_needless_moves
from ngs_service.region.certified.problem import Problem
from ngs_service.region.certified.search import NARROW, Search
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import ROUND_OFF, Judge, Trial
from ngs_service.region.loop import Loop
from ngs_service.region.result import Region

_ROOM_TO_WORK_MPA = 0.001


def certified_region(network: Network, loop: Loop) -> Region:
    """Certify a narrow box first, with shedding if nothing else will do, and then widen it."""
    problem = Problem(network)
    if violations := report.violations_at_start(problem):
        return report.no_box(network, loop, violations)

    search = _find_narrow_box(problem, loop)
    best, is_margin_chosen = search.judge.best, "margin_mpa" in network.case.model_fields_set
    if best is None or (search.goals.departures(best.candidate).any() and not is_margin_chosen):
        search = _stay_put_within_margin(problem, loop) or search
    if search.last and not search.has_answer:
        violations = report.violations(problem, search.last)
        search.allow_shedding()
        loop.run(search)
    if search.last and not search.has_answer:
        return report.no_box(network, loop, report.violations(problem, search.last))

    search.widen()
    loop.run(search)
    return report.with_box(search.judge, _finish(search, loop), loop, violations)


def _find_narrow_box(problem: Problem, loop: Loop) -> Search:
    units, still = problem.network.units, problem.staying_put()
    reach_kg_s = units.range_kg_s * NARROW / 2
    low, high = units.rounded_kg_s(still.low_kg_s - reach_kg_s, still.high_kg_s + reach_kg_s)
    judge = Judge(problem, problem.margin(), loop.workers)
    search = Search(judge, replace(still, low_kg_s=low, high_kg_s=high))
    loop.run(search)
    return search


def _stay_put_within_margin(problem: Problem, loop: Loop) -> Search | None:
    """If staying put keeps every limit, ask for no more margin than it leaves."""
    still = problem.staying_put()
    room = examine(problem, still, loop.workers).room.min(axis=0).astype(float)
    if room.min() < -ROUND_OFF:
        return None
    room = np.maximum(room, 0)
    margin = np.minimum(problem.margin(), room - np.minimum(room / 2, _ROOM_TO_WORK_MPA))
    search = Search(Judge(problem, margin, loop.workers), still, most_spare=(room - margin) / 2)
    loop.run(search)
    return search


def _finish(search: Search, loop: Loop) -> Trial:
    judge, last = search.judge, search.last
    assert judge.best and last
    if not last.is_safe and last.is_better_than(judge.best):
        shrink_until_safe(judge, judge.best, last, loop)
    return undo_needless_moves(judge, judge.best, loop)

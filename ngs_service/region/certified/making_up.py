"""In continuous operation, a box that cannot keep up the present outputs keeps their total.

Holding each output, and cutting the least, leaves no unit any room to make up for the one that is
cut. So the box then seeks the present total, with as little shifted between units as it can. Its
top may also fall within the window, which gives the grid's slow units time to rise.
"""

from dataclasses import replace

from ngs_service.region.certified.goals import Goals, present_and_room_mw
from ngs_service.region.certified.master import BoxMaster
from ngs_service.region.certified.search import Search
from ngs_service.region.certified.trial import Trial


def cuts_an_output(goals: Goals, box: Trial) -> bool:
    is_cut = goals.share(box.candidate.high_kg_s) < goals.least_high - 1e-9
    return bool(box.findings.problem.network.case.window.sustain and is_cut.any())


def leaves_no_room(goals: Goals, box: Trial) -> bool:
    """Whether the gas units together could not rise at all to follow the wind."""
    network = box.findings.problem.network
    gas_units = slice(len(network.case.gas_units))
    lack_mw = present_and_room_mw(network) - network.units.output_mw(box.candidate.high_kg_s)
    return goals.is_steady and bool(lack_mw[:, gas_units].sum(axis=1).max() > 1e-6)


def making_up(search: Search, goals: Goals) -> tuple[Search, Goals]:
    """A search that goes on from the best box so far, and its new goals."""
    problem, best = search.problem, search.judge.best
    assert best
    goals = Goals(problem.network, goals.range_kg_s, makes_up=True)
    best = replace(best, cost=goals.cost(best.candidate))
    judge = replace(search.judge, aim=goals, best=best)
    return Search(judge, BoxMaster(problem, goals), best), goals

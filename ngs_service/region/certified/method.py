"""The certified method, stage by stage."""

import time
from contextlib import suppress

from ngs_service.highs import OutOfTimeError
from ngs_service.physics.network import Network
from ngs_service.region.certified import report
from ngs_service.region.certified.breaches import (
    not_cured_by_plans,
    seconds_to_act,
    waived_breaches,
)
from ngs_service.region.certified.finish import undo_needless_moves
from ngs_service.region.certified.first_box import FirstBox
from ngs_service.region.certified.making_up import cuts_an_output, leaves_no_room, making_up
from ngs_service.region.certified.problem import Problem
from ngs_service.region.certified.shedding import with_least_shedding
from ngs_service.region.certified.subproblem import Haste
from ngs_service.region.certified.warm_start import guess_from, resumed
from ngs_service.region.loop import Loop
from ngs_service.region.result import Region

_LISTING_SHARE = 0.3  # of the time to a first box, which runs the waived scenarios more often


def certified_region(network: Network, loop: Loop, earlier: Region | None = None) -> Region:
    """Confirm a narrow box, widen it, and then see what shedding can do for any waived limits."""
    started, problem = time.monotonic(), Problem(network)
    if widened := earlier and resumed(earlier, problem, loop):
        search, goals = widened
    else:
        first = FirstBox(problem, loop)
        search, goals = first.find(), first.goals
    judge = search.judge
    assert judge.best
    with loop.while_time_lasts(_LISTING_SHARE * (time.monotonic() - started) * bool(judge.waivers)):
        if not (widened or cuts_an_output(goals, judge.best)):
            if earlier and (guess := guess_from(earlier, judge.best.candidate, judge, goals)):
                search.last = judge.look_at(guess, haste=Haste.UNTIL_BROKEN)
            search.find_best()
        if cuts_an_output(goals, judge.best) or leaves_no_room(goals, judge.best):
            search, goals = making_up(search, goals)
            judge = search.judge
            search.find_best()
        undo_needless_moves(judge)
    assert judge.best
    box = final = judge.best
    breaches = waived_breaches(box, loop)
    if breaches:
        with loop.while_time_lasts():
            final = with_least_shedding(judge, box) or box
        breaches = not_cured_by_plans(breaches, final)
    times = None
    with suppress(OutOfTimeError):
        times = seconds_to_act(final, loop)
    return report.region(goals, box, final, breaches, times, loop)

"""Asking for no more margin than staying put leaves."""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.region.certified.problem import NO_EVENT, Candidate
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Trial
from ngs_service.region.limits import ROUND_OFF
from ngs_service.region.loop import Loop

_ROOM_TO_WORK_MPA = 0.001  # what a reduced margin leaves the search, to widen the box in


@dataclass(frozen=True)
class ReducedMargin:
    margin: Floats
    most_spare: Floats
    """The slack beyond it that a master may aim for. Both are [corner, step, limit]."""
    keeps_all: bool
    """Whether staying put breaks no limit at all."""


def reduced_margin(narrow: Trial, still: Candidate, loop: Loop) -> ReducedMargin | None:
    """A limit that staying put breaks keeps its margin, and so do those near under that event.

    Only what fails in the `narrow` box can fail in the `still` one, which has no width.
    """
    problem, margin = narrow.findings.problem, narrow.demands.margin
    scenarios, demands = problem.scenarios, replace(narrow.demands, allowance=0 * margin)
    among = np.union1d(narrow.findings.failing, scenarios.of([NO_EVENT]))
    findings = examine(problem, still, demands, loop, among, last=narrow.findings)
    keys, entries = findings.entries(among)
    scenario, step, limit = np.unravel_index(keys, problem.shape)
    place, room = (scenarios.corner[scenario], step, limit), findings.results.room[entries]
    least = np.full(margin.shape, np.inf)
    np.minimum.at(least, place, room)
    keeps_all = bool(least.min() >= -ROUND_OFF)
    if not keeps_all:
        is_harmless = ~np.isin(scenario, scenario[room < -ROUND_OFF])
        is_harmless |= scenarios.contingency[scenario] == NO_EVENT
        gives_way = np.zeros(least.shape, bool)
        np.logical_or.at(gives_way, place, is_harmless & (findings.results.slack[entries] < 0))
        least[~gives_way | (least.min(axis=1, keepdims=True) < -ROUND_OFF)] = np.inf
        if np.isinf(least).all():
            return None
    least = np.maximum(least, 0)
    margin = np.minimum(margin, least - np.minimum(least / 2, _ROOM_TO_WORK_MPA))
    return ReducedMargin(margin, (least - margin) / 2, keeps_all)

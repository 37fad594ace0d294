"""A check on the surge allowance: switch the units between their bounds in the full simulator.

The allowance adds up single pulses on the network with no event. Friction is not linear, and a
leak or its plan can still a pipe that was damped, so real switching can do worse. Where it does,
the allowance grows.
"""

from itertools import chain, compress

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.transient import run
from ngs_service.region.certified.demands import Demands
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.worst_switching import Switching, worst_surge
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.loop import Loop

# Times the worst found, since the patterns may miss worse. More is granted than is needed, so
# that the next box does not fail again.
_NEEDED, _GRANTED = 1.03, 1.06
_LARGEST_SURGE_SHARE = 0.3  # of the swing, beyond the allowance; random networks show far less
_FIRST_SCENARIOS, _MOST_SCENARIOS = 2, 16  # at each corner: each costs a batch of runs
_SPREAD = 4  # how much larger a surge may be in a scenario that has not been tried


def missing_allowance(
    candidate: Candidate, demands: Demands, findings: Findings, loop: Loop, among: Ints | None
) -> Floats:
    """[corner, step, limit]: what to add to the allowance. All zero if the box passes.

    The scenarios with the least slack go first, and others follow if those show any surge that
    could reach them.
    """
    problem, surge, fails = findings.problem, np.zeros(demands.allowance.shape), False
    if not (candidate.width_kg_s.any() or problem.network.load_error_kg_s.any()):
        return surge
    nearest = [
        [Switching(candidate, demands, s, findings.events[findings.run_of[s]]) for s in each]
        for each in _nearest(candidate, demands, findings, among)
    ]
    tasks = [task for each in nearest for task in each[:_FIRST_SCENARIOS]]
    later = [each[_FIRST_SCENARIOS:] for each in nearest]
    while tasks:
        for task, (found, slack) in zip(tasks, loop.map(worst_surge, problem, tasks), strict=True):
            corner = problem.scenarios.corner[task.scenario]
            surge[corner] = np.maximum(surge[corner], found)
            fails |= bool((_NEEDED * found > slack + demands.allowance[corner] + 1e-6).any())
        beyond = _SPREAD * surge.max(axis=1, keepdims=True) - 1e-4 - demands.allowance
        later = [each for each, own in zip(later, beyond, strict=False) if each and own.max() > 0]
        within = loop.map(_are_within, problem, [(each, beyond) for each in later])
        tasks, later = list(compress(chain(*later), chain(*within))), []
    return np.maximum(_GRANTED * surge - demands.allowance, 0) * fails


def _nearest(
    candidate: Candidate, demands: Demands, findings: Findings, among: Ints | None
) -> list[Ints]:
    """Per corner, the scenarios whose slack is small beside the swing between the corners."""
    problem, scenarios = findings.problem, findings.problem.scenarios
    limits, plain = problem.limits, scenarios.of([NO_EVENT])[[0, -1]]
    trace = run(problem.accurate.mesh, problem.runs(candidate, plain))
    values = np.concatenate([family.values(trace, HIGH) for family in limits.families], axis=-1)
    swing = np.abs((values[HIGH] - values[LOW]) * limits.weight[HIGH]) + demands.allowance.max(
        axis=0
    )
    reach = -_LARGEST_SURGE_SHARE * limits.least_by_family(-swing.max(axis=0))
    among = np.flatnonzero(findings.run_of >= 0) if among is None else among
    among = among[np.unique(findings.run_of[among], return_index=True)[1]]
    among = among[(findings.results.least_slack[findings.run_of[among]] < reach).any(axis=1)]
    among = among[np.argsort(findings.least_slack[among], kind="stable")]
    return [among[scenarios.corner[among] == corner][:_MOST_SCENARIOS] for corner in (HIGH, LOW)]


def _are_within(problem: Problem, task: tuple[list[Switching], Floats]) -> list[bool]:
    """Per scenario, whether any limit has less slack than this reach [corner, step, limit]."""
    switchings, reach = task
    candidate, demands = switchings[0].candidate, switchings[0].demands
    scenarios = np.array([each.scenario for each in switchings])
    corner = problem.scenarios.corner[scenarios[0]]
    runs = problem.runs(candidate, scenarios, events=[each.events for each in switchings])
    trace, excused = run(problem.accurate.mesh, runs), demands.waivers.of(problem, scenarios)
    slack = demands.room_and_slack(problem, runs, trace, corner, excused)[1]
    return (slack < reach[corner]).any(axis=(1, 2)).tolist()

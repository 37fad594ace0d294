"""A check on the surge allowance: switch the units between their bounds in the full simulator.

The allowance adds up single pulses on the network with no event. Friction is not linear, and a
leak or its plan can still a pipe that was damped, so real switching can do worse. Where it does,
the allowance grows.
"""

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.transient import run
from ngs_service.region.certified.demands import Demands
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import NO_EVENT, Candidate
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
    nearest = _nearest(candidate, demands, findings, among)
    scenarios = [s for each in nearest for s in each[:_FIRST_SCENARIOS]]
    later = [s for each in nearest for s in each[_FIRST_SCENARIOS:]]
    while scenarios:
        events = (findings.events[findings.run_of[s]] for s in scenarios)
        tasks = [
            Switching(candidate, demands, *each) for each in zip(scenarios, events, strict=True)
        ]
        results = loop.map(worst_surge, problem, tasks)
        for scenario, (found, slack) in zip(scenarios, results, strict=True):
            corner = problem.scenarios.corner[scenario]
            surge[corner] = np.maximum(surge[corner], found)
            fails |= bool((_NEEDED * found > slack + demands.allowance[corner] + 1e-6).any())
        beyond = _SPREAD * surge.max(axis=1, keepdims=True) - 1e-4 - demands.allowance
        scenarios, later = [s for s in later if _is_within(findings, s, beyond)], []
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


def _is_within(findings: Findings, scenario: int, reach: Floats) -> bool:
    problem, results = findings.problem, findings.results
    own, (_, entries) = (
        reach[problem.scenarios.corner[scenario]],
        findings.entries(np.array([scenario])),
    )
    is_noted_within = (results.slack[entries] < own.flat[results.place[entries]]).any()
    return bool(
        is_noted_within
        or (own > np.maximum(problem.limits.noted, findings.least_slack[scenario])).any()
    )

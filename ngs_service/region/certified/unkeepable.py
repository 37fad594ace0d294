"""Limits that no box keeps: finding them, and the units and loads that bear on them.

Such a limit is waived, so that there is a box for all the rest. The units that bear on it are
held back, which delays the breach. The others lose nothing for it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.sensitivities import Sensitivities
from ngs_service.region.certified.best_effort import hopeless_efforts
from ngs_service.region.certified.demands import Waivers
from ngs_service.region.certified.findings import Findings
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.slopes import differentiate
from ngs_service.region.certified.subproblem import examine
from ngs_service.region.certified.trial import Trial
from ngs_service.region.contingency import HIGH
from ngs_service.region.limits import control_range
from ngs_service.region.loop import Loop

GRACE_STEPS = 1
"""A limit that recovers is waived this much longer, so that no unit is cut to hurry it."""

# Twice what a good mix of settings gains over these crude ones, on the networks tried. A
# shallower breach is left to the master.
_HOPELESS_MPA = 0.25
# A withdrawal bears on a limit if it has this share of the effect that it would have right there.
_LEAST_BEARING = 0.1
# The units that bear on a breach are held back only if they can change it by this share.
_LEAST_DIFFERENCE = 0.1


def plainly_unkeepable(first: Trial, loop: Loop) -> Waivers:
    """What an event breaks by far, with every unit out of its way and the controls at their ends.

    A real network has hundreds of these, each a hole in a narrow spur. A few runs settle them,
    where the master would need rounds and a plan for each.
    """
    problem, units = first.findings.problem, first.findings.problem.network.units
    network, scenarios = problem.network, problem.scenarios
    broken = first.findings.broken()
    # What is wrong with no event goes to the master, so that its plan does what it can.
    demands = replace(first.demands, waivers=broken.only(problem, scenarios.of([NO_EVENT])))
    demands = replace(demands, allowance=0 * demands.allowance)
    eased = replace(
        first.candidate,
        low_kg_s=network.held(units.max_kg_s),
        high_kg_s=network.held(units.min_kg_s),
    )
    among, common = _deeply_broken(first.findings), broken
    for setting in _crude_settings(problem):
        if not len(among):
            break
        candidate = replace(eased, controls=np.broadcast_to(setting, eased.controls.shape))
        findings = examine(problem, candidate, demands, loop, among, last=first.findings)
        among, common = _deeply_broken(findings), _in_both(common, findings.broken(GRACE_STEPS))
    return _all_along(problem, common.only(problem, among))


def beyond_any_effort(first: Trial, loop: Loop) -> Waivers:
    """Where the tangents see no way, what the best that they can suggest still breaks."""
    problem, still = first.findings.problem, Waivers()
    demands = replace(first.demands, allowance=0 * first.demands.allowance)
    for scenario, effort in hopeless_efforts(first, loop).items():
        found = examine(problem, effort.candidate, demands, loop, np.array([scenario]))
        for twin, own in found.broken(GRACE_STEPS).by_twin.items():
            still |= Waivers(
                {twin: {s: min(n, effort.steps + GRACE_STEPS) for s, n in own.items()}}
            )
    return _all_along(problem, _in_both(first.findings.broken(), still, steps_of_second=True))


def _all_along(problem: Problem, waivers: Waivers) -> Waivers:
    """What a hole dooms at one place in a steep pipe is waived at the places inside it too.

    Those share the pipe's plan, and would only hold the box back for a limit that is lost anyway.
    """
    scenarios, found = problem.scenarios, waivers
    inside = (scenarios.hole_at >= 0) & (np.bincount(scenarios.twin)[scenarios.twin] == 1)
    for doomed in waivers.scenarios(problem):
        if scenarios.hole_at[doomed] >= 0:
            own = np.flatnonzero(inside & (scenarios.contingency == scenarios.contingency[doomed]))
            found |= Waivers(dict.fromkeys(own.tolist(), waivers.by_twin[scenarios.twin[doomed]]))
    return found


def _deeply_broken(findings: Findings) -> Ints:
    """A well's flow is left out, since it turns on the differences between settings."""
    return np.flatnonzero(findings.least_pressure_slack < -_HOPELESS_MPA)


def _crude_settings(problem: Problem) -> Floats:
    network, (least, most) = problem.network, control_range(problem.network)
    pairs = (most, network.present_control), (most, most), (most, least), (least, least)
    settings = [np.where(network.stations.drawn == 0, wells, others) for wells, others in pairs]
    return np.unique([network.present_control, *settings], axis=0)


def _in_both(first: Waivers, second: Waivers, steps_of_second: bool = False) -> Waivers:
    by_twin = {}
    for twin in first.by_twin.keys() & second.by_twin.keys():
        one, other = first.by_twin[twin], second.by_twin[twin]
        if shared := one.keys() & other.keys():
            by_twin[twin] = {
                s: other[s] if steps_of_second else min(one[s], other[s]) for s in shared
            }
    return Waivers(by_twin)


def given_up(first: Trial, last: Trial, hopeless: Ints) -> Waivers:
    """What the last trial still breaks, where the master saw no way even with a plan of its own.

    A limit that the first trial kept stays, though the master may have traded it for another.
    """
    problem, scenarios = last.findings.problem, last.findings.problem.scenarios
    contingencies = np.unique(scenarios.contingency[problem.scenario_of(hopeless)])
    if problem.blind_steps < problem.network.steps:
        contingencies = contingencies[~last.candidate.shares_a_plan(contingencies)]
    among = scenarios.of([NO_EVENT, *contingencies] if len(hopeless) else [])
    still = last.findings.broken(GRACE_STEPS).only(problem, among)
    return _in_both(first.findings.broken(), still, steps_of_second=True)


@dataclass(frozen=True)
class Bearing:
    """Per breach: its scenario, and which units and loads bear on it."""

    scenario: Ints
    steps: Ints
    """How long it is waived."""
    units: Flags
    loads: Flags


def bearing_on(waivers: Waivers, trial: Trial, loop: Loop) -> Bearing:
    """On the deepest breach of each family, in each scenario of a trial that breaks them."""
    findings, problem = trial.findings, trial.findings.problem
    network, limits, scenarios = problem.network, problem.limits, problem.scenarios
    keys, entries = findings.entries(np.array(sorted(waivers.by_twin), int))
    scenario, _, limit = np.unravel_index(keys, problem.shape)
    pairs = zip(scenario.tolist(), limits.subject[limit].tolist(), strict=True)
    steps = np.array([waivers.by_twin[twin].get(subject, 0) for twin, subject in pairs], int)
    slack = findings.results.slack[entries]
    chosen = np.flatnonzero((steps > 0) & ~limits.is_quick[limit])
    chosen = chosen[np.argsort(slack[chosen], kind="stable")]
    chosen = np.sort(
        chosen[
            np.unique([scenario[chosen], limits.family[limit[chosen]]], axis=1, return_index=True)[
                1
            ]
        ]
    )
    shapes = [(), (len(network.unit_node),), (len(network.load_node),)]
    is_fine = np.zeros(len(chosen), bool)
    there, of_units, of_loads, _ = differentiate(
        trial, keys[chosen], loop, _lasting, shapes, is_fine
    )

    least = _LEAST_BEARING * there[:, None]
    units, loads = of_units > least, of_loads > least
    difference = (of_units * units) @ network.units.range_kg_s
    is_present = scenarios.contingency[scenario[chosen]] == NO_EVENT
    units &= (is_present | (difference > _LEAST_DIFFERENCE * -slack[chosen]))[:, None]
    for row, twin in enumerate(scenario[chosen].tolist()):
        loads[row] |= np.isin(network.load_node, limits.node[list(waivers.by_twin[twin])])
    return Bearing(scenario[chosen], steps[chosen], units, loads)


def _lasting(
    problem: Problem, candidate: Candidate, limit: Ints, found: Sensitivities
) -> tuple[Floats, ...]:
    """The effect of a lasting withdrawal: at the limit itself, by each unit, and by each load."""
    at_nodes, by_units = np.abs(found.to_draw.sum(axis=1)), np.abs(found.to_burn.sum(axis=1))
    there = at_nodes[np.arange(len(limit)), problem.limits.node[limit]]
    return np.maximum(there, 1e-9), by_units, at_nodes[:, problem.network.load_node]


def held_back(problem: Problem, bearing: Bearing, range_kg_s: Floats) -> Floats:
    """A range [least or most, step, unit], narrowed for the units that bear on a breach.

    Against too low a pressure a gas unit goes down to its minimum, and against too high a one a
    power-to-gas plant stops. None is made to do more than it does now.
    """
    network, units, (least, most) = problem.network, problem.network.units, range_kg_s.copy()
    idle_kg_s = np.minimum(np.maximum(units.min_kg_s, 0), units.max_kg_s)
    corners = problem.scenarios.corner[bearing.scenario]
    for corner, steps, bears in zip(corners, bearing.steps, bearing.units, strict=True):
        where = np.s_[: network.steps if network.case.window.sustain else steps, bears]
        if corner == HIGH:
            most[where] = np.minimum(idle_kg_s, units.present_kg_s)[bears]
        else:
            least[where] = np.maximum(idle_kg_s, units.present_kg_s)[bears]
    return np.array([np.minimum(least, most), most])

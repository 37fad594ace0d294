"""From the search's arrays to the region document."""

import numpy as np

from ngs_service.physics.state import node_mpa
from ngs_service.region.advice import advice
from ngs_service.region.certified.breaches import Breach
from ngs_service.region.certified.findings import NEAR_MPA
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.trial import Trial
from ngs_service.region.covers import covers, listed
from ngs_service.region.loop import Loop
from ngs_service.region.plans import write_departures, write_plan, write_shedding, write_units
from ngs_service.region.result import Limit, Plan, Region, Shedding, Violation

_BACK_FLOW_KG_S = 0.01  # less is round-off


def region(
    goals: Goals,
    box: Trial,
    final: Trial,
    breaches: list[Breach],
    seconds_to_act: dict[int, float] | None,
    loop: Loop,
) -> Region:
    """`box` is the best without shedding, which has the `breaches`; `final` may add shedding."""
    problem, candidate = box.findings.problem, final.candidate
    network = problem.network
    units = write_units(network, candidate.low_kg_s, candidate.high_kg_s)
    departures, violations = write_departures(network, units), _violations(problem, breaches)
    shedding, backward = _shedding(problem, candidate), _run_backward(final)
    held = [
        name for name, is_held in zip(network.units.ids, goals.is_held_back, strict=True) if is_held
    ]
    unplanned = {(item.leak, item.outage) for item in violations} - {
        (s.leak, s.outage) for s in shedding
    }
    beyond_ramps = ", even with the ramps given" * bool(goals.has_ramp.any())
    notes = {
        "No box was found that keeps the limits under violations. This one is confirmed for all"
        " the others.": bool(violations),
        f"The bounds hold back {listed(held)}, which would hasten a breach.": bool(held),
        "An event that has shedding listed needs that shedding as part of its plan, which then"
        " keeps all its limits.": bool(shedding),
        "No shedding was found that would keep all those limits.": bool(unplanned)
        and not loop.stopped_early,
        f"Some present outputs are not safe to keep{beyond_ramps}. The box departs from them by"
        " the least total flow found.": goals.departures(candidate).any(),
        "The present outputs cannot be kept up with room to spare. The bounds shift room between"
        " units, and differ by step, to keep their total as far as is safe.": goals.makes_up,
        "Some limits have less than the full margin, because staying put leaves them little"
        " more.": (box.demands.margin < problem.margin()).any(),
        f"Gas flows back through {listed(backward)} in some runs, and the box relies on that. Set"
        ' "one_way" on any station that would shut instead.': bool(backward),
        "No state is given, so the declared leaks are taken to open at the window's start. Give"
        " measured pressures if they are older.": network.case.leaks.open
        and not network.case.state,
        "The deadline passed, so this is the best box confirmed by then.": loop.stopped_early,
        "There was no time to find how long each event leaves to act.": seconds_to_act is None,
    }
    return Region(
        status="unsafe" if violations else "certified",
        method="certified",
        mean_width=round(network.units.mean_width(candidate.low_kg_s, candidate.high_kg_s), 5),
        iterations=loop.rounds,
        seconds=0,
        step_minutes=network.case.window.step_minutes,
        units=units,
        plans=_plans(problem, candidate, seconds_to_act or {}),
        binding=_binding(box),
        shedding=shedding,
        violations=violations,
        departures=departures,
        lowest_pressure_mpa=round(_lowest_mpa(final), 5),
        stopped_early=loop.stopped_early,
        notes=[*(note for note, applies in notes.items() if applies), *advice(network, violations)],
        covers=covers(network, has_violations=bool(violations)),
    )


def _minutes(seconds: float) -> float:
    """Rounded down, so as never to promise time that there is not."""
    return float(np.floor(seconds / 6 + 1e-9) / 10)


def _plans(problem: Problem, candidate: Candidate, seconds_to_act: dict[int, float]) -> list[Plan]:
    """Leaks that share a plan share its series, of which a large network has millions."""
    written: dict[tuple[int, str | None], Plan] = {}
    plans = []
    for index, (each, plan) in enumerate(
        zip(problem.contingencies, candidate.plan_of, strict=True)
    ):
        if (plan, each.outage) not in written:
            written[plan, each.outage] = write_plan(problem.network, each, candidate.controls[plan])
        minutes = _minutes(seconds_to_act[index]) if index in seconds_to_act else None
        plans.append(
            written[plan, each.outage].model_copy(update=each.names | {"minutes_to_act": minutes})
        )
    return plans


def _shedding(problem: Problem, candidate: Candidate) -> list[Shedding]:
    return [
        item
        for each, plan in zip(problem.contingencies, candidate.plan_of, strict=True)
        for item in write_shedding(
            problem.network, each, candidate.shed_loads, candidate.shed_kg_s[plan]
        )
    ]


def _limit(problem: Problem, scenario: int, step: int, limit: int) -> Limit:
    element, name = problem.limits.name(problem.scenarios.corner[scenario], limit)
    contingency = problem.contingencies[problem.scenarios.contingency[scenario]]
    return Limit(**contingency.names, element=element, limit=name, step=int(step) + 1)


def _violations(problem: Problem, breaches: list[Breach]) -> list[Violation]:
    """One for each limit and contingency, the soonest first. Its bound includes the margin."""
    worst: dict[tuple, Violation] = {}
    for breach in sorted(breaches, key=lambda each: each.room - each.needed):
        limit, corner = (
            _limit(problem, breach.scenario, breach.step, breach.limit),
            problem.scenarios.corner[breach.scenario],
        )
        value, bound = (
            round(problem.limits.value(corner, breach.limit, room), 5)
            for room in (breach.room, breach.needed)
        )
        name, minutes = (
            (limit.leak, limit.outage, limit.element, limit.limit),
            _minutes(breach.seconds),
        )
        known = worst.setdefault(
            name, Violation(**dict(limit), value=value, bound=bound, minutes=minutes)
        )
        if breach.room < 0 and minutes < (known.minutes or 0):
            worst[name] = known.model_copy(update={"minutes": minutes})
    return sorted(worst.values(), key=lambda item: item.minutes or 0)


def _binding(trial: Trial) -> list[Limit]:
    """The limits that hold the box back, the dearest first; failing that, the nearest one."""
    findings, problem = trial.findings, trial.findings.problem
    keys = np.array(sorted(trial.prices, key=lambda key: -trial.prices[key]), int)
    if not len(keys) and trial.worst < NEAR_MPA:
        noted, entries = findings.entries(np.array([findings.least_slack.argmin()]))
        keys = noted[np.argsort(findings.results.slack[entries], kind="stable")[:1]]
    places = np.column_stack(np.unravel_index(keys, problem.shape)).tolist()
    return list(dict.fromkeys(_limit(problem, *place) for place in places))


def _run_backward(trial: Trial) -> list[str]:
    """The stations that are not one-way, and that gas flows back through in some run."""
    findings, compressors = trial.findings, trial.findings.problem.network.case.compressors
    least_kg_s = findings.results.least_compressor_flow_kg_s[findings.runs].min(axis=0)
    pairs = zip(compressors, least_kg_s, strict=True)
    return [item.id for item, kg_s in pairs if kg_s < -_BACK_FLOW_KG_S and not item.one_way]


def _lowest_mpa(trial: Trial) -> float:
    findings, simulator = trial.findings, trial.findings.problem.accurate
    at_start = node_mpa(simulator.mesh, simulator.start.lower).min()
    return float(min(findings.results.lowest_mpa[findings.runs].min(), at_start))

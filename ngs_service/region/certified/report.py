"""From the search's arrays to the region document."""

import numpy as np

from ngs_service.physics.network import Network
from ngs_service.region.certified.problem import Problem
from ngs_service.region.certified.trial import ROUND_OFF, Judge, Trial
from ngs_service.region.contingency import HIGH
from ngs_service.region.loop import Loop
from ngs_service.region.plans import (
    empty_region,
    write_departures,
    write_plan,
    write_shedding,
    write_units,
)
from ngs_service.region.result import Limit, Region, Violation

_BINDING_MPA = 0.005
_MOST_VIOLATIONS = 50


def with_box(judge: Judge, trial: Trial, loop: Loop, violations: list[Violation]) -> Region:
    """`violations` are those that no box without shedding was found to avoid."""
    problem, network, box = judge.problem, judge.problem.network, trial.candidate
    plans = list(zip(problem.leaks, box.controls, box.shed_kg_s, strict=True))
    shedding = [item for pipe, _, shed in plans for item in write_shedding(network, pipe, shed)]
    units = write_units(network, box.low_kg_s, box.high_kg_s)
    departures = write_departures(network, units)
    notes = {
        "No safe box was found without shedding load. This box is confirmed with the shedding"
        " listed, and only with it.": bool(shedding),
        "Some present outputs are not safe to keep. The box departs from them by the least"
        " total flow found.": bool(departures) and judge.goals.holds,
        "Some limits have less than the full margin, because staying put leaves them little"
        " more.": (judge.margin < problem.margin()).any(),
        "No state is given, so the declared leaks are taken to open at the window's start. Give"
        " measured pressures if they are older.": len(network.case.leaks.open)
        and not network.case.state,
        "The deadline passed, so this is the best box confirmed by then.": loop.stopped_early,
    }
    return Region(
        status="unsafe" if shedding else "certified",
        method="certified",
        mean_width=round(network.units.mean_width(box.low_kg_s, box.high_kg_s), 5),
        iterations=loop.rounds,
        seconds=0,
        step_minutes=network.case.window.step_minutes,
        units=units,
        plans=[write_plan(network, pipe, controls) for pipe, controls, _ in plans],
        binding=_binding(problem, trial),
        shedding=shedding,
        violations=violations if shedding else [],
        departures=departures,
        lowest_pressure_mpa=round(_lowest_mpa(problem, trial), 5),
        stopped_early=loop.stopped_early,
        notes=[note for note, applies in notes.items() if applies],
    )


def no_box(network: Network, loop: Loop, violations: list[Violation]) -> Region:
    note = "No safe box was found, with or without shedding load, so there is none to send."
    binding = [Limit(**item.model_dump(exclude={"value", "bound"})) for item in violations]
    region = empty_region(network, loop, "certified", [note])
    return region.model_copy(update={"binding": binding, "violations": violations})


def violations_at_start(problem: Problem) -> list[Violation]:
    """The worst broken pressure limit of each contingency that starts with one."""
    room_mpa, found = problem.start_room_mpa(), []
    for contingency in np.flatnonzero(room_mpa.min(axis=(1, 2)) < -ROUND_OFF):
        corner, node = np.unravel_index(room_mpa[contingency].argmin(), room_mpa.shape[1:])
        found.append(
            _violation(problem, (contingency, corner, 0, node), room_mpa[contingency].min(), 0)
        )
    return _worst_first(found)


def violations(problem: Problem, trial: Trial) -> list[Violation]:
    """The worst broken limit of each contingency. Its bound includes the margin."""
    found = []
    for contingency in np.flatnonzero(trial.slack.min(axis=(1, 2, 3)) < -ROUND_OFF):
        place = np.unravel_index(trial.slack[contingency].argmin(), trial.reserve.shape)
        room = float(trial.findings.room[contingency][place])
        reserve = float(trial.reserve[place])
        found.append(_violation(problem, (contingency, *place), room, reserve))
    return _worst_first(found)


def _worst_first(found: list[Violation]) -> list[Violation]:
    """A leak is left out if it adds nothing to what is wrong with no leak."""
    plain = [(item.element, item.limit, item.value) for item in found if item.leak is None]
    found = [i for i in found if i.leak is None or (i.element, i.limit, i.value) not in plain]
    return sorted(found, key=lambda item: -abs(item.value - item.bound))[:_MOST_VIOLATIONS]


def _limit(problem: Problem, place: tuple) -> Limit:
    contingency, corner, step, limit = map(int, place)
    element, name = problem.limits.name(corner, limit)
    leak = problem.leaks[contingency].leak
    return Limit(leak=leak, element=element, limit=name, step=step + 1)


def _violation(problem: Problem, place: tuple, room: float, reserve: float) -> Violation:
    value, bound = (round(problem.limits.value(place[1], place[3], r), 5) for r in (room, reserve))
    return Violation(**_limit(problem, place).model_dump(), value=value, bound=bound)


def _binding(problem: Problem, trial: Trial) -> list[Limit]:
    """The limits that hold the box back, the dearest first; failing that, the nearest one."""
    slack = trial.slack.ravel()
    keys = sorted(trial.prices, key=lambda key: -trial.prices[key])
    keys = [key for key in keys if slack[key] < _BINDING_MPA]
    if not keys and slack.min() < _BINDING_MPA:
        keys = [int(slack.argmin())]
    limits = (_limit(problem, np.unravel_index(key, trial.slack.shape)) for key in keys)
    return list(dict.fromkeys(limits))


def _lowest_mpa(problem: Problem, trial: Trial) -> float:
    limits, controls = problem.limits, trial.candidate.controls
    room = trial.slack[:, HIGH].min(axis=0) + trial.reserve[HIGH]
    at_nodes = (room + limits.bound[HIGH])[:, ~limits.is_flow].min()
    at_wells = controls[..., : len(problem.network.well_node)].min()
    return float(
        min(
            at_nodes,
            at_wells,
            problem.accurate.start.pressure_mpa[: problem.network.junctions].min(),
        )
    )

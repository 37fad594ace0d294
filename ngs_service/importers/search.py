"""The search for an operating point: each switch's mode, and every pressure and flow.

In squared pressures all is linear but the pipes' friction. Each round solves a mixed-integer
program with the physics linearised at the last round's point. Moving away from that point costs
more each time, so the rounds settle on a steady state.
"""

import logging
import math
import time
from dataclasses import replace

from scipy.cluster.hierarchy import DisjointSet

from ngs_service.highs import OutOfTimeError
from ngs_service.importers.draft import Draft, Mode
from ngs_service.importers.point import OperatingPoint
from ngs_service.importers.round import RELAXED_ROUNDS, Round, usual_range
from service_kit.errors import InputError

_log = logging.getLogger(__name__)

_MAX_ROUNDS = 40  # the public networks settle within a dozen
_SETTLED_MPA2 = 1e-6  # about 0.1 Pa, since wells a few km apart trade gas over a few Pa
_CHOOSING_SHARE = 0.75  # of the deadline; the rest settles the flows, with the modes fixed
_NO_FLOW_KG_S = 1e-6  # the solver's tolerance


def find_operating_points(draft: Draft, deadline_s: float) -> list[OperatingPoint]:
    """The point that the search settles on; or, at the deadline, those that it has tried.

    They come newest first. The first round always runs.
    """
    started = time.monotonic()
    point = OperatingPoint(
        {name: sum(usual_range(junction)) / 2 for name, junction in draft.junctions.items()},
        dict.fromkeys([p.id for p in draft.pipes] + [s.id for s in draft.switches], 0.0),
        {},
    )
    is_choosing, number, error_mpa2, gap = True, 0, math.inf, 0.0
    tried: list[OperatingPoint] = []
    while number < _MAX_ROUNDS:
        doing = "setting the valves and stations" if is_choosing else "settling the flows"
        _log.info("round %d, %s", number + 1, doing)
        allowed_s = deadline_s * (_CHOOSING_SHARE if is_choosing else 1) if number else math.inf
        attempt = Round(draft, point, number, started + allowed_s)
        try:
            found = attempt.solve(gap) if is_choosing else attempt.solve_with_last_modes()
        except OutOfTimeError:
            if not is_choosing:
                break
            is_choosing = False
            continue
        if found is None and (number > RELAXED_ROUNDS or not is_choosing):
            break
        if found is None:
            raise InputError(
                f"{draft.source}: no setting of the valves and stations was found that brings gas"
                " to every load; check their directions and ranges"
            )
        point = found if number >= RELAXED_ROUNDS else _with_whole_modes(draft, found)
        tried.append(point)
        gap = max(gap, attempt.program.unbeaten_gap)
        if number >= RELAXED_ROUNDS:
            last_error_mpa2, error_mpa2 = error_mpa2, attempt.error_mpa2(point)
            # An error that stays is a load that no pressure can carry.
            if error_mpa2 < _SETTLED_MPA2 or math.isclose(error_mpa2, last_error_mpa2):
                break
        number += 1
    if is_choosing:
        return [point]
    draft.notes.warn(f"The search was cut short after {deadline_s:g} s; --deadline gives it longer")
    return tried[::-1]


def _with_whole_modes(draft: Draft, point: OperatingPoint) -> OperatingPoint:
    """Mend a relaxed round's modes, so that each carries its flow and no node is cut off."""
    joined, modes = DisjointSet(draft.junctions), dict(point.modes)
    for pipe in draft.pipes:
        joined.merge(pipe.from_node, pipe.to_node)
    for switch in sorted(draft.switches, key=lambda switch: modes[switch.id].name == "closed"):
        mode, flow_kg_s = modes[switch.id], point.flow_kg_s[switch.id]
        is_spare = joined.connected(switch.from_node, switch.to_node)
        if mode.name == "closed" and is_spare and abs(flow_kg_s) < _NO_FLOW_KG_S:
            continue
        joined.merge(switch.from_node, switch.to_node)
        modes[switch.id] = next((m for m in (mode, *switch.modes) if _carries(m, flow_kg_s)), mode)
    return replace(point, modes=modes)


def _carries(mode: Mode, flow_kg_s: float) -> bool:
    forward_kg_s = -flow_kg_s if mode.name == "reversed" else flow_kg_s
    return mode.name == "open" or (mode.name != "closed" and forward_kg_s > -_NO_FLOW_KG_S)

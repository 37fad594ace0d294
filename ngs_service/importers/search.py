"""The search for an operating point: each switch's mode, and every pressure and flow.

In squared pressures all is linear but the pipes' friction. Each round solves a mixed-integer
program with friction linearised at the last round's flows. Moving away from the last round costs
more each time, so the rounds settle on a steady state.
"""

import logging
import math
from collections import defaultdict
from dataclasses import dataclass

from ngs_service.case.schema import Pipe
from ngs_service.importers.draft import Draft, Junction, Mode, Range, Switch
from ngs_service.importers.program import Program
from ngs_service.importers.topology import parts
from ngs_service.physics.gas_law import PA_PER_MPA
from ngs_service.physics.pipe_law import pipe_law
from service_kit.errors import InputError

_log = logging.getLogger(__name__)

_MAX_ROUNDS = 40
_RELAXED_ROUNDS = 2
"""The first flows are rough, so the modes need not be decided yet."""
_SETTLED_MPA2 = 1e-7
_USUAL_TOP_MPA = 12.0
_STEADY_SHARE = 0.02
"""A working compressor should carry this share of the demand, lest a transient reverse it."""

# Costs, dearest first. Flows count as shares of the demand, and pressures of a node's range.
_BREAKING_PHYSICS = 1e6
_BREAKING_LIMIT = 1e5
_LEAVING_NOMINATION = 3e3
_STARVING_COMPRESSOR = 30
_COMPRESSING = 0.1
_MODE_COSTS = {"working": 0, "open": 0.1, "reversed": 0.5, "closed": 30}
_CLOSING_VALVE = 0.5
_ROUNDING_LOSS = 1.0
"""What a quick choice of modes may cost, per switch, beyond the least that is possible."""
# Places in a node's range, each with the cost of passing it. Leaks and units threaten the floor.
_FALLING_BELOW = {0: _BREAKING_LIMIT, 0.01: 1e4, 0.05: 100, 0.12: 40, 0.3: 15, 0.6: 1, 0.7: 0.07}
_RISING_ABOVE = {1: _BREAKING_LIMIT, 0.99: 1e4, 0.97: 20, 0.93: 4, 0.87: 1, 0.8: 0.3, 0.7: 0.03}


@dataclass(frozen=True)
class OperatingPoint:
    pressure_mpa: dict[str, float]
    flow_kg_s: dict[str, float]
    """By connection, positive from its "from" node."""
    modes: dict[str, Mode]


def find_operating_point(draft: Draft) -> OperatingPoint:
    point = OperatingPoint(
        {name: sum(_usual_range(junction)) / 2 for name, junction in draft.junctions.items()},
        {pipe.id: 0.0 for pipe in draft.pipes},
        {},
    )
    for number in range(_MAX_ROUNDS):
        _log.info("round %d of the search for an operating point", number + 1)
        last, found = point, _Round(draft, point, number).solve()
        if found is None:
            raise InputError(
                f"{draft.source}: no setting of the valves and stations was found that brings gas"
                " to every load; check their directions and ranges"
            )
        point = found
        if number >= _RELAXED_ROUNDS and _has_settled(draft, last, point):
            break
    return point


def _resistance(draft: Draft, pipe: Pipe) -> float:
    """In steady flow, ``p_in² − p_out² = resistance · q|q|``."""
    law = pipe_law(pipe.length_m, pipe.diameter_m, pipe.friction, 0)
    return float(law.friction * draft.sound_speed_m_s**2 / PA_PER_MPA)


def _has_settled(draft: Draft, last: OperatingPoint, point: OperatingPoint) -> bool:
    """Whether the linear model was exact: in each pipe's friction, and each boost as a ratio."""
    errors = [
        _resistance(draft, pipe) * (point.flow_kg_s[pipe.id] - last.flow_kg_s[pipe.id]) ** 2
        for pipe in draft.pipes
    ]
    for switch in (switch for switch in draft.switches if switch.by_boost):
        if (mode := point.modes[switch.id]).name in ("working", "reversed"):
            inlet_mpa, outlet_mpa = (point.pressure_mpa[end] for end in switch.ends(mode))
            boost_mpa = outlet_mpa - inlet_mpa
            errors.append(max(mode.setting[0] - boost_mpa, boost_mpa - mode.setting[1]))
    return max(errors) < _SETTLED_MPA2


def _usual_range(junction: Junction) -> Range:
    """A node's limits, less an upper one so high that it only means "none"."""
    return junction.min_mpa, min(junction.max_mpa, max(_USUAL_TOP_MPA, 2 * junction.min_mpa))


class _Round:
    def __init__(self, draft: Draft, last: OperatingPoint, number: int) -> None:
        self.draft, self.last, self.number, self.program = draft, last, number, Program()
        self.demand_kg_s = max(sum(abs(flow) for _, flow in draft.draws_kg_s()), 1.0)
        self.stickiness = min(0.002 * 2.5**number, _BREAKING_PHYSICS / 100) if number else 0
        tops_mpa = [max(_usual_range(j)[1], j.slack_mpa or 0) for j in draft.junctions.values()]
        self.top_mpa2 = 2 * max(tops_mpa) ** 2
        self.square = {name: self.program.variable(0, self.top_mpa2) for name in draft.junctions}
        self.flow: dict[str, int] = {}
        self.chosen: dict[str, dict[Mode, int]] = {}
        self.inflow: dict[str, dict[int, float]] = defaultdict(dict)

        for name, junction in draft.junctions.items():
            self._keep_room(self.square[name], junction)
        for pipe in draft.pipes:
            self._add_pipe(pipe)
        for switch in draft.switches:
            self._add_switch(switch)
        self._balance_nodes()
        self._stay_connected()

    def solve(self) -> OperatingPoint | None:
        good_enough = None if self.number < _RELAXED_ROUNDS else _ROUNDING_LOSS * len(self.chosen)
        if (values := self.program.solve(good_enough=good_enough)) is None:
            return None
        return OperatingPoint(
            {name: math.sqrt(max(values[index], 1e-4)) for name, index in self.square.items()},
            {name: float(values[index]) for name, index in self.flow.items()},
            {name: max(on, key=lambda mode: values[on[mode]]) for name, on in self.chosen.items()},
        )

    def _keep_room(self, square: int, junction: Junction) -> None:
        low, high = _usual_range(junction)
        if junction.slack_mpa:
            given = junction.slack_mpa**2
            self.program.prefer({square: 1}, given, given, _BREAKING_PHYSICS / 10)
            return
        for sign, costs in ((1, _FALLING_BELOW), (-1, _RISING_ABOVE)):
            for share, cost in costs.items():
                mark_mpa = low + share * (high - low)
                range_mpa2 = max(2 * mark_mpa * (high - low), 1)
                self.program.prefer({square: sign}, sign * mark_mpa**2, math.inf, cost / range_mpa2)

    def _add_flow(self, connection: Pipe | Switch, limits_kg_s: Range) -> int:
        self.flow[connection.id] = flow = self.program.variable()
        self.inflow[connection.from_node][flow] = -1
        self.inflow[connection.to_node][flow] = 1
        self.program.prefer({flow: 1}, *limits_kg_s, _BREAKING_LIMIT / self.demand_kg_s)
        return flow

    def _add_pipe(self, pipe: Pipe) -> None:
        """``p_from² − p_to² = R q|q|``, by its tangent. At no flow it borrows a slope."""
        flow = self._add_flow(pipe, self.draft.pipe_limits_kg_s[pipe.id])
        resistance = _resistance(self.draft, pipe)
        last_kg_s = self.last.flow_kg_s[pipe.id]
        borrowed_kg_s = self.demand_kg_s * max(0.05 / 4**self.number, 1e-6)
        slope = 2 * resistance * max(abs(last_kg_s), borrowed_kg_s)
        terms = {self.square[pipe.from_node]: 1, self.square[pipe.to_node]: -1, flow: -slope}
        offset = (resistance * abs(last_kg_s) - slope) * last_kg_s
        self.program.prefer(terms, offset, offset, _BREAKING_PHYSICS)
        self.program.prefer({flow: 1}, last_kg_s, last_kg_s, self.stickiness * resistance**0.5)

    def _add_switch(self, switch: Switch) -> None:
        """One mode is on, and carries all the flow."""
        program, most_kg_s = self.program, 3 * self.demand_kg_s
        shares = {self._add_flow(switch, switch.flow_kg_s): -1.0}
        self.chosen[switch.id] = {}
        for mode in switch.modes:
            closes_valve = switch.kind == "valve" and mode.name == "closed"
            cost = _CLOSING_VALVE if closes_valve else _MODE_COSTS[mode.name]
            as_before = mode == self.last.modes.get(switch.id)
            change = self.stickiness * (self.number > _RELAXED_ROUNDS and not as_before)
            self.chosen[switch.id][mode] = on = program.binary(cost + change, guess=as_before)
            if mode.name == "closed":
                continue
            flow = program.variable(-math.inf if mode.name == "open" else 0)
            shares[flow] = -1 if mode.name == "reversed" else 1
            program.require({flow: 1, on: -most_kg_s}, high=0)
            program.require({flow: 1, on: most_kg_s}, low=0)
            self._tie_pressures(switch, mode, on)
            if switch.kind == "compressor" and mode.name != "open":
                share = {flow: 1 / self.demand_kg_s, on: -_STEADY_SHARE}
                program.prefer(share, 0, math.inf, _STARVING_COMPRESSOR)
        program.require(shares, 0, 0)
        program.require(dict.fromkeys(self.chosen[switch.id].values(), 1), 1, 1)
        if switch.kind == "compressor":
            lift = {self.square[switch.to_node]: 1, self.square[switch.from_node]: -1}
            program.prefer(lift, 0, 0, _COMPRESSING / self.top_mpa2)

    def _tie_pressures(self, switch: Switch, mode: Mode, on: int) -> None:
        inlet, outlet = switch.ends(mode)
        ratios = mode.setting
        if switch.by_boost and mode.name != "open":
            inlet_mpa = max(self.last.pressure_mpa[inlet], 0.1)
            ratios = 1 + ratios[0] / inlet_mpa, 1 + ratios[1] / inlet_mpa
        low, high = (min(max(ratio, 0), 20) ** 2 for ratio in ratios)
        into, out_of, top = self.square[inlet], self.square[outlet], self.top_mpa2
        self.program.require({out_of: 1, into: -low, on: -low * top}, low=-low * top)
        self.program.require({out_of: 1, into: -high, on: top}, high=top)

    def _balance_nodes(self) -> None:
        draw_kg_s: dict[str, float] = defaultdict(float)
        for node, flow_kg_s in self.draft.draws_kg_s():
            draw_kg_s[node] += flow_kg_s
        for entry in self.draft.entries:
            if not entry.is_well:
                draw_kg_s[entry.node] -= entry.flow_kg_s
                continue
            flow, share = self.program.variable(), 1 / self.demand_kg_s
            self.inflow[entry.node][flow] = 1
            nominated = entry.flow_kg_s, entry.flow_kg_s
            self.program.prefer({flow: 1}, *nominated, _LEAVING_NOMINATION * share)
            self.program.prefer({flow: 1}, *entry.limits_kg_s, _BREAKING_LIMIT * share)
        for name in self.draft.junctions:
            self.program.require(self.inflow[name], draw_kg_s[name], draw_kg_s[name])

    def _stay_connected(self) -> None:
        """One part sends a token to each of the others, and none passes a closed switch."""
        closable = {
            name: on
            for name, modes in self.chosen.items()
            for mode, on in modes.items()
            if mode.name == "closed"
        }
        lasting = [switch for switch in self.draft.switches if switch.id not in closable]
        part = parts(self.draft, [*self.draft.pipes, *lasting])
        tokens: dict[str, dict[int, float]] = {name: {} for name in part.values()}
        for switch in self.draft.switches:
            if (start := part[switch.from_node]) != (end := part[switch.to_node]):
                passed = self.program.variable()
                tokens[start][passed], tokens[end][passed] = -1, 1
                for sign in (1, -1):
                    terms = {passed: sign, closable[switch.id]: len(tokens)}
                    self.program.require(terms, high=len(tokens))
        for received in list(tokens.values())[1:]:
            self.program.require(received, 1, 1)

"""One round of the search for an operating point, as a program in squared pressures."""

import math
from collections import defaultdict

import numpy as np

from ngs_service.case.schema import Pipe
from ngs_service.importers.draft import OPEN, Draft, Junction, Mode, Range, Switch
from ngs_service.importers.point import (
    OperatingPoint,
    capacity_kg_s,
    end_squares,
    exponent,
    squared_law,
)
from ngs_service.importers.program import Program
from ngs_service.importers.topology import parts
from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import EMPTY_MPA

RELAXED_ROUNDS = 2  # the first flows are rough, so the modes need not be decided yet

_USUAL_TOP_MPA = 12.0  # above nearly every pipeline on land
_GREATEST_RATIO = 20  # a larger one only means "no limit", and would spoil the scaling
_GREATEST_FLOW_SHARE = 3  # of the demand: a station passes more than all of it only in a loop
_STEADY_SHARE = 0.02  # of the demand: a compressor with less would shut at the first transient
_PLENTY_OF_POWER = 0.9  # of a compressor's limit, so that it has some left for the window
_LEAST_TANGENT_KG_S = 1e-3  # for a compressor with no power and no flow

# Costs. Only their order matters: each level outweighs what the next can gain on a real network.
# Flows count as shares of the demand, and pressures as shares of a node's range.
_BREAKING_PHYSICS = 1e6
_LEAVING_GIVEN_PRESSURE = _BREAKING_LIMIT = 1e5
_LEAVING_NOMINATION = 3e3
_STARVING_COMPRESSOR = _USING_ALL_POWER = 30
_COMPRESSING = 0.1  # breaks ties, in favour of the least work
# A compressor that works is a control for the plans, and one that is closed is lost to the case.
# A control valve works only where that helps, since it then stops gas from flowing back.
_MODE_COSTS = {"working": 0, "open": 0.1, "reversed": 0.5, "closed": 30}
_OWN_COSTS = {("valve", "closed"): 0.5, ("control valve", "working"): 0.5}
_ROUNDING_LOSS = 1.0  # per switch: what a quick choice of modes may cost beyond the least
# Places in a node's range, each with the cost of passing it. They bend the cost toward 0.7 of
# the range, since leaks and units threaten the floor far more than the ceiling.
_FALLING_BELOW = {0: _BREAKING_LIMIT, 0.01: 1e4, 0.05: 100, 0.12: 40, 0.3: 15, 0.6: 1, 0.7: 0.07}
_RISING_ABOVE = {1: _BREAKING_LIMIT, 0.99: 1e4, 0.97: 20, 0.93: 4, 0.87: 1, 0.8: 0.3, 0.7: 0.03}
# The cost of leaving the last point passes every preference by round 12, but never the physics.
_FIRST_STICKINESS, _STICKINESS_GROWTH, _MOST_STICKINESS = 0.002, 2.5, _BREAKING_PHYSICS / 100
# Friction has no slope at no flow, so it borrows that of this share of the demand, ever less.
_FIRST_BORROWED_SHARE, _BORROWING_DECAY, _LEAST_BORROWED_SHARE = 0.05, 4, 1e-6


def usual_range(junction: Junction) -> Range:
    """A node's limits, less an upper one so high that it only means "none"."""
    return junction.min_mpa, min(junction.max_mpa, max(_USUAL_TOP_MPA, 2 * junction.min_mpa))


class Round:
    def __init__(self, draft: Draft, last: OperatingPoint, number: int, deadline: float) -> None:
        self.draft, self.last, self.number, self.program = draft, last, number, Program(deadline)
        self.demand_kg_s = max(sum(abs(flow) for _, flow in draft.draws_kg_s()), 1.0)
        stickiness = min(_FIRST_STICKINESS * _STICKINESS_GROWTH**number, _MOST_STICKINESS)
        self.stickiness = stickiness if number else 0
        tops_mpa = [max(usual_range(j)[1], j.slack_mpa or 0) for j in draft.junctions.values()]
        self.top_mpa2 = 2 * max(tops_mpa) ** 2
        self.square = {name: self.program.variable(0, self.top_mpa2) for name in draft.junctions}
        self.flow: dict[str, int] = {}
        self.chosen: dict[str, dict[Mode, int]] = {}
        self.inflow: dict[str, dict[int, float]] = defaultdict(dict)

        for name, junction in draft.junctions.items():
            self._keep_room(self.square[name], junction)
        self._add_pipes()
        for switch in draft.switches:
            if switch.modes == (OPEN,):
                self._add_short_pipe(switch)
            else:
                self._add_switch(switch)
        self._balance_nodes()
        self._stay_connected()

    def solve(self, unbeaten_gap: float) -> OperatingPoint | None:
        """A gap that an earlier round failed to close is accepted, unless it means a breach."""
        if self.number < RELAXED_ROUNDS:
            return self._point(self.program.solve_relaxed())
        good_enough = _ROUNDING_LOSS * len(self.chosen) + min(unbeaten_gap, _LEAVING_NOMINATION)
        return self._point(self.program.solve(good_enough))

    def solve_with_last_modes(self) -> OperatingPoint | None:
        return self._point(self.program.solve_as_guessed())

    def error_mpa2(self, point: OperatingPoint) -> float:
        """How far the linear model is off: in each pipe's law, and each boost as a ratio."""
        law, flow_kg_s = squared_law(self.draft, point), self._pipe_flows(point)
        friction = (
            law.resistance * flow_kg_s * abs(flow_kg_s) - self.slope * flow_kg_s - self.offset
        )
        gravity = (law.weight - self.law.weight) * end_squares(self.draft, point).sum(axis=0)
        errors = abs(friction + gravity).tolist()
        for switch in (switch for switch in self.draft.switches if switch.by_boost):
            if (mode := point.modes[switch.id]).name in ("working", "reversed"):
                inlet_mpa, outlet_mpa = (point.pressure_mpa[end] for end in switch.ends(mode))
                boost_mpa = outlet_mpa - inlet_mpa
                errors.append(max(mode.setting[0] - boost_mpa, boost_mpa - mode.setting[1]))
        return max(errors)

    def _point(self, values: Floats | None) -> OperatingPoint | None:
        if values is None:
            return None
        chosen = {name: max(on, key=lambda m: values[on[m]]) for name, on in self.chosen.items()}
        return OperatingPoint(
            {name: max(values[i], EMPTY_MPA**2) ** 0.5 for name, i in self.square.items()},
            {name: float(values[index]) for name, index in self.flow.items()},
            dict.fromkeys((switch.id for switch in self.draft.switches), OPEN) | chosen,
        )

    def _pipe_flows(self, point: OperatingPoint) -> Floats:
        return np.array([point.flow_kg_s[pipe.id] for pipe in self.draft.pipes])

    def _keep_room(self, square: int, junction: Junction) -> None:
        low, high = usual_range(junction)
        if junction.slack_mpa:
            given = junction.slack_mpa**2
            self.program.prefer_value(square, given, given, _LEAVING_GIVEN_PRESSURE)
            return
        for costs in (_FALLING_BELOW, _RISING_ABOVE):
            for share, cost in costs.items():
                mark_mpa = low + share * (high - low)
                range_mpa2 = max(2 * mark_mpa * (high - low), 1)
                free = (
                    (mark_mpa**2, math.inf) if costs is _FALLING_BELOW else (-math.inf, mark_mpa**2)
                )
                self.program.prefer_value(square, *free, cost / range_mpa2)

    def _add_flow(self, connection: Pipe | Switch, limits_kg_s: Range) -> int:
        self.flow[connection.id] = flow = self.program.variable()
        self.inflow[connection.from_node][flow] = -1
        self.inflow[connection.to_node][flow] = 1
        self.program.prefer_value(flow, *limits_kg_s, _BREAKING_LIMIT / self.demand_kg_s)
        return flow

    def _add_pipes(self) -> None:
        """Each pipe's law, with its friction as ``slope · q + offset``."""
        self.law, last_kg_s = squared_law(self.draft, self.last), self._pipe_flows(self.last)
        share = max(_FIRST_BORROWED_SHARE / _BORROWING_DECAY**self.number, _LEAST_BORROWED_SHARE)
        # Beyond what any pressure could drive, a narrow pipe's slope would spoil the scaling.
        most_kg_s = np.sqrt(self.top_mpa2 / np.maximum(self.law.resistance, 1e-30))
        last_kg_s = np.clip(last_kg_s, -most_kg_s, most_kg_s)
        borrowed_kg_s = np.minimum(share * self.demand_kg_s, most_kg_s / 2)
        self.slope = 2 * self.law.resistance * np.maximum(abs(last_kg_s), borrowed_kg_s)
        self.offset = (self.law.resistance * abs(last_kg_s) - self.slope) * last_kg_s
        rows = zip(self.draft.pipes, *self.law, self.slope, self.offset, last_kg_s, strict=True)
        for pipe, resistance, weight, slope, offset, last in rows:
            flow = self._add_flow(pipe, self.draft.pipe_limits_kg_s[pipe.id])
            ends = {self.square[pipe.from_node]: 1 - weight, self.square[pipe.to_node]: -1 - weight}
            self.program.prefer(ends | {flow: -slope}, offset, offset, _BREAKING_PHYSICS)
            self.program.prefer_value(flow, last, last, self.stickiness * resistance**0.5)

    def _add_short_pipe(self, switch: Switch) -> None:
        self._add_flow(switch, switch.flow_kg_s)
        self.program.require(
            {self.square[switch.from_node]: 1, self.square[switch.to_node]: -1}, 0, 0
        )

    def _add_switch(self, switch: Switch) -> None:
        """One mode is on, and carries all the flow."""
        program, most_kg_s = self.program, _GREATEST_FLOW_SHARE * self.demand_kg_s
        shares = {self._add_flow(switch, switch.flow_kg_s): -1.0}
        self.chosen[switch.id] = {}
        for mode in switch.modes:
            cost = _OWN_COSTS.get((switch.kind, mode.name), _MODE_COSTS[mode.name])
            as_before = mode == self.last.modes.get(switch.id)
            change = self.stickiness * (self.number > RELAXED_ROUNDS and not as_before)
            self.chosen[switch.id][mode] = on = program.binary(cost + change, guess=as_before)
            self._bound_outlet(switch, mode, on)
            if mode.name == "closed":
                continue
            is_open, (low, high) = mode.name == "open", switch.flow_kg_s
            flow = program.variable(
                -math.inf if is_open and low < 0 else 0, 0 if is_open and high <= 0 else math.inf
            )
            shares[flow] = -1 if mode.name == "reversed" else 1
            program.require({flow: 1, on: -most_kg_s}, high=0)
            program.require({flow: 1, on: most_kg_s}, low=0)
            self._tie_pressures(switch, mode, on)
            if switch.kind == "compressor" and not is_open:
                share = {flow: 1 / self.demand_kg_s, on: -_STEADY_SHARE}
                program.prefer(share, 0, math.inf, _STARVING_COMPRESSOR)
                self._limit_power(switch, mode, on, flow)
        program.require(shares, 0, 0)
        program.require(dict.fromkeys(self.chosen[switch.id].values(), 1), 1, 1)
        if switch.kind == "compressor":
            lift = {self.square[switch.to_node]: 1, self.square[switch.from_node]: -1}
            program.prefer(lift, 0, 0, _COMPRESSING / self.top_mpa2)

    def _tie_pressures(self, switch: Switch, mode: Mode, on: int) -> None:
        inlet, outlet = switch.ends(mode)
        ratios = mode.setting
        if switch.by_boost and mode.name != "open":
            inlet_mpa = max(self.last.pressure_mpa[inlet], 10 * EMPTY_MPA)
            ratios = 1 + ratios[0] / inlet_mpa, 1 + ratios[1] / inlet_mpa
        low, high = (min(max(ratio, 0), _GREATEST_RATIO) ** 2 for ratio in ratios)
        into, out_of, top = self.square[inlet], self.square[outlet], self.top_mpa2
        self.program.require({out_of: 1, into: -low, on: -low * top}, low=-low * top)
        self.program.require({out_of: 1, into: -high, on: top}, high=top)

    def _bound_outlet(self, switch: Switch, mode: Mode, on: int) -> None:
        (low, high), outlet, top = mode.outlet_mpa, self.square[switch.to_node], self.top_mpa2
        if low > 0:
            self.program.require({outlet: 1, on: -(low**2)}, low=0)
        if high**2 < top:
            self.program.require({outlet: 1, on: top - high**2}, high=top)

    def _limit_power(self, switch: Switch, mode: Mode, on: int, flow: int) -> None:
        """Keep the squared ratio under a tangent to the most that the power allows at a flow."""
        if math.isinf(switch.max_power_mw) or (greatest := mode.setting[1]) <= 1:
            return
        inlet, outlet = switch.ends(mode)
        inlet_mpa, top = self.last.pressure_mpa[inlet], self.top_mpa2
        power, full_kg_s = exponent(self.draft), capacity_kg_s(self.draft, switch, inlet_mpa)
        for share, cost in ((1, _BREAKING_PHYSICS), (_PLENTY_OF_POWER, _USING_ALL_POWER / top)):
            capacity = share * full_kg_s
            unlimited_kg_s = capacity / (min(greatest, _GREATEST_RATIO) ** power - 1)
            at_kg_s = max(abs(self.last.flow_kg_s[switch.id]), unlimited_kg_s, _LEAST_TANGENT_KG_S)
            most = (1 + capacity / at_kg_s) ** (2 / power)
            fall = 2 / power * most * capacity / (at_kg_s + capacity) / at_kg_s
            fall *= inlet_mpa**2
            terms = {self.square[outlet]: 1, self.square[inlet]: -most, flow: fall, on: top}
            self.program.prefer(terms, -math.inf, top + fall * at_kg_s, cost)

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
            self.program.prefer_value(flow, *nominated, _LEAVING_NOMINATION * share)
            self.program.prefer_value(flow, *entry.limits_kg_s, _BREAKING_LIMIT * share)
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

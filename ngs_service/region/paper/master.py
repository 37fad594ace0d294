"""The master problem (20): the widest box that has a recourse at every vertex found so far."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ngs_service.highs import Program, identity
from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.network import Network
from ngs_service.region.paper.limits import Limits

_TOLERANCE = 1e-7
_ROWS_AT_A_TIME = 12


@dataclass(frozen=True)
class Box:
    """Withdrawals in kg/s, [step · unit]."""

    low: Floats
    high: Floats

    @classmethod
    def of_ranges(cls, network: Network) -> Self:
        units = network.units
        return cls(network.held(units.min_kg_s).ravel(), network.held(units.max_kg_s).ravel())

    def vertex(self, is_high: Flags) -> Floats:
        """(16)"""
        return np.where(is_high, self.high, self.low)


@dataclass
class _Scenario:
    """One contingency at one vertex. A row joins the program only once a solution breaks it."""

    contingency: int
    limits: Limits
    burn: Ints
    recourse: Ints
    row: Ints
    """Per limit, its row in the program, or -1."""


class Master:
    def __init__(self, ranges: Box) -> None:
        self._program = program = Program()
        size = len(ranges.low)
        self._low = program.variables(size, ranges.low, ranges.high, cost=1)
        self._high = program.variables(size, ranges.low, ranges.high, cost=-1)
        program.require((identity(size), self._low), (-identity(size), self._high), upper=0)
        self._scenarios: list[_Scenario] = []
        self._prices = np.zeros(0)

    def add(self, contingency: int, limits: Limits, is_high: Flags) -> None:
        """Require a recourse at that vertex. The limits must allow no shedding."""
        recourse = self._program.variables(len(limits.least), limits.least, limits.most)
        burn = np.where(is_high, self._high, self._low)
        self._scenarios.append(
            _Scenario(contingency, limits, burn, recourse, np.full_like(limits.place, -1))
        )

    def solve(self, deadline: float) -> Box:
        while True:
            values = self._program.solve(deadline)
            if not sum(self._add_broken_rows(scenario, values) for scenario in self._scenarios):
                self._prices = self._program.prices
                return Box(values[self._low], np.maximum(values[self._low], values[self._high]))

    def binding(self) -> list[tuple[int, int]]:
        """The contingency and place of each limit that holds the box back, the dearest first."""
        found = [
            (-self._prices[row], scenario.contingency, int(place))
            for scenario in self._scenarios
            for row, place in zip(scenario.row, scenario.limits.place, strict=True)
            if 0 <= row < len(self._prices) and self._prices[row] > _TOLERANCE
        ]
        return list(dict.fromkeys((contingency, place) for _, contingency, place in sorted(found)))

    def _add_broken_rows(self, scenario: _Scenario, values: Floats) -> int:
        limits = scenario.limits
        used = limits.by_burn @ values[scenario.burn]
        used += limits.by_recourse @ values[scenario.recourse]
        excess = np.where(scenario.row < 0, used - limits.room, 0)
        worst = np.argsort(-excess)[:_ROWS_AT_A_TIME]
        broken = worst[excess[worst] > _TOLERANCE]
        if len(broken):
            scenario.row[broken] = self._program.require(
                (limits.by_burn[broken], scenario.burn),
                (limits.by_recourse[broken], scenario.recourse),
                upper=limits.room[broken],
            )
        return len(broken)

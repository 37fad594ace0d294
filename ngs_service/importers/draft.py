"""A network as its file describes it, in our units, before it has an operating point."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from ngs_service.case.schema import MAX_ELEMENTS, MAX_NODES, MAX_PRESSURE_MPA, GasUnit, Pipe
from service_kit.documents import parse, quoted, suggestion
from service_kit.errors import InputError

RESISTOR_LENGTH_M = 1.0
_SHORTEST_M = 0.001

Range = tuple[float, float]
UNLIMITED: Range = (-math.inf, math.inf)


@dataclass
class Junction:
    min_mpa: float
    max_mpa: float
    x: float | None = None
    y: float | None = None
    slack_mpa: float | None = None
    """Set where the file fixes the pressure."""


@dataclass(frozen=True)
class Mode:
    """One way to run a switch. When it works, gas flows from inlet to outlet."""

    name: Literal["working", "reversed", "open", "closed"]
    setting: Range = (1, 1)
    """The outlet's pressure over the inlet's, or the boost in MPa if the switch is `by_boost`."""


OPEN, CLOSED = Mode("open"), Mode("closed")


@dataclass(frozen=True)
class Switch:
    """A connection that stores no gas and has no friction."""

    id: str
    kind: Literal["short pipe", "valve", "compressor", "control valve", "fixed loss"]
    from_node: str
    to_node: str
    modes: tuple[Mode, ...]
    flow_kg_s: Range = UNLIMITED
    by_boost: bool = False

    def ends(self, mode: Mode) -> tuple[str, str]:
        """The inlet and the outlet."""
        ends = self.from_node, self.to_node
        return ends[::-1] if mode.name == "reversed" else ends


@dataclass
class Entry:
    id: str
    node: str
    flow_kg_s: float
    limits_kg_s: Range
    adjustable: bool
    is_well: bool = False


@dataclass
class Exit:
    id: str
    node: str
    flow_kg_s: float


@dataclass
class Draft:
    """Methods take `place`, the file and element to blame when a value is wrong."""

    source: str
    name: str = ""
    sound_speed_m_s: float = 350
    adiabatic_index: float = 1.3
    junctions: dict[str, Junction] = field(default_factory=dict)
    pipes: list[Pipe] = field(default_factory=list)
    pipe_limits_kg_s: dict[str, Range] = field(default_factory=dict)
    resistors: set[str] = field(default_factory=set)
    """The pipes that stand for a resistor, and so cannot leak."""
    switches: list[Switch] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    exits: list[Exit] = field(default_factory=list)
    units: list[GasUnit] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    """The file's elements, by its own names for their kinds."""
    notes: list[str] = field(default_factory=list)
    _connections: set[str] = field(default_factory=set)

    def junction(self, name: str, place: str) -> Junction:
        if name not in self.junctions:
            hint = suggestion(name, self.junctions)
            raise InputError(f"{place}: {quoted(name)} is not a node.{hint}")
        return self.junctions[name]

    def add_junction(self, name: str, junction: Junction, place: str) -> None:
        if name in self.junctions:
            raise InputError(f"{place}: another node has the same id")
        if len(self.junctions) == MAX_NODES:
            raise InputError(f"{self.source}: has more nodes than the limit of {MAX_NODES}")
        self.junctions[name] = junction
        self.limit_pressure(name, (0, MAX_PRESSURE_MPA), place)

    def limit_pressure(self, name: str, limits_mpa: Range, place: str) -> None:
        junction = self.junction(name, place)
        low, high = max(junction.min_mpa, limits_mpa[0]), min(junction.max_mpa, limits_mpa[1])
        if low > high or high <= 0:
            cause = f"must be at least {low:g} MPa and at most {high:g} MPa (absolute)"
            raise InputError(f"{place}: the pressure at node {quoted(name)} {cause}")
        junction.min_mpa, junction.max_mpa = low, high

    def add_pipe(
        self,
        name: str,
        ends: tuple[str, str],
        length_m: float,
        diameter_m: float,
        friction: float,
        flow_kg_s: Range,
        place: str,
    ) -> None:
        if length_m < _SHORTEST_M or friction == 0:
            self.add_switch(Switch(name, "short pipe", *ends, (OPEN,), flow_kg_s), place)
            self.notes.append(f"{quoted(name)} has no length or no friction, and became a link.")
            return
        self._connect(name, ends, flow_kg_s, place)
        sizes = {"length_m": length_m, "diameter_m": diameter_m, "friction": friction}
        tidy = {key: float(f"{value:.12g}") for key, value in sizes.items()}
        self.pipes.append(parse(Pipe, {"id": name, "from": ends[0], "to": ends[1], **tidy}, place))
        self.pipe_limits_kg_s[name] = flow_kg_s

    def add_resistor(
        self,
        name: str,
        ends: tuple[str, str],
        drag: float,
        diameter_m: float,
        flow_kg_s: Range,
        place: str,
    ) -> None:
        """A drag factor ζ loses ``ζ ρ v² / 2``, as does a pipe with ``λ L / d = ζ``."""
        friction = drag * diameter_m / RESISTOR_LENGTH_M
        self.add_pipe(name, ends, RESISTOR_LENGTH_M, diameter_m, friction, flow_kg_s, place)
        self.resistors.add(name)

    def add_fixed_loss(
        self, name: str, ends: tuple[str, str], loss_mpa: float, flow_kg_s: Range, place: str
    ) -> None:
        boost = (-loss_mpa, -loss_mpa)
        modes = Mode("working", boost), Mode("reversed", boost)
        self.add_switch(Switch(name, "fixed loss", *ends, modes, flow_kg_s, by_boost=True), place)

    def add_switch(self, switch: Switch, place: str) -> None:
        self._connect(switch.id, (switch.from_node, switch.to_node), switch.flow_kg_s, place)
        for low, high in (mode.setting for mode in switch.modes):
            if low > high:
                raise InputError(f"{place}: its least setting is above its greatest")
        self.switches.append(switch)

    def _connect(self, name: str, ends: tuple[str, str], flow_kg_s: Range, place: str) -> None:
        if self.junction(ends[0], place) is self.junction(ends[1], place):
            raise InputError(f"{place}: starts and ends at the same node, {quoted(ends[0])}")
        if flow_kg_s[0] > flow_kg_s[1]:
            raise InputError(f"{place}: its least flow is above its greatest")
        if name in self._connections:
            raise InputError(f"{place}: another connection has the same id")
        if len(self._connections) == MAX_ELEMENTS:
            limit = f"the limit of {MAX_ELEMENTS}"
            raise InputError(f"{self.source}: has more connections than {limit}")
        self._connections.add(name)

    def draws_kg_s(self) -> list[tuple[str, float]]:
        """What the exits and the gas units take now, with their nodes."""
        draws = [(point.node, point.flow_kg_s) for point in self.exits]
        return draws + [(unit.node, unit.fuel_kg_s.at(unit.output_mw)) for unit in self.units]


def listed(names: Iterable[str], most: int = 8) -> str:
    """``a, b and 3 more``, safe to print."""
    shown = [quoted(name)[1:].removesuffix('"') for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more

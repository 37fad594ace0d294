"""A network as its file describes it, in our units, before it has an operating point."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ngs_service.case.schema import MAX_ELEMENTS, MAX_NODES, MAX_PRESSURE_MPA, GasUnit, Pipe
from ngs_service.importers.notes import Notes
from service_kit.documents import parse, quoted, suggestion
from service_kit.errors import InputError

AIR_KG_PER_MOL = 0.028965
_RESISTOR_LENGTH_M = 1.0  # so short that it stores no gas to speak of
_SHORTEST_M = 0.001  # the least that a case allows

Range = tuple[float, float]
UNLIMITED: Range = (-math.inf, math.inf)


@dataclass
class Junction:
    min_mpa: float
    max_mpa: float
    x: float | None = None
    y: float | None = None
    height_m: float = 0
    slack_mpa: float | None = None
    """Set where the file fixes the pressure."""


@dataclass(frozen=True)
class Mode:
    """One way to run a switch. When it works, gas flows from inlet to outlet."""

    name: Literal["working", "reversed", "open", "closed"]
    setting: Range = (1, 1)
    """The outlet's pressure over the inlet's, or the boost in MPa if the switch is `by_boost`."""
    outlet_mpa: Range = UNLIMITED
    """Where the outlet's pressure must be, for a valve with a set point to be in this mode."""


OPEN, CLOSED = Mode("open"), Mode("closed")
BACKWARD = Mode("reversed")
"""Gas passes back with no change in pressure, though it cannot pass forward so."""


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
    set_point_mpa: float | None = None
    """The outlet pressure that it holds by itself, and that the control room cannot move."""
    max_power_mw: float = math.inf
    """What reaches the gas, after the losses."""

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
    has_users_limit: bool = False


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
    gas: dict[str, Any] = field(default_factory=dict)
    """What the file gives of a case's "gas". A speed of sound overrules the rest."""
    fuel_kg_per_j: float | None = None
    """The gas that holds a joule of heat, where the file says."""
    leaks: dict[str, Any] = field(default_factory=dict)
    junctions: dict[str, Junction] = field(default_factory=dict)
    pipes: list[Pipe] = field(default_factory=list)
    pipe_limits_kg_s: dict[str, Range] = field(default_factory=dict)
    resistors: set[str] = field(default_factory=set)
    """The pipes that stand for a resistor, and so cannot leak."""
    switches: list[Switch] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    exits: list[Exit] = field(default_factory=list)
    units: list[GasUnit] = field(default_factory=list)
    entries_feed_units: bool = False
    """Whether the file's flows were set with the gas units in mind."""
    counts: dict[str, int] = field(default_factory=dict)
    """The file's elements, by its own names for their kinds."""
    notes: Notes = field(default_factory=Notes)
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
            self.notes.add("With no length or no friction, so taken as short pipes", name)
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
        friction = drag * diameter_m / _RESISTOR_LENGTH_M
        self.add_pipe(name, ends, _RESISTOR_LENGTH_M, diameter_m, friction, flow_kg_s, place)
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
        low, high = switch.flow_kg_s
        barred = {"reversed"} if low >= 0 else {"working"} if high <= 0 else set()
        least, most = switch.modes[0].setting
        if low >= 0 and switch.modes[0].name == "working" and least <= 1 <= most:
            barred.add("open")  # forward, that is only one of its settings
        modes = tuple(mode for mode in switch.modes if mode.name not in barred)
        self.switches.append(replace(switch, modes=modes))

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


def tidy(value: float) -> float:
    """Without the round-off that would clutter a case's file."""
    return round(float(value), 8) + 0.0


def is_two_way(flow_kg_s: Range) -> bool:
    return flow_kg_s[0] < 0 < flow_kg_s[1]

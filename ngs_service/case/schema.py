"""The fields of a gas case, each checked by itself. Pressures are absolute."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from service_kit.documents import (
    Document,
    FieldError,
    Id,
    NonNegative,
    Number,
    Positive,
    Series,
    StepCount,
    Text,
    check_order,
)

MAX_NODES = 20_000
MAX_ELEMENTS = 40_000
MAX_GAS_UNITS = 1_000
MAX_BURN_KG_S = 1e7
MAX_PRESSURE_MPA = 100.0

Pressure = Annotated[Positive, Field(le=MAX_PRESSURE_MPA)]
Minutes = Annotated[NonNegative, Field(le=1440)]
HoleDiameter = Annotated[NonNegative, Field(le=10)]


class Window(Document):
    steps: StepCount = 12
    step_minutes: Annotated[Number, Field(ge=0.1, le=1440)] = 5
    cycle_minutes: Annotated[Positive, Field(le=1440)] = 15
    """How long until the next window takes over."""
    sustain: StrictBool | None = None
    """Offer only what the next window can keep up. Unset: on in continuous operation."""
    hold_outputs: StrictBool = True
    """Whether the box must contain the present outputs, where that is safe."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.steps * self.step_minutes > 1440:
            raise FieldError(("steps",), "makes the window longer than the limit of 24 hours")
        return self


class Gas(Document):
    sound_speed_m_s: Annotated[Number, Field(ge=100, le=2000)]
    adiabatic_index: Annotated[Number, Field(gt=1, le=2)]


class Leaks(Document):
    hole_diameter_m: HoleDiameter
    discharge_coefficient: Annotated[Positive, Field(le=1)]
    pipes: list[Id] | None = None
    """The pipes that may leak. Unset: all."""
    open: list[Id] = Field(default_factory=list)
    """Leaks known to be open, which are part of every condition."""
    response_minutes: Minutes = 0
    locate_minutes: Minutes | None = None

    def hole_m(self, pipe: "Pipe") -> float:
        return self.hole_diameter_m if pipe.hole_diameter_m is None else pipe.hole_diameter_m


class Node(Document):
    id: Id
    min_pressure_mpa: Annotated[NonNegative, Field(le=MAX_PRESSURE_MPA)]
    max_pressure_mpa: Pressure
    x: Number | None = None
    y: Number | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        check_order(self, "min_pressure_mpa", "max_pressure_mpa")
        return self


class Link(Document):
    """Joins two nodes with no pressure drop, as an open valve does."""

    id: Id
    from_node: Id = Field(alias="from")
    to_node: Id = Field(alias="to")


class Pipe(Link):
    length_m: Annotated[Positive, Field(ge=0.001, le=5e6)]
    diameter_m: Annotated[Positive, Field(ge=0.005, le=10)]
    friction: Positive
    """Darcy's friction factor."""
    hole_diameter_m: HoleDiameter | None = None


class Compressor(Link):
    """Adds a boost to the pressure, or multiplies it by a ratio.

    A control valve is one with a negative boost, or a ratio below 1.
    """

    boost_mpa: Annotated[Number, Field(ge=-MAX_PRESSURE_MPA, le=MAX_PRESSURE_MPA)] | None = None
    min_boost_mpa: Number | None = None
    max_boost_mpa: Number | None = None
    ratio: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    min_ratio: Positive | None = None
    max_ratio: Positive | None = None

    @model_validator(mode="after")
    def _check_setting(self) -> Self:
        used, unused = ("boost_mpa", "ratio") if self.ratio is None else ("ratio", "boost_mpa")
        for prefix in ("", "min_", "max_"):
            if getattr(self, prefix + used) is None:
                raise FieldError((prefix + used,), "is missing")
            if getattr(self, prefix + unused) is not None:
                raise FieldError((prefix + unused,), f'cannot stand beside "{used}"')
        check_order(self, f"min_{used}", used, f"max_{used}")
        return self

    @property
    def setting(self) -> tuple[float, float, float]:
        """The least, present and greatest boost or ratio."""
        name = "boost_mpa" if self.ratio is None else "ratio"
        return getattr(self, f"min_{name}"), getattr(self, name), getattr(self, f"max_{name}")


class Well(Document):
    """A supply that sets its node's pressure."""

    id: Id
    node: Id
    pressure_mpa: Pressure
    min_pressure_mpa: Pressure
    max_pressure_mpa: Pressure
    min_flow_kg_s: Number
    max_flow_kg_s: Number

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        check_order(self, "min_pressure_mpa", "pressure_mpa", "max_pressure_mpa")
        check_order(self, "min_flow_kg_s", "max_flow_kg_s")
        return self


class Flow(Document):
    """A given flow at a node: out of the network for a load, into it for a supply."""

    id: Id
    node: Id
    flow_kg_s: Series


class FuelCurve(Document):
    """A unit at P MW burns ``c0 + c1 P + c2 P²`` kg/s (13)."""

    c0: Number
    c1: Number
    c2: Number = 0

    def at(self, output_mw: float) -> float:
        return self.c0 + self.c1 * output_mw + self.c2 * output_mw**2


class GasUnit(Document):
    id: Id
    node: Id
    min_mw: NonNegative
    max_mw: NonNegative
    output_mw: NonNegative
    fuel_kg_s: FuelCurve
    nomination_mw: Series | None = None
    """The most that the plant hopes to produce."""

    @model_validator(mode="after")
    def _check_range_and_fuel(self) -> Self:
        check_order(self, "min_mw", "output_mw", "max_mw")
        fuel = self.fuel_kg_s
        slopes = {mw: fuel.c1 + 2 * fuel.c2 * mw for mw in (self.min_mw, self.max_mw)}
        flattest_mw = min(slopes, key=slopes.__getitem__)
        if slopes[flattest_mw] < 0 or (max(slopes.values()) <= 0 and len(slopes) > 1):
            cause = f"does not rise at {flattest_mw:g} MW; it must over the unit's whole range"
            raise FieldError(("fuel_kg_s",), cause)
        if fuel.at(self.min_mw) < 0:
            raise FieldError(("fuel_kg_s",), f"is negative at {self.min_mw:g} MW")
        if fuel.at(self.max_mw) > MAX_BURN_KG_S:
            cause = f"is beyond the limit of {MAX_BURN_KG_S:g} kg/s at {self.max_mw:g} MW"
            raise FieldError(("fuel_kg_s",), cause)
        return self


class PipeState(Document):
    """Pressures at evenly spaced points from end to end, and the flows between them."""

    pressure_mpa: list[Pressure] = Field(min_length=2)
    flow_kg_s: list[Number] = Field(min_length=1)


class StartState(Document):
    """Where the network is at the window's start, when that is not the steady state."""

    pipes: dict[Id, PipeState] = Field(default_factory=dict)
    """Carried forward from the last window."""
    measured_pressure_mpa: dict[Id, Pressure] = Field(default_factory=dict)
    """By node. Measurements correct the carried or steady state."""
    planned_controls: list[Id] = Field(default_factory=list)
    """The wells and compressors whose present value is where an earlier plan took it."""


class CaseFields(Document):
    format: Literal["iegs-gas/1"]
    name: Text = ""
    window: Window = Window()
    gas: Gas
    leaks: Leaks
    margin_mpa: Annotated[NonNegative, Field(le=10)] = 0.005
    nodes: list[Node] = Field(min_length=2, max_length=MAX_NODES)
    pipes: list[Pipe] = Field(min_length=1, max_length=MAX_ELEMENTS)
    links: list[Link] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    compressors: list[Compressor] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    wells: list[Well] = Field(max_length=MAX_ELEMENTS)
    supplies: list[Flow] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    loads: list[Flow] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    gas_units: list[GasUnit] = Field(default_factory=list, max_length=MAX_GAS_UNITS)
    state: StartState | None = None

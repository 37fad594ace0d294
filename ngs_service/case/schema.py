"""The fields of a gas case, each checked by itself. Pressures are absolute."""

import sys
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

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
    quoted,
)

MAX_NODES = 20_000
MAX_ELEMENTS = 40_000
MAX_GAS_UNITS = 1_000
MAX_BURN_KG_S = 1e7
MAX_PRESSURE_MPA = 100.0

Pressure = Annotated[Positive, Field(le=MAX_PRESSURE_MPA)]
Minutes = Annotated[NonNegative, Field(le=1440)]
HoleDiameter = Annotated[NonNegative, Field(le=10)]
Share = Annotated[NonNegative, Field(le=1)]
MeterTolerance = Annotated[Positive, Field(le=10)]

METER_OVERSHOOT = 0.05
"""The share by which a measured output may pass the unit's maximum."""


def _check_choice(item: Document, chosen: str, *others: str) -> None:
    for field in others:
        if getattr(item, field) is not None and field in item.model_fields_set:
            raise FieldError((field,), f'cannot stand beside "{chosen}"')


def _check_given(item: Document, *fields: str) -> None:
    for field in fields:
        if getattr(item, field) is None:
            raise FieldError((field,), "is missing")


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
    """Either a speed of sound, which makes it ideal, or a relative density and a temperature."""

    sound_speed_m_s: Annotated[Number, Field(ge=100, le=2000)] | None = None
    relative_density: Annotated[Number, Field(ge=0.05, le=2)] | None = None
    temperature_k: Annotated[Number, Field(ge=200, le=450)] | None = None
    compressibility: Literal["ideal", "papay", "cnga"] = "ideal"
    critical_pressure_mpa: Annotated[Number, Field(ge=1, le=10)] = 4.6
    critical_temperature_k: Annotated[Number, Field(ge=20, le=400)] = 191
    adiabatic_index: Annotated[Number, Field(gt=1, le=2)]

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        if self.sound_speed_m_s is not None:
            _check_choice(self, "sound_speed_m_s", "relative_density", "temperature_k")
            if self.compressibility != "ideal":
                raise FieldError(("compressibility",), 'cannot stand beside "sound_speed_m_s"')
        elif self.relative_density is None and self.temperature_k is None:
            cause = 'is missing. Give it, or "relative_density" and "temperature_k"'
            raise FieldError(("sound_speed_m_s",), cause)
        else:
            _check_given(self, "relative_density", "temperature_k")
            self._check_range_of_law(self.relative_density or 0, self.temperature_k or 0)
        return self

    def _check_range_of_law(self, relative_density: float, temperature_k: float) -> None:
        """Both laws were fitted to natural gas, and give nonsense for one that is near liquid."""
        if self.compressibility == "papay" and temperature_k < 1.15 * self.critical_temperature_k:
            cause = f"is {temperature_k:g}, but Papay's law needs 1.15 times the critical one"
            raise FieldError(("temperature_k",), cause)
        if self.compressibility == "cnga" and relative_density > 0.9:
            cause = f"is {relative_density:g}, but the CNGA's law holds only up to 0.9"
            raise FieldError(("relative_density",), cause)


class Leaks(Document):
    hole_diameter_m: HoleDiameter | None = None
    hole_share_of_bore: Share | None = None
    """In place of one diameter for all: the hole's, as a share of its pipe's."""
    discharge_coefficient: Annotated[Positive, Field(le=1)]
    position: Literal["anywhere", "midpoint"] = "anywhere"
    pipes: list[Id] | None = None
    """The pipes that may leak. Unset: all."""
    open: list[Id] = Field(default_factory=list)
    """Leaks known to be open, which are part of every contingency."""
    open_at: dict[Id, Share] = Field(default_factory=dict)
    """Where an open leak is, if that is known: the share of its pipe's length from the start."""
    response_minutes: Minutes = 0
    locate_minutes: Minutes | None = None

    @model_validator(mode="after")
    def _check_hole(self) -> Self:
        if self.hole_share_of_bore is None:
            _check_given(self, "hole_diameter_m")
        else:
            _check_choice(self, "hole_share_of_bore", "hole_diameter_m")
        return self

    def hole_m(self, pipe: "Pipe") -> float:
        if pipe.hole_diameter_m is not None:
            return pipe.hole_diameter_m
        return self.hole_diameter_m or (self.hole_share_of_bore or 0) * pipe.diameter_m


class Node(Document):
    id: Id
    min_pressure_mpa: Annotated[NonNegative, Field(le=MAX_PRESSURE_MPA)]
    max_pressure_mpa: Pressure
    height_m: Annotated[Number, Field(ge=-11_000, le=9_000)] = 0
    meter_tolerance_mpa: MeterTolerance | None = None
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
    """Adds a boost to the pressure, multiplies it by a ratio, or holds an outlet pressure.

    A regulator is one that lowers the pressure. Beside an outlet pressure, a least or greatest
    ratio says how far the station can go to hold it.
    """

    boost_mpa: Annotated[Number, Field(ge=-MAX_PRESSURE_MPA, le=MAX_PRESSURE_MPA)] | None = None
    min_boost_mpa: Number | None = None
    max_boost_mpa: Number | None = None
    ratio: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    min_ratio: Positive | None = None
    max_ratio: Positive | None = None
    outlet_pressure_mpa: Pressure | None = None
    min_outlet_pressure_mpa: Pressure | None = None
    max_outlet_pressure_mpa: Pressure | None = None
    one_way: StrictBool = False
    max_flow_kg_s: NonNegative | None = None
    max_power_mw: Positive | None = None
    efficiency: Annotated[Positive, Field(le=1)] = 0.8
    """The share of the shaft's power that an ideal compression would need."""

    @model_validator(mode="after")
    def _check_setting(self) -> Self:
        def fields(name: str) -> list[str]:
            return [prefix + name for prefix in ("", "min_", "max_")]

        name = self.setting_name
        _check_given(self, *fields(name))
        others = {*fields("boost_mpa"), *fields("ratio"), *fields("outlet_pressure_mpa")}
        allowed = {*fields(name), *(("min_ratio", "max_ratio") if "outlet" in name else ())}
        _check_choice(self, name, *sorted(others - allowed))
        check_order(self, f"min_{name}", name, f"max_{name}")
        if self.min_ratio and self.max_ratio:
            check_order(self, "min_ratio", "max_ratio")
        return self

    @property
    def setting_name(self) -> Literal["boost_mpa", "ratio", "outlet_pressure_mpa"]:
        if self.ratio is not None:
            return "ratio"
        holds_outlet = self.outlet_pressure_mpa or self.max_outlet_pressure_mpa
        return "outlet_pressure_mpa" if holds_outlet and self.boost_mpa is None else "boost_mpa"

    @property
    def setting(self) -> tuple[float, float, float]:
        """The least, present and greatest."""
        name = self.setting_name
        return getattr(self, f"min_{name}"), getattr(self, name), getattr(self, f"max_{name}")

    @property
    def bypassed_setting(self) -> float:
        """What a plan shows for it while it is out."""
        return {"boost_mpa": 0.0, "ratio": 1.0}.get(self.setting_name, self.setting[1])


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


class Load(Flow):
    error_pu: Share | None = None
    """Unset: the case's ``load_error_pu``."""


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
    """Below `min_mw`, the unit is stopped or on its way up."""
    fuel_kg_s: FuelCurve
    nomination_mw: Series | None = None
    """The most that the plant hopes to produce."""
    nomination_margin_per_mwh: Series | None = None
    """The price at the plant's bus, less its own cost."""
    ramp_mw_per_min: NonNegative | None = None

    @model_validator(mode="after")
    def _check_range_and_fuel(self) -> Self:
        check_order(self, "min_mw", "max_mw")
        if self.output_mw > self.max_mw * (1 + METER_OVERSHOOT):
            check_order(self, "output_mw", "max_mw")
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


class PowerToGas(Document):
    """A plant that takes power and injects gas: a unit whose output is negative."""

    id: Id
    node: Id
    max_mw: NonNegative
    input_mw: NonNegative = 0
    kg_s_per_mw: Annotated[Positive, Field(le=10)]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.input_mw > self.max_mw * (1 + METER_OVERSHOOT):
            check_order(self, "input_mw", "max_mw")
        if self.max_mw * self.kg_s_per_mw > MAX_BURN_KG_S:
            raise FieldError(("max_mw",), f"injects more than the limit of {MAX_BURN_KG_S:g} kg/s")
        return self


def _finite_or_none(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number and abs(value) <= sys.float_info.max else None


Reading = Annotated[float | None, BeforeValidator(_finite_or_none)]
"""Whatever a pressure meter sends. The state estimator judges it."""


class PipeState(Document):
    """Pressures at evenly spaced points from end to end, and the flows between them."""

    pressure_mpa: list[Pressure] = Field(min_length=2)
    flow_kg_s: list[Number] = Field(min_length=1)


class Snapshot(Document):
    """The gas in a network at one moment. What it lacks is filled in from the neighbours."""

    pipes: dict[Id, PipeState] = Field(default_factory=dict)
    node_pressure_mpa: dict[Id, Pressure] = Field(default_factory=dict)


class StartState(Snapshot):
    """Where the network is at the window's start, when that is not the steady state."""

    lower: Snapshot | None = None
    higher: Snapshot | None = None
    """The least and the most gas that it may hold, where that is in doubt."""
    measured_pressure_mpa: dict[Id, Reading] = Field(default_factory=dict)
    """By node. Measurements correct the carried or steady state."""
    planned_controls: list[Id] = Field(default_factory=list)
    """The wells and compressors whose present value is where an earlier plan took it."""
    lost_output_mw: NonNegative = 0
    """Of the gas units that have gone out since the last window, which others must make up."""


def _all_or_ids(value: Any) -> Any:
    if value != "all" and not isinstance(value, list):
        raise ValueError(f'is {quoted(value)}, but should be a list of ids or "all"')
    for index, name in enumerate(value if isinstance(value, list) else ()):
        if not isinstance(name, str):
            raise FieldError((index,), f"is {quoted(name)}, but an id is text")
    return value


class CaseFields(Document):
    format: Literal["iegs-gas/1"]
    name: Text = ""
    window: Window = Window()
    gas: Gas
    leaks: Leaks
    margin_mpa: Annotated[NonNegative, Field(le=10)] = 0.005
    outages: Annotated[list[str] | Literal["all"], BeforeValidator(_all_or_ids)] = Field(
        default_factory=list
    )
    """What the box must withstand the loss of, one at a time."""
    load_error_pu: Share = 0
    out_of_service: list[Id] = Field(default_factory=list)
    meter_tolerance_mpa: MeterTolerance = 0.03
    nodes: list[Node] = Field(min_length=2, max_length=MAX_NODES)
    pipes: list[Pipe] = Field(min_length=1, max_length=MAX_ELEMENTS)
    links: list[Link] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    compressors: list[Compressor] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    wells: list[Well] = Field(max_length=MAX_ELEMENTS)
    supplies: list[Flow] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    loads: list[Load] = Field(default_factory=list, max_length=MAX_ELEMENTS)
    gas_units: list[GasUnit] = Field(default_factory=list, max_length=MAX_GAS_UNITS)
    power_to_gas: list[PowerToGas] = Field(default_factory=list, max_length=MAX_GAS_UNITS)
    state: StartState | None = None

    @property
    def units(self) -> list[GasUnit | PowerToGas]:
        """Whatever gets bounds."""
        return [*self.gas_units, *self.power_to_gas]

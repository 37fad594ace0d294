"""The parts of a power case. Costs are in $/MWh unless their name says otherwise."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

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
    check_order,
)

# Beyond any real grid's, and small enough for the solver's tolerances to mean something.
MAX_MW = 1e7
MAX_COST = 1e7
MAX_PATHS = 10_000  # a hundred times the paper's

# A reading may lie this far outside a device's range: meters err, and a unit that is off draws
# its own station's load. Further out it is more likely in the wrong unit, and is refused.
_METER_ERROR_PU = 0.05
_LEAST_METER_ERROR = 1.0

Megawatts = Annotated[Number, Field(ge=-MAX_MW, le=MAX_MW)]
Capacity = Annotated[NonNegative, Field(le=MAX_MW)]
Rating = Annotated[Positive, Field(le=1e9)]
Cost = Annotated[Number, Field(ge=-MAX_COST, le=MAX_COST)]
Fee = Annotated[NonNegative, Field(le=MAX_COST)]


class Window(Document):
    steps: StepCount = 12
    step_minutes: Annotated[Number, Field(ge=0.1, le=1440)] = 5


class Reserve(Document):
    """What all units together must hold in each step (4c)."""

    up_mw: Capacity = 0
    down_mw: Capacity = 0


class Bus(Document):
    id: Id
    load_mw: Series = 0


class Line(Document):
    id: Id
    from_bus: Id = Field(alias="from")
    to_bus: Id = Field(alias="to")
    reactance_pu: Number
    limit_mw: Rating | None = None
    emergency_limit_mw: Rating | None = None
    """The limit after another line's outage. Unset: `limit_mw`."""
    phase_shift_deg: Annotated[Number, Field(ge=-360, le=360)] = 0

    @model_validator(mode="after")
    def _check_reactance(self) -> Self:
        if not 1e-9 <= abs(self.reactance_pu) <= 1e6:
            cause = f"is {self.reactance_pu:g}, but its size must be between 1e-9 and 1e6"
            raise FieldError(("reactance_pu",), cause)
        return self


class Sited(Document):
    """Equipment at a bus."""

    id: Id
    bus: Id


Kind = Literal["unit", "store", "power_to_gas"]


class Dispatched(Sited):
    """Equipment that a dispatch lists among its units."""

    kind: ClassVar[Kind]


class CostPoint(Document):
    mw: Megawatts
    cost_per_h: Number


class Unit(Dispatched):
    kind = "unit"

    gas_fired: StrictBool = False
    agc: StrictBool = True
    """Whether it may follow the wind."""
    min_mw: Megawatts
    max_mw: Megawatts
    output_mw: Megawatts
    """Now. Below `min_mw`, the unit is starting."""
    ramp_up_mw_per_min: Capacity | None = None
    ramp_down_mw_per_min: Capacity | None = None
    energy_cost: Cost = 0
    quadratic_cost: Fee = 0
    """In $/h per MW²."""
    fixed_cost_per_h: Number = 0
    cost_curve: list[CostPoint] | None = Field(None, min_length=2, max_length=100)
    """Convex and piecewise linear, in place of the three costs above."""
    reserve_up_cost: Fee = 0
    reserve_down_cost: Fee = 0
    regulation_cost: Cost = 0
    inertia_s: Annotated[NonNegative, Field(le=1000)] = 0
    """On the base of `max_mw`."""
    max_response_mw: Capacity = 0
    """The most that its governor adds within the frequency's `response_s`."""

    @model_validator(mode="after")
    def _check_range_and_cost(self) -> Self:
        check_order(self, "min_mw", "max_mw")
        low_mw, high_mw = min(self.min_mw, 0), max(self.max_mw, 0)
        _check_reading("output_mw", self.output_mw, low_mw, high_mw, "MW")
        if self.cost_curve is None:
            if "energy_cost" not in self.model_fields_set:
                raise FieldError(("energy_cost",), "is missing")
            return self
        for field in ("energy_cost", "quadratic_cost", "fixed_cost_per_h"):
            if getattr(self, field):
                raise FieldError((field,), 'cannot stand beside "cost_curve"')
        _check_convex(self.cost_curve)
        return self


def _check_reading(field: str, value: float, low: float, high: float, unit: str) -> None:
    error = max(_METER_ERROR_PU * (high - low), _LEAST_METER_ERROR)
    if not low - error <= value <= high + error:
        cause = f"is {value:g}, outside {low:g} to {high:g} {unit} by more than a meter's error"
        raise FieldError((field,), cause)


def _check_convex(curve: list[CostPoint]) -> None:
    last_slope = -MAX_COST
    for index, (left, right) in enumerate(pairwise(curve), 1):
        if right.mw <= left.mw:
            cause = f"is {right.mw:g}, but must be above the point before ({left.mw:g})"
            raise FieldError(("cost_curve", index, "mw"), cause)
        slope = (right.cost_per_h - left.cost_per_h) / (right.mw - left.mw)
        if abs(slope) > MAX_COST:
            raise FieldError(("cost_curve", index), f"has a slope beyond {MAX_COST:g} $/MWh")
        if slope < last_slope - 1e-9 * (1 + abs(last_slope)):
            cause = f"is not convex: the slope falls from {last_slope:.9g} to {slope:.9g} $/MWh"
            raise FieldError(("cost_curve", index), cause)
        last_slope = slope


class WindFarm(Sited):
    capacity_mw: Capacity
    forecast_mw: Series
    curtailment_cost: Fee | None = None
    """Unset: the farm is never curtailed."""


class Store(Dispatched):
    kind = "store"

    max_mw: Capacity
    """Either way, at the bus."""
    capacity_mwh: Annotated[NonNegative, Field(le=1e9)]
    energy_mwh: Number
    """Now."""
    efficiency: Annotated[Number, Field(ge=0.1, le=1)] = 1
    """Each way."""
    final_energy_mwh: NonNegative | None = None
    """The least that it holds at the window's end. Unset: as much as now."""

    @model_validator(mode="after")
    def _check_energy(self) -> Self:
        _check_reading("energy_mwh", self.energy_mwh, 0, self.capacity_mwh, "MWh")
        if self.final_energy_mwh is not None:
            check_order(self, "final_energy_mwh", "capacity_mwh")
        return self


class PowerToGasPlant(Dispatched):
    kind = "power_to_gas"

    max_mw: Capacity
    input_mw: Number = 0
    """Now."""
    value_per_mwh: Cost = 0
    """What the gas made from one MWh is worth."""
    ramp_mw_per_min: Capacity | None = None

    @model_validator(mode="after")
    def _check_input(self) -> Self:
        _check_reading("input_mw", self.input_mw, 0, self.max_mw, "MW")
        return self


class Frequency(Document):
    """How the frequency may fall after the loss of any one unit."""

    nominal_hz: Annotated[Number, Field(ge=1, le=1000)]
    max_rocof_hz_s: Annotated[Number, Field(ge=1e-3, le=1000)] | None = None
    max_deviation_hz: Annotated[Number, Field(ge=1e-3, le=1000)] | None = None
    response_s: Annotated[Number, Field(ge=0.01, le=3600)] = 10
    """The time in which the governors deliver their response, at a steady rate."""

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.max_rocof_hz_s is None and self.max_deviation_hz is None:
            raise FieldError(("max_rocof_hz_s",), 'is missing, and so is "max_deviation_hz"')
        return self


class WindErrors(Document):
    """Sample paths of each farm's output minus its forecast, and the box around each (2)."""

    radius_pu: Annotated[NonNegative, Field(le=1)]
    paths: list[dict[Id, Series]] = Field(min_length=1, max_length=MAX_PATHS)

    @model_validator(mode="before")
    @classmethod
    def _refuse_file(cls, data: Any) -> Any:
        """Only `load_case` reads a file, and it hands over the paths in its place."""
        if isinstance(data, dict) and "file" in data:
            raise FieldError(("file",), 'works in a case file only; give "paths" here')
        return data

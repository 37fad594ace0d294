"""The power case, ``iegs-power/1``. Costs are in $/MWh unless their name says otherwise."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from eps_service.case.checks import check_case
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

MAX_BUSES = 30_000
MAX_LINES = 60_000
MAX_UNITS = 10_000
MAX_FARMS = 1_000
MAX_PATHS = 10_000
MAX_MW = 1e7
MAX_COST = 1e7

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


class CostPoint(Document):
    mw: Megawatts
    cost_per_h: Number


class Unit(Document):
    id: Id
    bus: Id
    gas_fired: StrictBool = False
    agc: StrictBool = True
    """Whether it may follow the wind."""
    min_mw: Megawatts
    max_mw: Megawatts
    output_mw: Megawatts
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

    @model_validator(mode="after")
    def _check_range_and_cost(self) -> Self:
        check_order(self, "min_mw", "max_mw")
        if not self.min_mw <= self.output_mw <= self.max_mw:
            cause = f"is {self.output_mw:g}, outside {self.min_mw:g} to {self.max_mw:g} MW"
            raise FieldError(("output_mw",), f"{cause}, the unit's range")
        if self.cost_curve is None:
            if "energy_cost" not in self.model_fields_set:
                raise FieldError(("energy_cost",), "is missing")
            return self
        for field in ("energy_cost", "quadratic_cost", "fixed_cost_per_h"):
            if getattr(self, field):
                raise FieldError((field,), 'cannot stand beside "cost_curve"')
        _check_convex(self.cost_curve)
        return self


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


class WindFarm(Document):
    id: Id
    bus: Id
    capacity_mw: Capacity
    forecast_mw: Series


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


def _all_or_list(value: Any) -> Any:
    if value != "all" and not (isinstance(value, list) and all(isinstance(v, str) for v in value)):
        raise ValueError(f'is {quoted(value)}, but should be "all" or a list of line ids')
    return value


class PowerCase(Document):
    """A power grid, and all that is known about it at the start of one window."""

    format: Literal["iegs-power/1"]
    name: Text = ""
    window: Window = Window()
    base_mva: Annotated[Positive, Field(le=1e6)] = 100
    """The base of `reactance_pu`. It matters only where a line shifts the phase."""
    reserve: Reserve = Reserve()
    outages: Annotated[Literal["all"] | list[str], BeforeValidator(_all_or_list)] = Field(
        default_factory=list
    )
    """The lines whose loss, one at a time, the dispatch must withstand."""
    wind_errors: WindErrors | None = None
    buses: list[Bus] = Field(min_length=1, max_length=MAX_BUSES)
    lines: list[Line] = Field(default_factory=list, max_length=MAX_LINES)
    units: list[Unit] = Field(min_length=1, max_length=MAX_UNITS)
    wind_farms: list[WindFarm] = Field(default_factory=list, max_length=MAX_FARMS)

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        check_case(self)
        return self

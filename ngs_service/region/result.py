"""The region document, ``iegs-region/1``, which stays with the gas operator."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from service_kit.documents import Document
from shared_schemas import Bounds, UnitBounds

MethodName = Literal["certified", "paper"]
LimitName = Literal["min_pressure_mpa", "max_pressure_mpa", "min_flow_kg_s", "max_flow_kg_s"]


class UnitRange(Document):
    id: str
    min_kg_s: list[float]
    max_kg_s: list[float]
    min_mw: list[float]
    max_mw: list[float]


class Plan(Document):
    """The controls at each step's end under one condition: MPa, or a compressor's ratio."""

    leak: str | None
    wells: dict[str, list[float]]
    compressors: dict[str, list[float]]


class Limit(Document):
    """One limit of one node or well, in one step under one condition."""

    leak: str | None
    element: str
    limit: LimitName
    step: int


class Violation(Limit):
    """A limit that is not kept. The value and the bound are in the limit's unit."""

    value: float
    bound: float


class Shedding(Document):
    leak: str | None
    load: str
    kg_s: list[float]


class Departure(Document):
    """How far a unit's present output lies outside its bounds, in each step."""

    unit: str
    mw: list[float]


class Region(Document):
    """The bounds on each gas unit, the plans that keep them safe, and what limits them."""

    format: Literal["iegs-region/1"] = "iegs-region/1"
    status: Literal["certified", "uncertified", "unsafe"]
    method: MethodName
    mean_width: float
    iterations: int
    seconds: float
    step_minutes: float = 5
    units: list[UnitRange]
    """Empty when no box was found."""
    plans: list[Plan]
    binding: list[Limit]
    shedding: list[Shedding] = Field(default_factory=list)
    violations: list[Violation] = Field(default_factory=list)
    """Why the result is unsafe, or what an uncertified box breaks in the simulator."""
    departures: list[Departure] = Field(default_factory=list)
    lowest_pressure_mpa: float | None = None
    """The lowest that the nonlinear simulator finds at the box's corners."""
    stopped_early: bool = False
    notes: list[str] = Field(default_factory=list)
    """What the operator should know about this result, in sentences."""

    @property
    def has_box(self) -> bool:
        return bool(self.plans)

    def message(self, window_start: datetime) -> Bounds | None:
        """The MW bounds for the power operator (22), or None when there is no box."""
        if not self.has_box:
            return None
        return Bounds(
            format="iegs-bounds/1",
            window_start=window_start,
            step_minutes=self.step_minutes,
            units=[UnitBounds(id=u.id, min_mw=u.min_mw, max_mw=u.max_mw) for u in self.units],
        )

"""The region document, ``iegs-region/1``, which stays with the gas operator."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from service_kit.documents import Document
from shared_schemas import Bounds, UnitBounds

MethodName = Literal["certified", "paper"]
VelocityName = Literal["average", "start"]
LimitName = Literal["min_pressure_mpa", "max_pressure_mpa", "min_flow_kg_s", "max_flow_kg_s"]
LIMIT_WORDS: dict[LimitName, tuple[str, str]] = {
    "min_pressure_mpa": ("minimum pressure at", "MPa"),
    "max_pressure_mpa": ("maximum pressure at", "MPa"),
    "min_flow_kg_s": ("minimum flow of", "kg/s"),
    "max_flow_kg_s": ("maximum flow of", "kg/s"),
}
"""What goes before the element's id in a sentence, and the unit."""


class UnitRange(Document):
    id: str
    min_kg_s: list[float]
    max_kg_s: list[float]
    min_mw: list[float]
    max_mw: list[float]


class Contingent(Document):
    """Belongs to one contingency: a leak in a pipe, the loss of some equipment, or neither."""

    leak: str | None
    outage: str | None = None

    @property
    def event(self) -> str:
        return event_words(self.leak, self.outage)


def event_words(leak: str | None, outage: str | None) -> str:
    """What follows "with", in a sentence."""
    parts = [f"a leak in {leak}"] * (leak is not None) + [f"the loss of {outage}"] * bool(outage)
    return " and ".join(parts) or "no leak"


class Plan(Contingent):
    """The controls at each step's end: MPa, or a compressor's ratio."""

    wells: dict[str, list[float]]
    compressors: dict[str, list[float]]
    minutes_to_act: float | None = None
    """Until a limit can break if this plan is not begun. None if none does within the window."""


class Limit(Contingent):
    """One limit of one node or well, in one step."""

    element: str
    limit: LimitName
    step: int


class Violation(Limit):
    """A limit that is not kept, in its worst step. The value and the bound are in its unit."""

    value: float
    bound: float
    minutes: float | None = None
    """From the window's start until it first breaks."""


class Shedding(Contingent):
    load: str
    kg_s: list[float]


class RejectedReading(Document):
    """A measured pressure that was set aside or is disputed, in MPa."""

    node: str
    value: float | None
    expected: float | None
    cause: str


class Departure(Document):
    """How far a unit's bounds lie from its present output, beyond any ramp, in each step."""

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
    covers: list[str] = Field(default_factory=list)
    """What the certificate includes and what it leaves out, in sentences."""
    rejected_readings: list[RejectedReading] = Field(default_factory=list)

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

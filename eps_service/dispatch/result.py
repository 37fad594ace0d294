"""The dispatch, ``iegs-dispatch/1``. It stays with the power operator. Steps count from 1."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Constraint = Literal[
    "balance",
    "surplus",
    "reserve_up",
    "reserve_down",
    "regulation",
    "line",
    "line_after_outage",
    "ramp_up",
    "ramp_down",
    "unit_min",
    "unit_max",
]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class UnitDispatch(_Part):
    id: str
    gas_fired: bool
    base_mw: list[float]
    reserve_up_mw: list[float]
    reserve_down_mw: list[float]
    participation: list[float]
    """Its share of the wind's shortfall."""
    lowest_mw: list[float]
    highest_mw: list[float]
    """With `lowest_mw`, the range of its output over the forecast and every wind box."""


class Shortfall(_Part):
    """By how much a constraint gives way."""

    constraint: Constraint
    element: str | None
    """The line, the unit or the bus that is cut off; or null for the whole system."""
    step: int
    mw: float

    @property
    def label(self) -> str:
        what = f"{self.constraint} {self.element}" if self.element else self.constraint
        return f"{what} by {self.mw:,.6g} MW in step {self.step}"


class BindingBound(_Part):
    """A gas bound that holds a unit back."""

    unit: str
    limit: Literal["min_mw", "max_mw"]
    step: int
    mw: float
    cost_per_mw: float
    """The dollars that one more MW of room in this step would save."""


class LineLoading(_Part):
    id: str
    outage: str | None
    """The line that is lost, if any."""
    limit_mw: float
    worst_flow_mw: list[float]
    """The largest flow either way, over the forecast and every wind box."""

    @property
    def label(self) -> str:
        return f"{self.id} without {self.outage}" if self.outage else self.id


class WindFan(_Part):
    """Wind output: the forecast, and the least and most in any box."""

    id: str | None
    """The farm, or null for all farms together."""
    forecast_mw: list[float]
    low_mw: list[float]
    high_mw: list[float]


class Dispatch(_Part):
    """What each unit does in one window, at what cost, and what limits it."""

    format: Literal["iegs-dispatch/1"] = "iegs-dispatch/1"
    status: Literal["optimal", "short"]
    cost: float
    """In dollars, without penalties."""
    seconds: float
    step_minutes: float
    bounds_used: bool
    units: list[UnitDispatch]
    prices: dict[str, list[float]]
    """By bus, in $/MWh, with penalties."""
    shortfalls: list[Shortfall]
    binding_bounds: list[BindingBound]
    lines: list[LineLoading]
    """The most loaded lines, worst first."""
    wind: WindFan | None
    wind_farms: list[WindFan]
    skipped_outages: list[str]
    """Lines whose loss would split the grid."""
    cut_off_buses: list[str] = []
    """Those that lines out of service part from the rest. Nothing there is dispatched."""
    notes: list[str] = []
    """What is out, and how any unusual present value was taken."""

    @property
    def worst_shortfall(self) -> Shortfall:
        return max(self.shortfalls, key=lambda shortfall: shortfall.mw)

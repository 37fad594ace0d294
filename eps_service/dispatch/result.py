"""The dispatch, ``iegs-dispatch/1``. It stays with the power operator. Steps count from 1."""

from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, model_validator

from eps_service.case.elements import Kind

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
    "final_energy",
    "frequency",
]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)

    _ABSENT: ClassVar[dict[str, float | None]] = {}
    """Series that an older dispatch lacks, and their value in each of its steps."""

    @model_validator(mode="before")
    @classmethod
    def _fill_absent_series(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and cls._ABSENT):
            return data
        steps = max((len(value) for value in data.values() if isinstance(value, list)), default=0)
        return {name: [value] * steps for name, value in cls._ABSENT.items()} | data


class UnitDispatch(_Part):
    """A unit, a store or a power-to-gas plant. Power that it takes is negative."""

    _ABSENT: ClassVar = {"response_mw": 0}

    id: str
    gas_fired: bool
    base_mw: list[float]
    reserve_up_mw: list[float]
    reserve_down_mw: list[float]
    participation: list[float]
    """Its share of the wind's deficit."""
    lowest_mw: list[float]
    highest_mw: list[float]
    """With `lowest_mw`, the range of its output over the forecast and every wind box."""
    response_mw: list[float]
    """What its governor can add above `highest_mw`, where the case limits the deviation."""
    kind: Kind = "unit"
    start_energy_mwh: float | None = None
    energy_mwh: list[float] | None = None
    """A store's, at each step's end, if the wind follows its forecast."""


class Shortfall(_Part):
    """By how much a constraint gives way."""

    constraint: Constraint
    element: str | None
    """The line, the unit or the bus that is cut off; or null for the whole system."""
    step: int
    mw: float
    farm: str | None = None
    """The wind farm that causes it, if one does."""
    path: int | None = None
    """The sample path in whose box it does, counted from 1; null if the forecast alone does."""

    @property
    def subject(self) -> str:
        return f"{self.constraint} {self.element}" if self.element else self.constraint

    @property
    def label(self) -> str:
        return f"{self.subject} by {self.mw:,.6g} MW in step {self.step}{self.cause}"

    @property
    def cause(self) -> str:
        path = f" on sample path {self.path}" if self.path else ""
        return f", caused by {self.farm}{path}" if self.farm else ""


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
    """The wind: its forecast, the least and most in any box, and what is curtailed of it.

    A farm delivers its wind less `withheld_mw`, and no more than `cap_mw`.
    """

    _ABSENT: ClassVar = {"curtailed_mw": 0, "withheld_mw": 0, "cap_mw": None}

    id: str | None
    """The farm, or null for all farms together."""
    forecast_mw: list[float]
    low_mw: list[float]
    high_mw: list[float]
    curtailed_mw: list[float]
    """At the forecast."""
    withheld_mw: list[float]
    cap_mw: list[float | None]

    @property
    def delivered_mw(self) -> list[float]:
        """At the forecast."""
        return [mw - less for mw, less in zip(self.forecast_mw, self.curtailed_mw, strict=True)]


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
    capped_prices: dict[str, list[float]] | None = None
    """In a short dispatch: the prices, held within the value of lost load either way."""
    value_of_lost_load_per_mwh: float | None = None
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
    def usable_prices(self) -> dict[str, list[float]]:
        """Capped if there is need, and without the buses that are cut off."""
        prices, cut_off = self.capped_prices or self.prices, set(self.cut_off_buses)
        return {bus: series for bus, series in prices.items() if bus not in cut_off}

    @property
    def worst_shortfall(self) -> Shortfall:
        return max(self.shortfalls, key=lambda shortfall: shortfall.mw)

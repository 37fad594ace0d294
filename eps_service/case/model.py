"""The power case, ``iegs-power/1``, and the checks that span its parts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eps_service.case.elements import (
    Bus,
    Dispatched,
    Frequency,
    Line,
    PowerToGasPlant,
    Reserve,
    Store,
    Unit,
    WindErrors,
    WindFarm,
    Window,
)
from eps_service.grid.topology import islands
from service_kit.documents import (
    Document,
    FieldError,
    Id,
    Positive,
    Text,
    check_known,
    check_series,
    check_unique_ids,
    per_step,
    quoted,
)

# Larger than the largest control areas, yet too small for a request to exhaust the memory.
MAX_BUSES = 30_000
MAX_LINES = 60_000
MAX_UNITS = 10_000
MAX_FARMS = 1_000
MAX_UNIT_STEPS = 250_000
MAX_WIND_VALUES = 10_000_000
MAX_LINE_OUTAGE_PAIRS = 30_000_000

Ids = Annotated[list[Id], Field(max_length=MAX_LINES, fail_fast=True)]

_UNIT_FIELDS = ("units", "storage", "power_to_gas")
_DEVICE_FIELDS = (*_UNIT_FIELDS, "wind_farms")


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
    out_of_service: Ids = Field(default_factory=list)
    """The units, lines, farms, stores and power-to-gas plants that are out now."""
    value_of_lost_load_per_mwh: Annotated[Positive, Field(le=1e9)] | None = None
    """What a short dispatch's prices are capped at."""
    frequency: Frequency | None = None
    wind_errors: WindErrors | None = None
    buses: list[Bus] = Field(min_length=1, max_length=MAX_BUSES)
    lines: list[Line] = Field(default_factory=list, max_length=MAX_LINES)
    units: list[Unit] = Field(min_length=1, max_length=MAX_UNITS)
    wind_farms: list[WindFarm] = Field(default_factory=list, max_length=MAX_FARMS)
    storage: list[Store] = Field(default_factory=list, max_length=MAX_UNITS)
    power_to_gas: list[PowerToGasPlant] = Field(default_factory=list, max_length=MAX_UNITS)

    @property
    def dispatched(self) -> list[Dispatched]:
        """In the order of a dispatch's units."""
        return [item for field in _UNIT_FIELDS for item in getattr(self, field)]

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        _check_ids(self)
        _check_sizes(self)
        _check_references(self)
        check_out_of_service(self, self.out_of_service)
        _check_series(self)
        _check_wind_errors(self)
        _check_connected(self)
        return self


def check_out_of_service(case: PowerCase, names: Sequence[str]) -> None:
    """Each name must be the id of just one line or device."""
    fields = defaultdict(list)
    for field in ("lines", *_DEVICE_FIELDS):
        for item in getattr(case, field):
            fields[item.id].append(quoted(field))
    for index, name in enumerate(names):
        location = ("out_of_service", index)
        check_known(location, name, fields, "a unit, line, farm, store or power-to-gas plant")
        if len(fields[name]) > 1:
            cause = f"is {quoted(name)}, an id in both {' and '.join(fields[name])}: rename one"
            raise FieldError(location, cause)


def _check_ids(case: PowerCase) -> None:
    """Units, stores and power-to-gas plants share one list in a dispatch, so also their ids."""
    for field in ("buses", "lines", *_DEVICE_FIELDS):
        check_unique_ids(field, getattr(case, field))
    first: dict[str, str] = {}
    for field in _UNIT_FIELDS:
        for index, item in enumerate(getattr(case, field)):
            if first.setdefault(item.id, field) != field:
                cause = f"is {quoted(item.id)}, which is also an id in {quoted(first[item.id])}"
                raise FieldError((field, index, "id"), cause)


def _check_sizes(case: PowerCase) -> None:
    steps, lines = case.window.steps, len(case.lines)
    paths = len(case.wind_errors.paths) if case.wind_errors else 0
    outages = lines if case.outages == "all" else len(case.outages)
    errors = paths * len(case.wind_farms) * steps
    for field, product, size, limit in (
        ("units", "units × steps", len(case.dispatched) * steps, MAX_UNIT_STEPS),
        ("wind_errors", "paths × farms × steps", errors, MAX_WIND_VALUES),
        ("outages", "outages × lines", outages * lines, MAX_LINE_OUTAGE_PAIRS),
    ):
        if size > limit:
            raise FieldError((field,), f"makes {product} {size:,}, beyond the limit of {limit:,}")


def _check_references(case: PowerCase) -> None:
    buses, lines = {bus.id for bus in case.buses}, {line.id for line in case.lines}
    for index, line in enumerate(case.lines):
        check_known(("lines", index, "from"), line.from_bus, buses, "a bus")
        check_known(("lines", index, "to"), line.to_bus, buses, "a bus")
        if line.from_bus == line.to_bus:
            cause = f'is {quoted(line.to_bus)}, the same bus as "from"'
            raise FieldError(("lines", index, "to"), cause)
    for field in _DEVICE_FIELDS:
        for index, item in enumerate(getattr(case, field)):
            check_known((field, index, "bus"), item.bus, buses, "a bus")
    for index, name in enumerate(() if case.outages == "all" else case.outages):
        check_known(("outages", index), name, lines, "a line")


def _check_series(case: PowerCase) -> None:
    for index, bus in enumerate(case.buses):
        check_series(("buses", index, "load_mw"), bus.load_mw, case.window.steps)
    for index, farm in enumerate(case.wind_farms):
        location = ("wind_farms", index, "forecast_mw")
        check_series(location, farm.forecast_mw, case.window.steps)
        for mw in per_step(farm.forecast_mw, 1):
            if not 0 <= mw <= farm.capacity_mw:
                cause = f"is {mw:g}, outside 0 to {farm.capacity_mw:g} MW, the farm's capacity"
                raise FieldError(location, cause)


def _check_wind_errors(case: PowerCase) -> None:
    farms = {farm.id for farm in case.wind_farms}
    if case.wind_errors is None:
        if farms:
            raise FieldError(("wind_errors",), "is missing, and a case with wind farms needs it")
        return
    for index, path in enumerate(case.wind_errors.paths):
        for name, series in path.items():
            check_known(("wind_errors", "paths", index, name), name, farms, "a wind farm")
            check_series(("wind_errors", "paths", index, name), series, case.window.steps)
        if missing := farms - path.keys():
            cause = f"lacks the wind farm {quoted(min(missing))}"
            raise FieldError(("wind_errors", "paths", index), cause)


def _check_connected(case: PowerCase) -> None:
    ends = [(line.from_bus, line.to_bus) for line in case.lines]
    largest, *others = islands([bus.id for bus in case.buses], ends)
    if others:
        index = next(i for i, bus in enumerate(case.buses) if bus.id == others[0][0])
        cause = f"is disconnected: no line joins it to {quoted(largest[0])}"
        raise FieldError(("buses", index), cause)

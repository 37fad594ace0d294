"""Checks that span a power case's elements: names, series, sizes and the grid's shape."""

from __future__ import annotations

from typing import TYPE_CHECKING

from eps_service.grid.topology import islands
from service_kit.documents import (
    FieldError,
    check_known,
    check_series,
    check_unique_ids,
    per_step,
    quoted,
)

if TYPE_CHECKING:
    from eps_service.case.model import PowerCase

MAX_UNIT_STEPS = 250_000
MAX_WIND_VALUES = 10_000_000
MAX_LINE_OUTAGE_PAIRS = 30_000_000


def check_case(case: PowerCase) -> None:
    for field in ("buses", "lines", "units", "wind_farms"):
        check_unique_ids(field, getattr(case, field))
    _check_sizes(case)
    _check_references(case)
    _check_series(case)
    _check_wind_errors(case)
    _check_connected(case)


def _check_sizes(case: PowerCase) -> None:
    steps, lines = case.window.steps, len(case.lines)
    paths = len(case.wind_errors.paths) if case.wind_errors else 0
    outages = lines if case.outages == "all" else len(case.outages)
    errors = paths * len(case.wind_farms) * steps
    for field, product, size, limit in (
        ("units", "units × steps", len(case.units) * steps, MAX_UNIT_STEPS),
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
    for field in ("units", "wind_farms"):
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

"""A dispatch as tables: for the terminal, and for a spreadsheet."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat

from pydantic import BaseModel

from eps_service.dispatch.result import BindingBound, Dispatch, Shortfall
from service_kit.csv_files import Cell, Rows
from service_kit.terminal import say, show_table

_UNIT_SERIES = (
    "base_mw",
    "reserve_up_mw",
    "reserve_down_mw",
    "participation",
    "lowest_mw",
    "highest_mw",
    "response_mw",
    "kind",
    "energy_mwh",
)


def print_dispatch(dispatch: Dispatch) -> None:
    steps = range(1, len(dispatch.units[0].base_mw) + 1)

    def show(
        title: str, label: str, rows: Mapping[str, Sequence[float | None]], style: str
    ) -> None:
        """A table with a column per step, unless it has no rows."""
        if rows:
            cells = [
                [name, *("" if value is None else format(value, style) for value in series)]
                for name, series in rows.items()
            ]
            show_table(title, [label, *map(str, steps)], cells)

    def spread(entries: Iterable[tuple[str, int, float]]) -> dict[str, list[float]]:
        rows: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(steps))
        for name, step, value in entries:
            rows[name][step - 1] = value
        return rows

    show("Base points, MW by step", "Unit", {u.id: u.base_mw for u in dispatch.units}, ".1f")
    shares = {unit.id: unit.participation for unit in dispatch.units if any(unit.participation)}
    show("Shares of the wind's error", "Unit", shares if dispatch.wind else {}, ".0%")
    responses = {unit.id: unit.response_mw for unit in dispatch.units if any(unit.response_mw)}
    show("Frequency response, MW", "Unit", responses, ".1f")
    energies = {unit.id: unit.energy_mwh for unit in dispatch.units if unit.energy_mwh}
    show("Energy stored at the end of each step, MWh", "Store", energies, ".1f")
    curtailed = {f.id or "": f.curtailed_mw for f in dispatch.wind_farms if any(f.curtailed_mw)}
    show("Wind curtailed at the forecast, MW", "Farm", curtailed, ".1f")
    caps = {f.id or "": f.cap_mw for f in dispatch.wind_farms if set(f.cap_mw) != {None}}
    show("Caps on the farms, MW", "Farm", caps, ".1f")
    prices = list(zip(*dispatch.usable_prices.values(), strict=True))
    extremes = {"Highest": list(map(max, prices)), "Lowest": list(map(min, prices))}
    capped = ", capped at the value of lost load" if dispatch.capped_prices else ""
    show(f"Prices over all buses, $/MWh{capped}", "", extremes, ".2f")
    full = {
        line.label: line.worst_flow_mw
        for line in dispatch.lines
        if max(line.worst_flow_mw) >= line.limit_mw - 1e-3
    }
    show("Lines that reach their limit: worst flow, MW", "Line", full, ".1f")
    costs = spread((f"{b.unit} {b.limit}", b.step, b.cost_per_mw) for b in dispatch.binding_bounds)
    show("What the gas bounds cost, $ per MW", "Bound", costs, ".2f")
    short = spread((s.subject + s.cause, s.step, s.mw) for s in dispatch.shortfalls)
    show("Shortfalls, MW", "Constraint", short, ".2f")
    if dispatch.skipped_outages:
        say(f"\nSkipped outages, which would split the grid: {', '.join(dispatch.skipped_outages)}")
    if dispatch.notes:
        say("\n" + "\n".join(dispatch.notes))
    say(f"\n{summary(dispatch)}")


def summary(dispatch: Dispatch) -> str:
    bounds = "within the gas bounds" if dispatch.bounds_used else "without gas bounds"
    cost = f"Cost ${dispatch.cost:,.2f}"
    if dispatch.status == "optimal":
        return f"Dispatch optimal, {bounds}. {cost}."
    return f"Dispatch short, {bounds}; the worst is {dispatch.worst_shortfall.label}. {cost}."


def dispatch_tables(dispatch: Dispatch) -> dict[str, Rows]:
    """By name. Every table is always there, so that none is left over from an earlier result."""
    totals = (
        "status",
        "cost",
        "step_minutes",
        "bounds_used",
        "seconds",
        "value_of_lost_load_per_mwh",
    )
    capped = dispatch.capped_prices or dispatch.prices
    return {
        "summary": [totals, [getattr(dispatch, field) for field in totals]],
        "units": _row_per_step(dispatch.units, "unit", (), _UNIT_SERIES),
        "prices": [
            ["bus", "step", "price_per_mwh", "capped_price_per_mwh"],
            *(
                [bus, step, price, capped[bus][step - 1]]
                for bus, prices in dispatch.prices.items()
                for step, price in enumerate(prices, 1)
            ),
        ],
        "lines": _row_per_step(dispatch.lines, "line", ("outage", "limit_mw"), ("worst_flow_mw",)),
        "wind": _row_per_step(
            dispatch.wind_farms,
            "farm",
            (),
            ("forecast_mw", "low_mw", "high_mw", "curtailed_mw", "withheld_mw", "cap_mw"),
        ),
        "binding_bounds": _row_per_item(BindingBound, dispatch.binding_bounds),
        "shortfalls": _row_per_item(Shortfall, dispatch.shortfalls),
        "skipped_outages": [["line"], *([line] for line in dispatch.skipped_outages)],
        "notes": [["note"], *([note] for note in dispatch.notes)],
    }


def _row_per_item(kind: type[BaseModel], items: Sequence[BaseModel]) -> Rows:
    return [list(kind.model_fields), *(list(item.model_dump().values()) for item in items)]


def _row_per_step(
    items: Sequence[BaseModel], label: str, fields: Sequence[str], series: Sequence[str]
) -> Rows:
    rows: list[list[Cell]] = [[label, *fields, "step", *series]]
    for item in map(dict, items):
        start = [item[field] for field in ("id", *fields)]
        columns = [
            item[name] if isinstance(item[name], list) else repeat(item[name]) for name in series
        ]
        for step, values in enumerate(zip(*columns, strict=False), 1):
            rows.append([*start, step, *values])
    return rows

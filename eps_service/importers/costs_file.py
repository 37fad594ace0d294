"""The CSV file of ``--costs``: what a power-flow file does not say of its generators."""

import math
from dataclasses import replace
from pathlib import Path

from eps_service.importers.costs import Cost, Curve, Polynomial
from eps_service.importers.source import Generator
from service_kit.csv_files import CsvTable, read_table
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError

_TERMS = ("fixed_cost_per_h", "energy_cost", "quadratic_cost")
_POINT = ("mw", "cost_per_h")
_RAMP = "ramp_mw_per_min"
_NUMBERS = (*_TERMS, *_POINT, _RAMP)


def with_costs(generators: list[Generator], file: Path) -> list[Generator]:
    """A generator has one row of cost terms, or a row for each point of its curve."""
    table = read_table(file, "id")
    known = ["id", "bus", "fuel", *_NUMBERS]
    table.refuse_other_columns(known, f"one of {', '.join(known)}")
    if all(table.find(name) is None for name in ("energy_cost", "cost_per_h")):
        raise InputError(f'{file}: needs the column "energy_cost", or "mw" and "cost_per_h"')
    numbers = {name: _numbers(table, name) for name in _NUMBERS}
    fuels = table.texts("fuel") if table.find("fuel") is not None else [""] * len(table.rows)
    by_id = {generator.id: generator for generator in generators}
    for name, rows in _rows_by_generator(table, list(by_id)).items():
        generator = by_id[name]
        ramp = next((r for row in rows if (r := numbers[_RAMP][row]) is not None), None)
        by_id[name] = replace(
            generator,
            cost=_cost(table, numbers, rows) or generator.cost,
            kinds=[*generator.kinds, *(fuels[row] for row in rows if fuels[row])],
            ramps_mw_per_min=generator.ramps_mw_per_min if ramp is None else (ramp, ramp),
        )
    return list(by_id.values())


def _numbers(table: CsvTable, name: str) -> list[float | None]:
    """None for an empty cell."""
    values: list[float | None] = [None] * len(table.rows)
    if table.find(name) is not None:
        filled = [row for row, text in enumerate(table.texts(name)) if text]
        for row, value in zip(filled, table.only(filled).numbers(name), strict=True):
            if name == _RAMP and value < 0:
                raise table.error(row, name, "but cannot be negative")
            values[row] = value
    return values


def _rows_by_generator(table: CsvTable, ids: list[str]) -> dict[str, list[int]]:
    """With a bus, the id may be the machine's own, as in a PSS/E file."""
    known = set(ids)
    buses = table.texts("bus") if table.find("bus") is not None else [""] * len(table.rows)
    rows: dict[str, list[int]] = {}
    for row, (bus, name) in enumerate(zip(buses, table.texts("id"), strict=True)):
        machine = f"G{bus.removeprefix('B')}_{name.strip(chr(39)).strip()}"
        if not (found := next((n for n in (machine, name) if n in known), None)):
            where = f" at bus {quoted(bus)}" if bus else ""
            near = suggestion(machine if bus else name, ids)
            raise table.error(row, "id", f"which is not a generator{where}.{near}")
        rows.setdefault(found, []).append(row)
    return rows


def _cost(table: CsvTable, numbers: dict[str, list[float | None]], rows: list[int]) -> Cost | None:
    terms = [numbers[name][rows[0]] for name in _TERMS]
    points = [(numbers["mw"][row], numbers["cost_per_h"][row]) for row in rows]
    if len(rows) == 1 and points == [(None, None)]:
        if terms == [None] * 3:
            return None
        if numbers["energy_cost"][rows[0]] is None:
            raise table.error(rows[0], "id", 'which has other costs but no "energy_cost"')
        return Polynomial([term or 0 for term in terms])
    curve, last_mw = [], -math.inf
    for row, (mw, cost) in zip(rows, points, strict=True):
        has_terms = any(numbers[name][row] is not None for name in _TERMS)
        if mw is None or cost is None or has_terms or len(rows) == 1:
            cause = 'which needs one row of costs, or two or more with only "mw" and "cost_per_h"'
            raise table.error(max(row, rows[:2][-1]), "id", cause)
        if mw <= last_mw:
            raise table.error(row, "mw", f"but must be above the point before ({last_mw:g})")
        curve.append((last_mw := mw, cost))
    return Curve(curve)

"""The plants' nominations from a CSV file, with a row for each unit and step."""

from pathlib import Path
from typing import Any

from ngs_service.case.model import GasCase
from service_kit.csv_files import CsvTable, read_table
from service_kit.documents import parse, quoted, suggestion
from service_kit.errors import InputError

_OUTPUT, _MARGIN, _RAMP = "nomination_mw", "nomination_margin_per_mwh", "ramp_mw_per_min"
_BLANKS = {"", "-", "na", "n/a", "nan"}


def with_nominations(case: GasCase, path: Path) -> GasCase:
    """What the file gives replaces the case's own. What it leaves out or blank stays."""
    table = read_table(path, "unit")
    table.refuse_other_columns(["unit", "step", _OUTPUT, _MARGIN, _RAMP], "part of a nomination")
    table.column(_OUTPUT)
    columns = {name: _given(table, name) for name in (_OUTPUT, _MARGIN, _RAMP)}
    data = case.to_data()
    units = {unit["id"]: unit for unit in data.get("gas_units", [])}
    for name, rows in _rows_by_unit(table, list(units), case.window.steps).items():
        units[name] |= _fields(table, rows, columns)
    return parse(GasCase, data, str(path))


def _given(table: CsvTable, name: str) -> dict[int, float]:
    """By row, the numbers of a column that may be absent or have blanks."""
    texts = [] if table.find(name) is None else table.texts(name)
    rows = [row for row, text in enumerate(texts) if text.casefold() not in _BLANKS]
    values = dict(zip(rows, table.only(rows).numbers(name) if rows else [], strict=True))
    for row, value in values.items():
        if value < 0 and name != _MARGIN:
            raise table.error(row, name, "but cannot be negative")
    return values


def _rows_by_unit(table: CsvTable, ids: list[str], steps: int) -> dict[str, list[int]]:
    """Each unit's rows, in the order of the steps."""
    found: dict[str, dict[float, int]] = {}
    for row, (name, step) in enumerate(
        zip(table.texts("unit"), table.numbers("step"), strict=True)
    ):
        if name not in ids:
            raise table.error(row, "unit", f"which is not a gas unit.{suggestion(name, ids)}")
        if step not in range(1, steps + 1):
            raise table.error(row, "step", f"but the window's steps are 1 to {steps}")
        if found.setdefault(name, {}).setdefault(step, row) != row:
            raise table.error(row, "step", f"which an earlier row of {quoted(name)} has too")
    for name, row_of in found.items():
        if missing := [step for step in range(1, steps + 1) if step not in row_of]:
            cause = f"has no row for step {missing[0]} of {quoted(name)}"
            raise InputError(f"{table.source}: {cause}; the window has {steps} steps")
    return {name: [row_of[step] for step in sorted(row_of)] for name, row_of in found.items()}


def _fields(
    table: CsvTable, rows: list[int], columns: dict[str, dict[int, float]]
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name in (_OUTPUT, _MARGIN):
        blank = [row for row in rows if row not in columns[name]]
        if not blank:
            fields[name] = [columns[name][row] for row in rows]
        elif blank != rows:
            raise table.error(blank[0], name, "but the unit's other steps have a number")
    for row in (row for row in rows if row in columns[_RAMP]):
        if fields.setdefault(_RAMP, columns[_RAMP][row]) != columns[_RAMP][row]:
            raise table.error(row, _RAMP, f"but {fields[_RAMP]:g} in another step; a unit has one")
    return fields

"""What the gas commands read besides a case."""

from datetime import datetime
from pathlib import Path

from ngs_service.case.model import GasCase
from ngs_service.case.schema import GasUnit
from ngs_service.region.result import Region
from service_kit.csv_files import read_table
from service_kit.documents import parse
from service_kit.errors import InputError
from service_kit.files import read_json
from service_kit.times import next_multiple, parse_instant


def window_start(text: str | None) -> datetime:
    try:
        return next_multiple() if text is None else parse_instant(text)
    except ValueError as error:
        raise InputError(f"--start {error}") from None


def read_region(path: Path) -> Region:
    return parse(Region, read_json(path), str(path))


def read_outputs(path: Path, case: GasCase) -> dict[str, list[float]]:
    """MW per step, by unit, from a CSV with ``step`` and a column for some or all of the units."""
    table, steps = read_table(path, "step"), case.window.steps
    table.refuse_other_columns(["step", *(unit.id for unit in case.units)], "a gas unit")
    row_of: dict[float, int] = {}
    for row, step in enumerate(table.numbers("step")):
        if step not in range(1, steps + 1):
            raise table.error(row, "step", f"but the window's steps are 1 to {steps}")
        if row_of.setdefault(step, row) != row:
            raise table.error(row, "step", "which an earlier row has too")
    if missing := [step for step in range(1, steps + 1) if step not in row_of]:
        raise InputError(f"{path}: has no row for step {missing[0]}; the window has {steps} steps")

    outputs_mw = {}
    for unit in (unit for unit in case.units if table.find(unit.id) is not None):
        values = table.numbers(unit.id)
        least_mw, most_mw = (0, unit.max_mw) if isinstance(unit, GasUnit) else (-unit.max_mw, 0)
        for row, mw in enumerate(values):
            if not least_mw <= mw <= most_mw:
                raise table.error(row, unit.id, f"outside {least_mw:g} to {most_mw:g} MW")
        outputs_mw[unit.id] = [values[row_of[step]] for step in sorted(row_of)]
    if not outputs_mw:
        raise InputError(f"{path}: has no column for any gas unit")
    return outputs_mw

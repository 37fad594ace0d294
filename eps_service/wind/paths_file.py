"""The CSV file of sample paths: ``path``, ``step``, then each farm's error in MW."""

from collections.abc import Sequence
from pathlib import Path

from service_kit.csv_files import csv_text, read_table
from service_kit.documents import quoted
from service_kit.errors import InputError
from service_kit.files import write_text

SamplePath = dict[str, list[float]]
"""By farm, the error in each step."""


def read_paths(file: Path, farms: Sequence[str], steps: int) -> list[SamplePath]:
    table = read_table(file, "step")
    table.refuse_other_columns(["path", "step", *farms], "a wind farm of the case")
    errors_mw = {farm: table.numbers(farm) for farm in farms}
    rows: dict[str, dict[int, int]] = {}  # by path and step
    for row, (path, step) in enumerate(
        zip(table.texts("path"), table.numbers("step"), strict=True)
    ):
        if not path:
            raise table.error(row, "path", "but every row needs one")
        if not (step.is_integer() and 1 <= step <= steps):
            raise table.error(row, "step", f"but the window's steps are 1 to {steps}")
        if rows.setdefault(path, {}).setdefault(int(step), row) != row:
            raise table.error(row, "step", f"which the path {quoted(path)} already has")
    for path, found in rows.items():
        if missing := set(range(1, steps + 1)) - found.keys():
            raise InputError(f"{file}: the path {quoted(path)} lacks step {min(missing)}")
    return [
        {farm: [errors_mw[farm][found[step]] for step in sorted(found)] for farm in farms}
        for found in rows.values()
    ]


def write_paths(file: Path, paths: Sequence[SamplePath]) -> None:
    farms = list(paths[0])
    rows = [
        [number, step, *errors_mw]
        for number, path in enumerate(paths, 1)
        for step, errors_mw in enumerate(zip(*(path[farm] for farm in farms), strict=True), 1)
    ]
    write_text(file, csv_text([["path", "step", *farms], *rows]))

"""The rows of readings in a history's file, without what stands above and below them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from eps_service.wind.timestamps import is_date
from eps_service.wind.titles import unit_of
from service_kit import words
from service_kit.csv_files import MAX_COLUMNS, CsvTable, locate_table
from service_kit.documents import quoted
from service_kit.errors import InputError

_SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|average|avg|mean|(min|max)(imum)?|count)\b.*", re.I
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
_FILLERS = "()[]-– "
_CHOICES_SHOWN = 12


def read_readings(file: str | Path, notes: list[str]) -> CsvTable:
    """Every column gets a title: a row of units joins the header, and "" becomes "column 1"."""
    table = locate_table(file, _find_header, "has no header row with times and numbers below it")
    header = [title or f"column {number}" for number, title in enumerate(table.header, 1)]
    kept = list(range(len(table.rows)))
    if not _has_values(table.rows[0]):
        units = [text.strip(_FILLERS) for text in table.rows[0]]
        header = [f"{t} [{u}]" if u else t for t, u in zip(header, units, strict=True)]
        kept = [row for row in kept if table.rows[row] != table.rows[0]]
    if others := [row for row in kept if _is_no_reading(table.rows[row])]:
        text = quoted(next(filter(None, table.rows[others[0]])))
        first = f"the first on line {table.lines[others[0]]}: {text}"
        notes.append(f"{file}: ignored {len(others)} rows of totals or remarks, {first}.")
    if not (kept := sorted(set(kept) - set(others))):
        raise InputError(f"{file}: has no rows of readings below its header")
    return replace(table.only(kept), header=header)


def is_untitled(title: str) -> bool:
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+", title))


def is_number(text: str) -> bool:
    """Whether a cell is meant as a number, in anyone's spelling."""
    return bool(_NUMBER.fullmatch(text))


def mostly(table: CsvTable, title: str, test: Callable[[str], object]) -> bool:
    """Whether most of a column's cells with a digit pass, so that one bad cell gets the blame."""
    column = table.column(title)
    texts = (row[column] for row in table.rows)
    sample = [text for text in dict.fromkeys(texts) if re.search(r"\d", text)][:200]
    return 2 * sum(bool(test(text)) for text in sample) >= max(len(sample), 1)


def ambiguous(table: CsvTable, doubt: str, option: str, titles: Iterable[str]) -> InputError:
    return InputError(f"{table.source}: {doubt}; give {option} with one of {listed(titles)}")


def listed(titles: Iterable[str]) -> str:
    return words.listed(map(quoted, titles), _CHOICES_SHOWN)


def _find_header(top: list[list[str]]) -> tuple[int, float] | None:
    """The row above the first date, or else above the first number, whatever its titles."""
    for rank, is_value in ((MAX_COLUMNS, is_date), (0, is_number)):
        firsts = [next((i for i, cell in enumerate(row) if is_value(cell)), None) for row in top]
        counts = Counter(column for column in firsts if column is not None)
        if not counts:
            continue
        column, _ = counts.most_common(1)[0]
        data = [index for index, first in enumerate(firsts) if first == column]
        width, _ = Counter(len(top[index]) for index in data).most_common(1)[0]
        if rank and 4 * len(data) < sum(any(map(is_number, row)) for row in top):
            continue  # a date in a title, above rows whose times are numbers
        for index in (row - 1 for row in data if row and row - 1 not in data):
            while index and len(top[index - 1]) >= max(width, 2) and _is_below(top[index], column):
                index -= 1
            if len(top[index]) >= 2 and len(top[index]) >= min(width, 3):
                return index, rank + len(top[index])
    return None


def _is_below(row: list[str], time_column: int) -> bool:
    """Whether a row belongs under a header: it holds units, or readings at a faulty time."""
    time = "".join(row[time_column : time_column + 1])
    if re.search("date|time", time, re.I):
        return False
    return not time.strip(_FILLERS) or any(unit_of(cell) or is_number(cell) for cell in row)


def _has_values(row: list[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in row)


def _is_no_reading(row: list[str]) -> bool:
    """A total, or a remark such as "Source: ...". A farm may be called Total, but has a date."""
    first = next(filter(None, row), "")
    if first[:1].isdigit():
        return False
    if _SUMMARY.fullmatch(first):
        return not any(map(is_date, row))
    return not _has_values(row)

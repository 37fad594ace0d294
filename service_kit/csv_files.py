"""Reading users' CSV files however a spreadsheet saved them, and writing ours."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

from service_kit.documents import MAX_MAGNITUDE, quoted, suggestion
from service_kit.errors import InputError
from service_kit.files import read_text, write_text

Cell = str | float | None
Rows = Sequence[Sequence[Cell]]
"""A table to write: the header, then the rows."""

MAX_COLUMNS = 2_000
_ROWS_SEARCHED = 100  # for the header: loggers write a few dozen lines above it
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MISSING = {"", "-", "na", "n/a", "#n/a", "#div/0!", "#value!", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = r"[-+]?[1-9]\d{0,2}([%s '’\xa0\u202f]\d{3})+"


@dataclass(frozen=True)
class CsvTable:
    """A file's header and rows, as trimmed text. Every row is as wide as the header."""

    source: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    """Each row's line in the file."""
    delimiter: str
    preamble: str = ""
    """The text above the header."""

    def only(self, rows: Sequence[int]) -> "CsvTable":
        lines = [self.lines[row] for row in rows]
        return replace(self, rows=[self.rows[row] for row in rows], lines=lines)

    def find(self, name: str) -> int | None:
        """The column of that name: exactly, else whatever its case and spaces."""
        found = [i for i, title in enumerate(self.header) if title == name]
        found = found or [i for i, title in enumerate(self.header) if _fold(title) == _fold(name)]
        if len(found) > 1:
            raise InputError(f"{self.source}: has more than one column {quoted(name)}")
        return found[0] if found else None

    def column(self, name: str) -> int:
        if (index := self.find(name)) is None:
            near = suggestion(name, self.header)
            raise InputError(f"{self.source}: has no column {quoted(name)}.{near}")
        return index

    def refuse_other_columns(self, known: Sequence[str], kind: str) -> None:
        """Remarks may stay. `kind` comes with its article: "a unit"."""
        used = {self.find(name) for name in known}
        for index, title in enumerate(self.header):
            if index not in used and not self.holds_remarks(index):
                cause = f"the column {quoted(title)} is not {kind}.{suggestion(title, known)}"
                raise InputError(f"{self.source}: {cause}")

    def holds_remarks(self, column: int) -> bool:
        """Whether a column has words, and no cell that starts like a number."""
        texts = {row[column] for row in self.rows}
        has_words = any(text.casefold() not in _MISSING for text in texts)
        return has_words and not any(re.match(r"\W*\d", text) for text in texts)

    def texts(self, name: str) -> list[str]:
        column = self.column(name)
        return [_unguarded(row[column]) for row in self.rows]

    def numbers(self, name: str, *, gaps: bool = False) -> list[float]:
        """A column's numbers. With `gaps`, a cell with no digit, such as "n/a", is NaN."""
        texts = self.texts(name)
        values: dict[str, float] = {}
        for row, text in enumerate(texts):
            if text not in values:
                try:
                    values[text] = math.nan if gaps and is_gap(text) else self._number(text)
                    if abs(values[text]) > MAX_MAGNITUDE:
                        if not gaps:
                            raise ValueError(f"beyond the limit of {MAX_MAGNITUDE:g}")
                        values[text] = math.nan  # a fill value, such as NetCDF's 9.97e36
                except ValueError as error:
                    raise self.error(row, name, str(error)) from None
        return [values[text] for text in texts]

    def error(self, row: int, name: str, cause: str) -> InputError:
        """An error that blames one cell, whose text it quotes before `cause`."""
        text = quoted(self.rows[row][self.column(name)])
        place = f"{self.source}: line {self.lines[row]}"
        return InputError(f"{place}: {quoted(name)} is {text}, {cause}")

    def _number(self, text: str) -> float:
        text = text.replace("−", "-")
        if self._decimal_mark is None and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
            usual = "," if self.delimiter == ";" else "."
            if usual not in text:
                raise ValueError("which may be decimals or thousands; remove thousands separators")
        decimal = self._decimal_mark or ("," if self.delimiter == ";" else ".")
        thousands = "." if decimal == "," else ","
        whole, mark, fraction = text.partition(decimal)
        if re.fullmatch(_GROUPED % thousands, whole):
            whole = re.sub(r"[^-+\d]", "", whole)
        if thousands in whole and _NUMBER.fullmatch(text.replace(",", ".")):
            raise ValueError(f'but other numbers in the file have "{decimal}" as the decimal mark')
        if not _NUMBER.fullmatch(text := whole + (mark and ".") + fraction):
            raise ValueError("which is not a number")
        return float(text)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark of the first number that can be read in one way only."""
        for row in self.rows:
            for text in row:
                found = re.fullmatch(r"[-+−]?(\d{1,3}([., ]\d{3})+|\d*)([.,])\d+([eE].+)?", text)
                if found and not re.fullmatch(_GROUPED % found[3], text.lstrip("−")):
                    return found[3]
        return None


def is_gap(text: str) -> bool:
    """Whether a cell among numbers says that there is none: "", "n/e", "Bad", "#DIV/0!"."""
    return text.startswith("#") or not any(map(str.isdigit, text))


def read_table(path: str | Path, key: str) -> CsvTable:
    """Read the table whose header has the column `key`."""

    def find_header(top: list[list[str]]) -> tuple[int, int] | None:
        keyed = [any(_fold(cell) == _fold(key) for cell in row) for row in top]
        for index, (here, below) in enumerate(pairwise([*keyed, False])):
            if here and not below:
                return index, len(top[index])
        return None

    return locate_table(path, find_header, f"has no header row with a column {quoted(key)}")


def locate_table(
    path: str | Path,
    find_header: Callable[[list[list[str]]], tuple[int, float] | None],
    otherwise: str,
) -> CsvTable:
    """Finding the header settles the delimiter too, and skips any title above it.

    `find_header` sees the first rows as each delimiter splits them. It returns the header's index
    and a score, and the best score wins. `otherwise` is the cause to give if none has a header.
    """
    source, text = str(path), read_text(path)
    if not text.strip():
        raise InputError(f"{source}: is empty")
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    found = []
    for delimiter in declared[1] if declared else ",;\t|":
        top = [row for _, row in islice(_split(text, delimiter, source), _ROWS_SEARCHED)]
        if header := find_header(top):
            index, score = header
            found.append((score, delimiter, top[:index]))
    if not found:
        raise InputError(f"{source}: {otherwise}")
    _, delimiter, above = max(found, key=lambda candidate: candidate[0])
    table = _table(source, delimiter, islice(_split(text, delimiter, source), len(above), None))
    return replace(table, preamble=" ".join(cell for row in above for cell in row))


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line, and without its empty last cells."""
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    except ValueError:
        raise InputError(f"{source}: line 1: {quoted(delimiter)} cannot be a delimiter") from None
    try:
        for cells in reader:
            row = [cell.strip() for cell in cells]
            while row and not row[-1]:
                row.pop()
            if row:
                yield reader.line_num, row
    except csv.Error:
        cause = "has a cell that is too long; is a quote left open?"
        raise InputError(f"{source}: line {reader.line_num}: {cause}") from None


def _table(source: str, delimiter: str, entries: Iterator[tuple[int, list[str]]]) -> CsvTable:
    _, titles = next(entries)
    if len(titles) > MAX_COLUMNS:
        raise InputError(f"{source}: has more columns than the limit of {MAX_COLUMNS}")
    rows, lines = [], []
    for line, row in entries:
        if len(row) > len(titles):
            hint = "; numbers with decimal commas need quotes" if delimiter == "," else ""
            cause = f"has {len(row)} cells, but the header has {len(titles)}{hint}"
            raise InputError(f"{source}: line {line}: {cause}")
        if row != titles:  # files that were joined repeat their header
            rows.append(row + [""] * (len(titles) - len(row)))
            lines.append(line)
        if len(rows) * len(titles) > 20_000_000:
            raise InputError(f"{source}: has more cells than the limit of 20 million")
    if not rows:
        raise InputError(f"{source}: has no rows below its header")
    kept = [i for i, title in enumerate(titles) if title or any(row[i] for row in rows)]
    if len(kept) < len(titles):
        titles, *rows = ([row[i] for i in kept] for row in (titles, *rows))
    return CsvTable(source, list(map(_unguarded, titles)), rows, lines, delimiter)


def _unguarded(text: str) -> str:
    """Text as it was before `csv_text` kept it from being a formula."""
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text


def _fold(title: str) -> str:
    return re.sub(r"[\s_]+", " ", title).strip().casefold()


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """CSV in which text that starts like a formula stays text in a spreadsheet."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [
            f"'{c}" if isinstance(c, str) and c.lstrip(" ").startswith(_FORMULA_STARTS) else c
            for c in row
        ]
        for row in rows
    )
    text = out.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to read UTF-8


def write_tables(folder: str | Path, tables: Mapping[str, Rows]) -> None:
    """Write each table to ``NAME.csv`` in the folder."""
    for name, rows in tables.items():
        write_text(Path(folder, f"{name}.csv"), csv_text(rows))

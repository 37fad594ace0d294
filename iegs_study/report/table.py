"""A table that can be shown on a page or a terminal, and written as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from service_kit.csv_files import Cell, Rows


@dataclass(frozen=True)
class Column:
    name: str
    """In the CSV, which holds the numbers unrounded."""
    title: str
    format: str | None = None
    """For a column of numbers, as in `format`."""

    def text(self, cell: Cell) -> str:
        if cell is None:
            return "–" if self.format else ""
        return format(cell, self.format or "")


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: Sequence[Column]
    rows: Rows

    @property
    def texts(self) -> list[list[str]]:
        return [
            [c.text(cell) for c, cell in zip(self.columns, row, strict=True)] for row in self.rows
        ]

    def without_blank_columns(self) -> "Table":
        """For people. A CSV keeps every column, so that programs can rely on them."""
        kept = [i for i in range(len(self.columns)) if any(row[i] for row in self.texts)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows)

    @property
    def csv_rows(self) -> Rows:
        return [[column.name for column in self.columns], *self.rows]

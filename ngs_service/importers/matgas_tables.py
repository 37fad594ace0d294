"""The values and tables of a matgas file, with their columns named."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from service_kit.documents import MAX_MAGNITUDE, quoted
from service_kit.errors import InputError
from service_kit.matlab import Statement, Table, read_statements

_ENDS = "id fr_junction to_junction"
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable"
COLUMNS = {
    "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
    "pipe": f"{_ENDS} diameter length friction_factor p_min p_max status is_bidirectional",
    "compressor": f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min"
    " inlet_p_max outlet_p_min outlet_p_max status operating_cost directionality",
    "short_pipe": f"{_ENDS} status is_bidirectional",
    "resistor": f"{_ENDS} drag diameter status is_bidirectional",
    "loss_resistor": f"{_ENDS} p_loss status is_bidirectional",
    "regulator": f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status",
    "valve": f"{_ENDS} status",
    "receipt": "id junction_id injection_min injection_max injection_nominal is_dispatchable"
    " status",
    "delivery": f"{_WITHDRAWAL} status",
    "transfer": f"{_WITHDRAWAL} status",
}
"""The format's own order, for a table with no header comment."""

_SPELLINGS = {"f_junction": "fr_junction", "t_junction": "to_junction", "junction": "junction_id"}


@dataclass(frozen=True)
class Row:
    """A table's row, or the file's single values."""

    place: str
    cells: dict[str, float | str]

    def number(self, column: str, default: float | None = None, *, signed: bool = False) -> float:
        """Beyond our largest magnitude a number only ever means "no limit"."""
        if column not in self.cells and default is not None:
            return default
        if isinstance(value := self._cell(column), str) or math.isnan(value):
            raise InputError(f'{self.place}: "{column}" is {quoted(value)}, not a number')
        if value < 0 and not signed:
            raise InputError(f'{self.place}: "{column}" is {value:g}, but cannot be negative')
        return max(-MAX_MAGNITUDE, min(value, MAX_MAGNITUDE))

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) < 1e-9:
            raise InputError(f'{self.place}: "{column}" must be above zero')
        return value

    def choice(self, column: str, default: int, choices: tuple[int, ...] = (0, 1)) -> int:
        if (value := self.number(column, default, signed=True)) not in choices:
            known = " or ".join(map(str, choices))
            raise InputError(f'{self.place}: "{column}" is {value:g}, not {known}')
        return int(value)

    def name(self, column: str) -> str:
        value = self._cell(column)
        return value if isinstance(value, str) else f"{value:.15g}"

    def _cell(self, column: str) -> float | str:
        if column not in self.cells:
            raise InputError(f'{self.place}: "{column}" is missing')
        return self.cells[column]


def read_tables(path: Path) -> tuple[Row, dict[str, list[Row]]]:
    """The single values, and the tables by name."""
    values: dict[str, float | str] = {}
    tables: dict[str, list[Row]] = {}
    for statement in read_statements(path):
        place = f"{path}: line {statement.line}"
        struct, _, name = (statement.name or "").partition(".")
        if struct == "mpc":
            raise InputError(f"{path}: is a MATPOWER case, which `eps import` reads")
        if not name or statement.value is None:
            cause = "is not a matgas value or table, such as mgc.pipe = [...]"
            raise InputError(f"{place}: {quoted(statement.text)} {cause}")
        if name in values or name in tables:
            raise InputError(f"{place}: {quoted(name)} is given twice")
        if isinstance(statement.value, Table):
            tables[name] = _rows(path, name, statement.value, _header(statement, name))
        else:
            values[name] = statement.value
    for name in COLUMNS:
        if name in values:
            raise InputError(f'{path}: "{name}" is not a table')
        if (extension := tables.pop(f"{name}_data", None)) is not None:
            if len(extension) != len(rows := tables.get(name, [])):
                raise InputError(f'{path}: "{name}_data" and "{name}" differ in their row counts')
            for row, more in zip(rows, extension, strict=True):
                row.cells.update(more.cells | row.cells)
    return Row(str(path), values), tables


def _header(statement: Statement, name: str) -> list[str]:
    """The comment that names the columns, if there is one; else the format's order."""
    usual = COLUMNS.get(name, "").split()
    for comment in reversed(statement.comments):
        words = re.findall(r"\w+", comment.lower())
        words = [_SPELLINGS.get(word, word) for word in words]
        if words[:1] == ["column_names"]:
            return words[1:]
        if words[:1] == ["id"] and set(usual[:5]) <= set(words):
            return words
    return usual


def _rows(path: Path, name: str, table: Table, columns: list[str]) -> list[Row]:
    rows = []
    for line, cells in zip(table.lines, table.rows, strict=True):
        place = f"{path}: line {line}: {name}"
        # A cell lost or split in two would shift the rest into the wrong columns.
        if name in COLUMNS and len(cells) != len(table.rows[0]):
            cause = f"has {len(cells)} values, but the table's first row has {len(table.rows[0])}"
            raise InputError(f"{place}: {cause}")
        rows.append(Row(place, dict(zip(columns, cells, strict=False))))
    return rows

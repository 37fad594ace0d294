"""The values and tables of a matgas file, with their columns named."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from ngs_service.importers.notes import Notes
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
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*=(?!=)")


@dataclass(frozen=True)
class Row:
    """A table's row, or the file's single values."""

    place: str
    cells: dict[str, float | str]
    doubts: dict[str, str] = field(default_factory=dict)
    """By name, why a value cannot be taken. That is an error only if the value is needed."""
    read: set[str] = field(default_factory=set)

    def has(self, column: str) -> bool:
        return column in self.cells or column in self.doubts

    def number(self, column: str, default: float | None = None, *, signed: bool = False) -> float:
        """Beyond our largest magnitude a number only ever means "no limit"."""
        if not self.has(column) and default is not None:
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
        self.read.add(column)
        if column in self.doubts:
            raise InputError(self.doubts[column])
        if column not in self.cells:
            raise InputError(f'{self.place}: "{column}" is missing')
        return self.cells[column]


def read_tables(path: Path, notes: Notes) -> tuple[Row, dict[str, list[Row]]]:
    """The single values, and the tables by name."""
    statements = read_statements(path)
    struct = _struct_of(statements, path)
    values, strays = Row(str(path), {}), {}
    tables: dict[str, list[Row]] = {}
    for statement in statements:
        place = f"{path}: line {statement.line}"
        if not (target := _ASSIGNMENT.match(statement.text)) or target[1] == struct:
            cause = "is not a matgas value or table, such as mgc.pipe = [...]"
            raise InputError(f"{place}: {quoted(statement.text)} {cause}")
        owner, _, name = target[1].partition(".")
        if owner != struct:
            strays[name] = f'{place}: {quoted(target[1])} is not in "{struct}". Is it misspelt?'
        elif statement.value is None:
            values.doubts[name] = f"{place}: {quoted(statement.text)} is not a number or a table"
        elif name in tables or values.cells.get(name, statement.value) != statement.value:
            values.doubts[name] = f"{place}: {quoted(name)} is given twice"
        else:
            if isinstance(statement.value, Table):
                tables[name] = _rows(path, name, statement.value, _header(statement, name))
            else:
                values.cells[name] = statement.value
            continue
        notes.add("Ignored assignments that are not needed", f"{target[1]} (line {statement.line})")
    for name in strays.keys() - values.cells.keys() - tables.keys():
        values.doubts[name] = strays[name]
    for name in COLUMNS:
        _extend(values, tables, name)
    return values, tables


def _struct_of(statements: list[Statement], path: Path) -> str:
    """The name that the file gives its data, which is nearly always ``mgc``."""
    targets = [(statement.name or "").partition(".") for statement in statements]
    if owners := [owner for owner, _, name in targets if name == "junction"]:
        return "mgc" if "mgc" in owners else owners[0]
    if any(owner == "mpc" for owner, _, _ in targets):
        raise InputError(f"{path}: is a MATPOWER case, which `eps import` reads")
    return "mgc"


def _extend(values: Row, tables: dict[str, list[Row]], name: str) -> None:
    """Give a table the further columns that ``NAME_data`` holds."""
    for table in (name, f"{name}_data"):
        if table in values.doubts:
            raise InputError(values.doubts[table])
        if table in values.cells:
            raise InputError(f'{values.place}: "{table}" is not a table')
    if (extension := tables.pop(f"{name}_data", None)) is not None:
        if len(extension) != len(rows := tables.get(name, [])):
            cause = f'"{name}_data" and "{name}" differ in their row counts'
            raise InputError(f"{values.place}: {cause}")
        for row, more in zip(rows, extension, strict=True):
            row.cells.update(more.cells | row.cells)


def _header(statement: Statement, name: str) -> list[str]:
    """The comment that names the columns, if there is one; else the format's order."""
    usual = COLUMNS.get(name, "").split()
    for comment in reversed(statement.comments):
        without_units = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", comment.lower())
        words = [_SPELLINGS.get(word, word) for word in re.findall(r"\w+", without_units)]
        if words[:1] == ["column_names"]:
            return words[1:]
        # Every table needs an id and two more columns, which prose seldom names.
        if "id" in words and words[0] in usual and len({*words} & {*usual}) >= 3:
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

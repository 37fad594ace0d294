"""A MATPOWER file's tables, after the statements that convert their units."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eps_service.importers.matpower.columns import COLUMNS, INDEX_FUNCTIONS, LEAST_COLUMNS
from service_kit.documents import quoted
from service_kit.errors import InputError
from service_kit.matlab import Statement, Table, read_statements
from service_kit.matlab_arithmetic import Matrix, assign, evaluate

_MAX_STATEMENTS = 5_000


@dataclass(frozen=True)
class Row:
    """One row of a table, read by MATPOWER's column names."""

    source: str
    line: int
    table: str
    number: int
    values: list[float]

    def __getitem__(self, column: str) -> float:
        if math.isinf(value := self.limit(column)):
            raise self.error(f"{column} is {value}, which is not a finite number")
        return value

    def limit(self, column: str) -> float:
        """A value that may be infinite. A column that the table lacks reads 0."""
        index = COLUMNS[self.table].index(column)
        if math.isnan(value := self.values[index] if index < len(self.values) else 0):
            raise self.error(f"{column} is not a number")
        return value

    @property
    def place(self) -> str:
        return f"{self.source}: line {self.line}: {self.table} {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


class Script:
    """The fields of the case, by their names without ``mpc.``."""

    def __init__(self, path: str | Path) -> None:
        self.source = str(path)
        self._numbers: dict[str, Matrix] = {}
        self._literals: dict[str, Table | str] = {}
        statements = read_statements(path)
        if len(statements) > _MAX_STATEMENTS:
            raise InputError(f"{path}: has more statements than the limit of {_MAX_STATEMENTS}")
        for statement in self._reached(iter(statements)):
            try:
                self._follow(statement)
            except ValueError as error:
                raise self._refusal(statement, str(error)) from None
        bus = [name for name in self._literals if name.split(".")[-1] == "bus"]
        if not bus:
            raise InputError(f"{path}: has no table mpc.bus, so it is not a MATPOWER case")
        self._prefix = min(bus, key=len).removesuffix("bus")

    @property
    def fields(self) -> list[str]:
        names = dict.fromkeys([*self._literals, *self._numbers] if self._prefix else self._literals)
        return [name.removeprefix(self._prefix) for name in names if name.startswith(self._prefix)]

    def number(self, field: str) -> float | None:
        value = self._numbers.get(self._prefix + field)
        return value.item() if value is not None and value.size == 1 else None

    def rows(self, table: str) -> list[Row]:
        """Empty if the file has no such table."""
        if not isinstance(literal := self._literals.get(self._prefix + table), Table):
            return []
        widths = [len(cells) for cells in literal.rows]
        usual = int(np.bincount(widths, minlength=1).argmax())
        for number, (line, cells) in enumerate(zip(literal.lines, literal.rows, strict=True), 1):
            row = Row(self.source, line, table, number, [])
            if texts := [cell for cell in cells if isinstance(cell, str)]:
                raise row.error(f"{quoted(texts[0])} is not a number")
            if len(cells) < LEAST_COLUMNS[table]:
                raise row.error(f"has {len(cells)} columns, but needs {LEAST_COLUMNS[table]}")
            if len(cells) != usual and table != "gencost":
                raise row.error(f"has {len(cells)} columns, but the other rows have {usual}")
        values = self._numbers[self._prefix + table].tolist()
        return [
            Row(self.source, line, table, number, cells)
            for number, (line, cells) in enumerate(zip(literal.lines, values, strict=True), 1)
        ]

    def texts(self, field: str, count: int) -> list[list[str]]:
        """A cell array with a row for each of `count` elements; empty rows if there is none."""
        if not isinstance(table := self._literals.get(self._prefix + field), Table):
            return [[]] * count
        rows = [[cell] for cell in table.rows[0]] if len(table.rows) == 1 < count else table.rows
        if len(rows) != count:
            raise InputError(f"{self.source}: {field} has {len(rows)} rows, but needs {count}")
        return [[c.strip() if isinstance(c, str) else f"{c:.15g}" for c in row] for row in rows]

    def _reached(self, statements: Iterator[Statement]) -> Iterator[Statement]:
        """Leaves out ``if flag ... end`` where the flag is 0: an option that is switched off."""
        for statement in statements:
            flag = re.fullmatch(r"if\s*\(?\s*(\w+)\s*\)?", statement.text)
            if not (flag and flag[1] in self._numbers and not self._numbers[flag[1]].any()):
                yield statement
                continue
            for inner in statements:
                if inner.text == "end":
                    break
                if re.match(r"(if|else|elseif|for|while|switch|try)\b", inner.text):
                    raise self._refusal(inner, "it is not plain arithmetic")
            else:
                raise self._refusal(statement, "it has no end")

    def _follow(self, statement: Statement) -> None:
        if statement.name is not None:
            self._store(statement.name, statement.value)
        elif statement.text == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self._numbers |= {name: np.array([[float(n)]]) for name, n in constants.items()}
        elif call := re.fullmatch(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(\(\))?", statement.text):
            if call[2] not in INDEX_FUNCTIONS:
                raise ValueError(f"{quoted(call[2])} is not known")
            names = call[1].replace(",", " ").split()
            for name, number in zip(names, INDEX_FUNCTIONS[call[2]].values(), strict=False):
                self._numbers[name] = np.array([[float(number)]])
        else:
            target, equals, expression = statement.text.partition("=")
            if not equals:
                raise ValueError("it is not an assignment")
            if target.strip() in self._literals:
                raise ValueError("it replaces a whole table")
            assign(target, evaluate(expression, self._numbers), self._numbers)

    def _store(self, name: str, value: float | str | Table | None) -> None:
        self._literals.pop(name, None)
        self._numbers.pop(name, None)
        if isinstance(value, Table | str):
            self._literals[name] = value
        if isinstance(value, float):
            self._numbers[name] = np.array([[value]])
        elif isinstance(value, Table):
            shape = (len(value.rows), max(map(len, value.rows), default=0))
            if shape[0] * shape[1] > 20_000_000:
                raise ValueError("it has more cells than the limit of 20 million")
            self._numbers[name] = matrix = np.full(shape, np.nan)
            for row, cells in zip(matrix, value.rows, strict=True):
                row[: len(cells)] = [np.nan if isinstance(c, str) else c for c in cells]

    def _refusal(self, statement: Statement, why: str) -> InputError:
        place = f"{self.source}: line {statement.line}"
        return InputError(f"{place}: cannot follow {quoted(statement.text)}: {why}")

"""The arithmetic that MATLAB data files use to convert units, worked out without running it.

Python's parser supplies the syntax tree. Only the few kinds of node below are followed.
"""

import ast
import re
import warnings
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from service_kit.documents import quoted

Matrix = NDArray[np.float64]
"""Always two-dimensional, as in MATLAB: a number is 1 by 1."""

_MAX_LENGTH = 400
_EVERY = "_every_"
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    name: getattr(np, name) for name in ("sqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan")
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_BEYOND = "it is not plain arithmetic"


def evaluate(expression: str, variables: Mapping[str, Matrix]) -> Matrix:
    """The value of an expression, or a `ValueError` that says why it cannot be followed."""
    with np.errstate(all="ignore"):
        return _value(_parse(expression), variables)


def assign(target: str, value: Matrix, variables: dict[str, Matrix]) -> None:
    """Store a value under a name, or in part of a table: ``data.pipe(:, [3 4])``."""
    node = _parse(target)
    if not isinstance(node, ast.Call):
        variables[_name(node)] = value.copy()
        return
    table = _value(node.func, variables)
    cells = _cells(node, table, variables)
    if value.size != 1 and value.shape != table[cells].shape:
        raise ValueError("its two sides differ in size")
    table[cells] = value


def _parse(expression: str) -> ast.expr:
    if len(expression) > _MAX_LENGTH or re.search(r"\*\*|[^\w\s.,:()\[\]+\-*/^]", expression):
        raise ValueError(_BEYOND)
    code = re.sub(r"\.(?=[*/^])", "", expression.strip()).replace("^", "**").replace(":", _EVERY)
    code = re.sub(r"\[[^\]]*\]", lambda row: re.sub(r"(?<=\w)\s+(?=\w)", ",", row[0]), code)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(code, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(_BEYOND) from None


def _name(node: ast.expr) -> str:
    match node:
        case ast.Name(name) if _EVERY not in name:
            return name
        case ast.Attribute(parent, name):
            return f"{_name(parent)}.{name}"
    raise ValueError(_BEYOND)


def _value(node: ast.expr, variables: Mapping[str, Matrix]) -> Matrix:
    match node:
        case ast.Constant(int() | float() as number):
            return np.array([[float(str(number))]])
        case ast.List(items) if items:
            return np.array([[_value(item, variables).item() for item in items]])
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, variables) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(_, ast.Pow(), ast.BinOp(op=ast.Pow())):
            raise ValueError("it raises a power to a power")  # MATLAB groups these leftwards
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            first, second = _value(left, variables), _value(right, variables)
            if first.shape != second.shape and 1 not in (first.size, second.size):
                raise ValueError("it combines tables of different sizes")
            return _OPERATORS[type(operator)](first, second)
        case ast.Call(ast.Name(name), [argument]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, variables))
        case ast.Call(function):
            table = _value(function, variables)
            return table[_cells(node, table, variables)]
    if (name := _name(node)) in variables:
        return variables[name]
    if name in _CONSTANTS:
        return np.array([[_CONSTANTS[name]]])
    raise ValueError(f"{quoted(name)} is not known")


def _cells(
    call: ast.Call, table: Matrix, variables: Mapping[str, Matrix]
) -> tuple[NDArray[np.intp], ...]:
    if len(call.args) != 2:
        raise ValueError("a table takes a row and a column")
    indices = []
    for node, size in zip(call.args, table.shape, strict=True):
        every = np.arange(1.0, size + 1)
        is_every = isinstance(node, ast.Name) and node.id == _EVERY
        chosen = every if is_every else _value(node, variables).ravel()
        if not np.isin(chosen, every).all() or len(chosen) > size:
            raise ValueError("it reaches outside the table")
        indices.append(chosen.astype(np.intp) - 1)
    return np.ix_(*indices)

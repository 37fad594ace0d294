"""Two types for Numba, so that a kernel written for one run advances `WIDTH` of them at once.

Kernels are plain NumPy over arrays whose last axis is the lane. Compiled, such a row is one SIMD
value. Left to find that by itself, the compiler checks at each cell whether rows overlap, and its
code is several times slower, both to run and to compile.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 8
"""Runs that a kernel advances together. Four take longer for each, and sixteen no less."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)  # a product and a sum may be one instruction


class Row(types.Type):
    """A float for each lane."""


class Table(types.Type):
    """A C-ordered array, as its address and shape. It takes no negative index and no slice.

    Where an index leaves only the last axis of floats, that axis must be the lanes.
    """

    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"table({dtype}, {ndim})")

    def item(self, index: types.Type) -> types.Type | None:
        left = self.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        return {0: self.dtype, 1: ROW if self.dtype == types.float64 else None}.get(left)


ROW = Row("row")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, _VECTOR)


@register_model(Table)
class _TableModel(models.StructModel):
    def __init__(self, manager: Any, table: Table) -> None:
        sizes = [(f"size{axis}", types.intp) for axis in range(table.ndim)]
        super().__init__(manager, table, [("data", types.CPointer(table.dtype)), *sizes])


def _is_tuple(kind: types.Type) -> bool:
    return isinstance(kind, types.BaseTuple)


def _as_tables(_: Any, values: types.Type) -> Any:
    def converted(kind: Any) -> types.Type:
        if _is_tuple(kind):
            return types.BaseTuple.from_types(
                [converted(each) for each in kind.types], getattr(kind, "instance_class", None)
            )
        if isinstance(kind, types.Array):
            assert kind.layout == "C"
            return Table(kind.dtype, kind.ndim)
        return kind

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if _is_tuple(kind):
            items = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
            parts = [convert(context, builder, *item) for item in items]
            return context.make_tuple(builder, converted(kind), parts)
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            sizes = cgutils.unpack_tuple(builder, array.shape)
            return cgutils.make_anonymous_struct(builder, [array.data, *sizes])
        return value

    return converted(values)(values), lambda c, b, _, args: convert(c, b, values, args[0])


as_tables: Any = intrinsic(_as_tables)
"""The same nest of tuples, with a `Table` for each array."""


def _define(function: Any, count: int, result: Callable, code: Callable) -> None:
    """`result` gives the type from the arguments' types, or None. One of them is of ours."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, kinds: tuple, _: dict) -> Any:
            is_ours = len(kinds) == count and any(isinstance(k, Row | Table) for k in kinds)
            return signature(kind, *kinds) if is_ours and (kind := result(*kinds)) else None

    def lower(context: Any, builder: Any, call: Any, values: list) -> Any:
        return code(context, builder, call.args, values)

    for first in range(count):
        for ours in (Row, Table):
            before = [types.Number] * first
            lower_builtin(function, *before, ours, *[types.Any] * (count - first - 1))(lower)


def _spread(context: Any, builder: Any, kind: types.Type, value: Any) -> Any:
    """A number stands for a row of it."""
    if kind == ROW:
        return value
    number, place = context.cast(builder, value, kind, types.float64), ir.IntType(32)
    first = builder.insert_element(_VECTOR(None), number, place(0))
    return builder.shuffle_vector(first, first, ir.VectorType(place, WIDTH)(None))


def _address(context: Any, builder: Any, kinds: tuple, values: list) -> Any:
    (table, index), (fields, places) = kinds[:2], values[:2]
    each: Any = [index], [places]
    if _is_tuple(index):
        each = index, cgutils.unpack_tuple(builder, places)
    indices = [context.cast(builder, v, k, types.intp) for k, v in zip(*each, strict=True)]
    is_row, offset = table.item(index) == ROW, indices[0]
    for axis, place in enumerate(indices[1:], 1):
        offset = builder.add(builder.mul(offset, builder.extract_value(fields, 1 + axis)), place)
    data = builder.extract_value(fields, 0)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()) if is_row else data, [offset])


def _load(context: Any, builder: Any, kinds: tuple, values: list) -> Any:
    address, item = _address(context, builder, kinds, values), kinds[0].item(kinds[1])
    return context.unpack_value(builder, item, address, align=1)


def _store(context: Any, builder: Any, kinds: tuple, values: list) -> Any:
    address, item = _address(context, builder, kinds, values), kinds[0].item(kinds[1])
    if item == ROW:
        value = _spread(context, builder, kinds[2], values[2])
    else:
        value = context.cast(builder, values[2], kinds[2], item)
    context.pack_value(builder, item, value, address, align=1)
    return context.get_dummy_value()


_define(operator.getitem, 2, Table.item, _load)
_define(operator.setitem, 3, lambda table, index, _: table.item(index) and types.none, _store)
_define(len, 1, lambda _: types.intp, lambda _, b, __, values: b.extract_value(values[0], 1))


def _on_rows(count: int, code: Callable, *functions: Any) -> None:
    def spread_code(context: Any, builder: Any, kinds: tuple, values: list) -> Any:
        pairs = zip(kinds, values, strict=True)
        return code(builder, *(_spread(context, builder, *pair) for pair in pairs))

    for function in functions:
        _define(function, count, lambda *kinds: ROW if ROW in kinds else None, spread_code)


def _absolute(builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    name = f"llvm.fabs.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


_on_rows(2, lambda b, x, y: b.fadd(x, y, flags=_FUSED), operator.add, operator.iadd)
_on_rows(2, lambda b, x, y: b.fsub(x, y, flags=_FUSED), operator.sub, operator.isub)
_on_rows(2, lambda b, x, y: b.fmul(x, y, flags=_FUSED), operator.mul, operator.imul)
_on_rows(2, lambda b, x, y: b.fdiv(x, y), operator.truediv)
_on_rows(1, lambda b, x: b.fneg(x), operator.neg)
_on_rows(1, _absolute, abs)
# A comparison gives 1 or 0. Of a pair with a NaN, the least and the greatest are the second.
_on_rows(2, lambda b, x, y: b.uitofp(b.fcmp_ordered("<", x, y), _VECTOR), operator.lt)
_on_rows(2, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), np.minimum)
_on_rows(2, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), np.maximum)
_on_rows(3, lambda b, c, x, y: b.select(b.fcmp_ordered("!=", c, _VECTOR(None)), x, y), np.where)


def aligned(shape: tuple[int, ...], value: Any = 0.0) -> Any:
    """A new array of `value` with no row that straddles more of the cache's lines than it must."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    first = -room.__array_interface__["data"][0] % 64 // 8
    array = room[first : first + size].reshape(shape)
    array[...] = value
    return array

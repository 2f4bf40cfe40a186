"""The few LLVM operations that numba does not offer."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ousv.numerics.lanes import Lanes, Row

_CACHE_LINE = 64


@intrinsic(prefer_literal=True)
def on_stack(_: Any, count: Any, kind: Any) -> Any:
    """An empty array of a constant `count` of `kind`, which lasts until the caller returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element, size = context.get_data_type(kind.dtype), arguments[0]
        memory = cgutils.alloca_once(builder, ir.ArrayType(element, count.literal_value))
        memory.align = _CACHE_LINE
        data, width = builder.bitcast(memory, element.as_pointer()), size.type(kind.dtype.bitwidth // 8)
        array = context.make_array(signature.return_type)(context, builder)
        context.populate_array(array, data=data, shape=[size], strides=[width], itemsize=width, meminfo=None)
        return array._getvalue()

    return kind.dtype[::1](count, kind), generate


@intrinsic
def column(_: Any, rows: Any, i: Any, like: Any) -> Any:
    """(rows[0, i], rows[1, i], ...), as a tuple of the length of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index = context.make_array(rows)(context, builder, arguments[0]), arguments[1]
        places = ([index.type(row), index] for row in range(len(like)))
        entries = [builder.load(cgutils.get_item_pointer(context, builder, rows, array, at)) for at in places]
        return context.make_tuple(builder, like, entries)

    return like(rows, types.int64, like), generate


@intrinsic
def short_loops(_: Any) -> Any:
    """Asks LLVM neither to unroll nor to vectorise the caller's loops, which then compile sooner."""
    return types.void(), lambda context, builder, *_: builder.function.attributes.add("optsize")


@intrinsic
def multilinear(_: Any, table: Any, at: Any, fractions: Any) -> Any:
    """Interpolates within the cell whose float32 coefficients start at `table[at]`, in one vector load.

    For each fraction in turn, the coefficients' second half is the slope of their first half.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        values = Row(builder, data, np.float32, 2 ** len(fractions), arguments[1]).astype(np.float64)
        for fraction in cgutils.unpack_tuple(builder, arguments[2]):
            values, slopes = values.halves()
            values = values + Lanes.broadcast(builder, fraction, np.float64, slopes.width) * slopes
        return values.value

    return types.float64(types.float32[::1], types.int64, fractions), generate

"""NumPy functions that kernels can call too. Each is traced on `Lanes`, so numba compiles nothing for it.

Such a function may use arithmetic, `abs`, `np.sqrt`, `np.floor`, `where` and other such functions.
"""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.numpy_support import as_dtype

from ousv.numerics.lanes import Lanes, Row, Rows

Function = TypeVar("Function", bound=Callable[..., object])

# Two AVX-512 registers of doubles, or four of AVX2.
WIDTH = 16


def _traced(context: Any, builder: Any, width: int, at: Any, kind: Any, value: Any) -> Any:
    """An argument as the function sees it. In a loop, a signed integer stays as it is, to index with."""
    if isinstance(kind, types.BaseTuple):
        values = cgutils.unpack_tuple(builder, value)
        parts = list(map(partial(_traced, context, builder, width, at), kind, values))
        return kind.instance_class(*parts) if isinstance(kind, types.BaseNamedTuple) else tuple(parts)
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError(f"a traced function takes contiguous arrays, got {kind}")
        array = context.make_array(kind)(context, builder, value)
        row = Row(builder, array.data, as_dtype(kind.dtype).type, width, at)
        return Rows(row, builder.extract_value(array.shape, 1)) if kind.ndim == 2 else row
    if isinstance(kind, types.Integer) and kind.signed:
        if at:
            return value
        value, kind = context.cast(builder, value, kind, types.float64), types.float64
    return Lanes.broadcast(builder, value, as_dtype(kind).type, width)


def _register(function: Callable[..., object], generate: Callable[..., list[Any]]) -> None:
    """`generate` gives the values that the function's annotation says it returns."""
    annotation = inspect.signature(function).return_annotation
    is_word = np.uint64 in (annotation, *get_args(annotation))
    result = types.none if annotation is None else types.uint64 if is_word else types.float64
    if count := len(get_args(annotation)) * (get_origin(annotation) is tuple):
        result = types.UniTuple(result, count)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def run(width: int, at: Any) -> list[Any]:
            found = function(*map(partial(_traced, context, builder, width, at), signature.args, arguments))
            return list(found) if isinstance(found, tuple) else [found] * (found is not None)

        values = generate(context, builder, signature.args[0], arguments[0], run)
        if count:
            return context.make_tuple(builder, result, values)
        return values[0] if values else context.get_dummy_value()

    type_callable(function)(lambda _: wraps(function)(lambda *_: result))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def formula(function: Function) -> Function:
    """A function of single numbers, which returns a float, a tuple of floats or an np.uint64."""
    _register(function, lambda *arguments: [part.value for part in arguments[-1](1, None)])
    return function


def _loop(builder: Any, start: Any, stop: Any, width: int, run: Callable[..., list[Lanes]]) -> list[Any]:
    """Returns the sum of each value that `run` returns."""
    entry, head = builder.block, builder.append_basic_block()
    body, end = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(head)
    builder.position_at_end(head)
    at, totals = builder.phi(start.type), []
    builder.position_at_end(body)
    for terms in run(width, at):
        with builder.goto_block(head):
            total = builder.phi(terms.value.type)
        totals.append(Lanes(builder, total, terms.dtype, width))
        total.add_incoming(total.type(None), entry)
        total.add_incoming(builder.fadd(total, terms.value), body)
    at.add_incoming(start, entry)
    at.add_incoming(builder.add(at, at.type(width)), body)
    # LLVM need not try to vectorise or unroll it. It knows a loop by a node that refers to itself.
    hint = builder.module.add_metadata(["llvm.loop.disable_nonforced"])
    loop = ir.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
    loop.operands = (loop, hint)
    builder.branch(head).set_metadata("llvm.loop", loop)
    builder.position_at_end(head)
    builder.cbranch(builder.icmp_signed("<", at, stop), body, end)
    builder.position_at_end(end)
    return [total.total() for total in totals]


def rowwise(function: Function, width: int = WIDTH, any_length: bool = False) -> Function:
    """Updates arrays in place, entry by entry. A kernel runs all its statements in one vector loop.

    It may index a matrix by row, slice a row from any start, and return the `.sum()` of rows. The loop is as
    long as the rows of the first argument, and no other may be shorter. That must be a multiple of `width`,
    as a block's rows are, unless a second loop is compiled for `any_length`.
    """

    def generate(context: Any, builder: Any, kind: Any, first: Any, run: Any) -> list[Any]:
        length = builder.extract_value(context.make_array(kind)(context, builder, first).shape, kind.ndim - 1)
        whole = builder.and_(length, length.type(-width))
        sums = _loop(builder, length.type(0), whole, width, run)
        if any_length:
            return list(map(builder.fadd, sums, _loop(builder, whole, length, 1, run)))
        with builder.if_then(builder.icmp_signed("!=", whole, length), likely=False):
            context.call_conv.return_user_exc(builder, ValueError, (f"rows must be a multiple of {width}",))
        return sums

    _register(function, generate)
    return function

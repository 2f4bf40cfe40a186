"""The few LLVM operations that numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def as_bits(_: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.uint64(types.float64), generate


@intrinsic
def as_float(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.uint64), generate


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """sum coefficients[k] x^k, unrolled into two or four interleaved chains to cut the latency."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        def horner(x: Any, terms: list[Any]) -> Any:
            return terms[0] if len(terms) == 1 else multiply_add(horner(x, terms[1:]), x, terms[0])

        def split(x: Any, terms: list[Any]) -> Any:
            square, half = builder.fmul(x, x), split if len(terms) > 16 else horner
            return multiply_add(half(square, terms[1::2]), x, half(square, terms[0::2]))

        return split(arguments[0], cgutils.unpack_tuple(builder, arguments[1]))

    return types.float64(types.float64, coefficients), generate


@intrinsic
def multilinear(_: Any, table: Any, at: Any, fractions: Any) -> Any:
    """Interpolates within the cell whose float32 coefficients start at `table[at]`, in one vector load.

    For each fraction in turn, the coefficients' second half is the slope of their first half.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        size = 2 ** len(fractions)
        cell = builder.bitcast(
            builder.gep(data, [arguments[1]]), ir.VectorType(ir.FloatType(), size).as_pointer()
        )
        values = builder.fpext(builder.load(cell, align=4), ir.VectorType(ir.DoubleType(), size))

        def lanes(vector: Any, indices: Any) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), list(indices))
            return builder.shuffle_vector(vector, vector, mask)

        for fraction in cgutils.unpack_tuple(builder, arguments[2]):
            size //= 2
            spread = lanes(builder.insert_element(values, fraction, ir.IntType(32)(0)), [0] * size)
            change = builder.fmul(spread, lanes(values, range(size, 2 * size)), flags=["contract"])
            values = builder.fadd(lanes(values, range(size)), change, flags=["contract"])
        return builder.extract_element(values, ir.IntType(32)(0))

    return types.float64(types.float32[::1], types.int64, fractions), generate

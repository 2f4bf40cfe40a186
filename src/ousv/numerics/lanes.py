"""An LLVM vector that behaves like a small NumPy array, so that one formula serves for both.

Inside an intrinsic, each operation on `Lanes` emits one instruction. Unlike numba's scalars, they keep their
width when they meet a Python number. And a vector that spans several registers interleaves their chains of
dependent operations, which LLVM would not do for a long loop.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

_ELEMENTS: dict[type, Any] = {
    np.int32: ir.IntType(32),
    np.float32: ir.FloatType(),
    np.float64: ir.DoubleType(),
}


def _operator(on_integers: str, on_floats: str = "") -> Any:
    """From the names of two methods of llvmlite's builder."""

    def apply(self: "Lanes", other: Any) -> "Lanes":
        emit = getattr(self.builder, on_integers if self.dtype is np.int32 else on_floats)
        return self._holding(emit(self.vector, self._operand(other)))

    return apply


class Lanes:
    def __init__(self, builder: Any, vector: Any, dtype: type) -> None:
        self.builder, self.vector, self.dtype = builder, vector, dtype

    @classmethod
    def load(cls, builder: Any, data: Any, at: Any, dtype: type, size: int) -> "Lanes":
        """`data`, read as an array of `dtype`, from entry `at` on."""
        first = builder.gep(builder.bitcast(data, _ELEMENTS[dtype].as_pointer()), [at])
        pointer = builder.bitcast(first, ir.VectorType(_ELEMENTS[dtype], size).as_pointer())
        return cls(builder, builder.load(pointer, align=4), dtype)

    def store(self, data: Any, at: Any) -> None:
        pointer = self.builder.bitcast(self.builder.gep(data, [at]), self.vector.type.as_pointer())
        self.builder.store(self.vector, pointer, align=4)

    def _holding(self, vector: Any) -> "Lanes":
        return Lanes(self.builder, vector, self.dtype)

    def _operand(self, other: Any) -> Any:
        if isinstance(other, Lanes):
            return other.vector
        return self.vector.type([self.dtype(other).item()] * self.vector.type.count)

    def _recast(self, emit: Any, dtype: type) -> "Lanes":
        kind = ir.VectorType(_ELEMENTS[dtype], self.vector.type.count)
        return Lanes(self.builder, emit(self.vector, kind), dtype)

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __truediv__ = _operator("sub", "fsub"), _operator("", "fdiv")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("ashr")

    def view(self, dtype: type) -> "Lanes":
        return self._recast(self.builder.bitcast, dtype)

    def astype(self, dtype: type) -> "Lanes":
        """From integers to floats, or from single to double precision."""
        return self._recast(self.builder.sitofp if self.dtype is np.int32 else self.builder.fpext, dtype)

    def sqrt(self) -> "Lanes":
        """`np.sqrt` calls this."""
        kind = self.vector.type
        name = f"llvm.sqrt.v{kind.count}{kind.element.intrinsic_name}"
        root = cgutils.get_or_insert_function(self.builder.module, ir.FunctionType(kind, [kind]), name)
        return self._holding(self.builder.call(root, [self.vector]))

    def __array_function__(self, function: Any, _: Any, arguments: Any, __: Any) -> Any:
        """`np.where` calls this."""
        if function is not np.where:
            return NotImplemented
        condition, x, y = arguments
        is_set = self.builder.icmp_signed("!=", condition.vector, condition._operand(0))
        return x._holding(self.builder.select(is_set, x.vector, y.vector))

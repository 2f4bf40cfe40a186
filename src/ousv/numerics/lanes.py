"""LLVM values that behave like NumPy arrays, so that one function serves for both.

Running a function on `Lanes` emits one instruction for each operation. That is far quicker than compiling it
with numba, and it sets the vectors' width: one that spans several registers interleaves their chains of
dependent operations. LLVM's values have no static types, hence `Any`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

ELEMENTS: dict[type, Any] = {
    np.bool_: ir.IntType(1),
    np.int32: ir.IntType(32),
    np.int64: ir.IntType(64),
    np.uint64: ir.IntType(64),
    np.float32: ir.FloatType(),
    np.float64: ir.DoubleType(),
}
# Doubles may fuse a product with a sum. Singles never do, so that every CPU rounds them alike: numba adds
# its own flags only to an operation that has none.
_FLAGS: dict[type, list[str]] = {np.float64: ["contract"], np.float32: ["nnan"]}
Operator = Callable[["Lanes", "Lanes | float"], "Lanes"]


def _operator(on_integers: str, on_floats: str = "", reflected: bool = False) -> Operator:
    """From the names of two methods of llvmlite's builder."""

    def apply(self: "Lanes", other: "Lanes | float") -> "Lanes":
        operands = (self.value, self._operand(other))[:: -1 if reflected else 1]
        emit = getattr(self.builder, on_floats if self.dtype in _FLAGS else on_integers)
        return self._holding(emit(*operands, flags=_FLAGS.get(self.dtype, [])))

    return apply


def _comparison(symbol: str) -> Callable[..., Any]:
    def apply(self: "Lanes", other: "Lanes | float") -> "Lanes":
        emit = self.builder.fcmp_ordered if self.dtype in _FLAGS else self.builder.icmp_signed
        return self._holding(emit(symbol, self.value, self._operand(other)), np.bool_)

    return apply


class Lanes:
    """A vector of `width` numbers, or a scalar if that is 1."""

    def __init__(self, builder: Any, value: Any, dtype: type, width: int) -> None:
        self.builder, self._value, self.dtype, self.width = builder, value, dtype, width

    @classmethod
    def broadcast(cls, builder: Any, scalar: Any, dtype: type, width: int) -> "Lanes":
        if width > 1:
            empty, zeros = (ir.VectorType(kind, width)(None) for kind in (scalar.type, ir.IntType(32)))
            first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
            scalar = builder.shuffle_vector(first, empty, zeros)
        return cls(builder, scalar, dtype, width)

    @property
    def value(self) -> Any:
        return self._value

    def _type(self, dtype: type) -> Any:
        return ir.VectorType(ELEMENTS[dtype], self.width) if self.width > 1 else ELEMENTS[dtype]

    def _holding(self, value: Any, dtype: type | None = None) -> "Lanes":
        return Lanes(self.builder, value, dtype or self.dtype, self.width)

    def _operand(self, other: "Lanes | float") -> Any:
        if isinstance(other, Lanes):
            return other.value
        constant = ELEMENTS[self.dtype](self.dtype(other).item())
        return self._type(self.dtype)([constant] * self.width) if self.width > 1 else constant

    def _call(self, name: str) -> "Lanes":
        kind = self._type(self.dtype)
        suffix = f"v{self.width}" * (self.width > 1) + ELEMENTS[self.dtype].intrinsic_name
        function = self.builder.module.declare_intrinsic(
            f"{name}.{suffix}", (), ir.FunctionType(kind, [kind])
        )
        return self._holding(self.builder.call(function, [self.value]))

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", reflected=True)
    __truediv__, __rtruediv__ = _operator("", "fdiv"), _operator("", "fdiv", reflected=True)
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__ = _operator("shl")
    __lt__, __le__, __gt__, __ne__ = map(_comparison, ("<", "<=", ">", "!="))

    def __rshift__(self, places: int) -> "Lanes":
        return _operator("ashr" if self.dtype is np.int32 else "lshr")(self, places)

    def __neg__(self) -> "Lanes":
        return self._holding(self.builder.fneg(self.value))

    def __abs__(self) -> "Lanes":
        return self._call("llvm.fabs")

    def __floor__(self) -> "Lanes":
        return self._call("llvm.floor")

    def __bool__(self) -> bool:
        raise TypeError("a traced function cannot branch on its numbers; use `where`")

    def sqrt(self) -> "Lanes":
        """`np.sqrt` calls this."""
        return self._call("llvm.sqrt")

    def sum(self) -> "Lanes":
        """The terms of a sum that a `rowwise` function returns. Its loop adds them up."""
        return self._holding(self.value)

    def halves(self) -> list["Lanes"]:
        half, index = self.width // 2, ir.IntType(32)
        if half == 1:
            parts = [self.builder.extract_element(self.value, index(lane)) for lane in (0, 1)]
        else:
            masks = (ir.VectorType(index, half)(list(range(first, first + half))) for first in (0, half))
            parts = [self.builder.shuffle_vector(self.value, self.value, mask) for mask in masks]
        return [Lanes(self.builder, part, self.dtype, half) for part in parts]

    def total(self) -> Any:
        """The lanes' own sum, as an LLVM double."""
        if self.width == 1:
            return self.astype(np.float64).value
        low, high = self.halves()
        return (low + high).total()

    def view(self, dtype: type) -> "Lanes":
        return self._holding(self.builder.bitcast(self.value, self._type(dtype)), dtype)

    def astype(self, dtype: type) -> "Lanes":
        """From integers to floats, or from single to double precision."""
        emit = self.builder.sitofp if self.dtype is np.int32 else self.builder.fpext
        return self._holding(emit(self.value, self._type(dtype)), dtype)

    def __array_function__(self, function: object, _: object, arguments: tuple, __: object) -> "Lanes":
        """`np.where` calls this."""
        if function is not np.where:
            return NotImplemented
        condition, *choices = arguments
        like = next(choice for choice in choices if isinstance(choice, Lanes))
        return like._holding(self.builder.select(condition.value, *map(like._operand, choices)))


class Row(Lanes):
    """The lanes from entry `at` of a contiguous array. As with a NumPy view, each use reads the memory."""

    def __init__(self, builder: Any, data: Any, dtype: type, width: int, at: Any) -> None:
        super().__init__(builder, None, dtype, width)
        self._data, self._at = builder.bitcast(data, ELEMENTS[dtype].as_pointer()), at

    def _pointer(self) -> Any:
        first = self.builder.gep(self._data, [self._at])
        return self.builder.bitcast(first, self._type(self.dtype).as_pointer())

    @property
    def value(self) -> Any:
        return self.builder.load(self._pointer(), align=4)

    def view(self, dtype: type) -> "Row":
        return Row(self.builder, self._data, dtype, self.width, self._at)

    def item(self, index: int) -> Lanes:
        """One entry of the array, in every lane."""
        entry = self.builder.load(self.builder.gep(self._data, [self._at.type(index)]))
        return Lanes.broadcast(self.builder, entry, self.dtype, self.width)

    def __getitem__(self, part: slice) -> "Row":
        start = self._at.type(part.start or 0) if isinstance(part.start, int | None) else part.start
        return Row(self.builder, self.builder.gep(self._data, [start]), self.dtype, self.width, self._at)

    def __setitem__(self, part: slice, new: "Lanes | float") -> None:
        self.builder.store(self._operand(new), self[part]._pointer(), align=4)

    def __iadd__(self, other: "Lanes | float") -> "Row":
        self[:] = self + other
        return self


class Rows:
    """The rows of a matrix, each `length` long, of which `first` is the first."""

    def __init__(self, first: Row, length: Any) -> None:
        self._first, self._length = first, length

    def __getitem__(self, row: Any) -> Row:
        row = self._length.type(row) if isinstance(row, int) else row
        return self._first[self._first.builder.mul(row, self._length) :]

    def __setitem__(self, row: Any, new: "Lanes | float") -> None:
        self[row][:] = new

"""Two-dimensional Chebyshev interpolants that kernels can evaluate."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ousv.numerics.jit import Array, kernel, reduction

_TILE = 16
_MOST_NODES = 32

Interval = tuple[float, float]


class ChebyshevTable(NamedTuple):
    """Each entry interpolates several functions on a box of its own. An entry of 0 nodes is empty."""

    boxes: Array  # (entries, 5): centre and inverse half-width in x, the same in y, nodes
    coefficients: Array  # (entries, functions, nodes, nodes), padded


def empty_table(entries: int, functions: int) -> ChebyshevTable:
    return ChebyshevTable(np.zeros((entries, 5)), np.zeros((entries, functions, _MOST_NODES, _MOST_NODES)))


@cache
def _interpolation(count: int) -> tuple[Array, Array]:
    """Nodes, and the matrix from values there to coefficients."""
    nodes = chebyshev.chebpts1(count)
    transform = chebyshev.chebvander(nodes, count - 1).T * (2 / count)
    transform[0] /= 2
    return nodes, transform.astype(float)


def fit(
    table: ChebyshevTable,
    entry: int,
    functions: Callable[[Array, Array], Array],
    xs: Interval,
    ys: Interval,
    tolerances: Array,
) -> None:
    """`functions(x, y)` is (functions, x, y). The entry stays empty unless the fit converges."""
    (x, x_reach), (y, y_reach) = (((a + b) / 2, abs(b - a) / 2 + 1e-6) for a, b in (xs, ys))
    for count in (_TILE, _MOST_NODES):
        nodes, transform = _interpolation(count)
        found = transform @ functions(x + x_reach * nodes, y + y_reach * nodes) @ transform.T
        last = np.maximum(abs(found[:, -2:]).max(axis=(1, 2)), abs(found[:, :, -2:]).max(axis=(1, 2)))
        if (last <= tolerances).all():
            table.boxes[entry] = x, 1 / x_reach, y, 1 / y_reach, count
            table.coefficients[entry, :, :count, :count] = found
            return


@reduction
def _evaluate(coefficients: Array, entry: int, function: int, count: int, work: Array) -> float:
    total = 0.0
    # Tiles of a fixed size unroll into vector instructions.
    for start in range(0, count, _TILE):
        for j in range(count):
            for k in range(_TILE):
                row, column = np.uint64(j), np.uint64(start + k)
                weight = work[row] * work[np.uint64(_MOST_NODES) + column]
                total += weight * coefficients[entry, function, row, column]
    return total


@kernel
def look_up(table: ChebyshevTable, entries: Array, xs: Array, ys: Array, values: Array) -> None:
    """`values` is (functions, points). It is NaN where the entry is absent or the point outside its box."""
    boxes, coefficients, work = table.boxes, table.coefficients, np.empty(2 * _MOST_NODES)
    values.fill(np.nan)
    for i in range(entries.size):
        entry = int(entries[i])
        if entry >= len(boxes):
            continue
        x, y = (xs[i] - boxes[entry, 0]) * boxes[entry, 1], (ys[i] - boxes[entry, 2]) * boxes[entry, 3]
        count = int(boxes[entry, 4])
        if count and abs(x) <= 1.0 and abs(y) <= 1.0:
            x_now, x_before, y_now, y_before = 1.0, x, 1.0, y
            for k in range(count):
                work[k], work[_MOST_NODES + k] = x_now, y_now
                x_now, x_before = 2.0 * x * x_now - x_before, x_now
                y_now, y_before = 2.0 * y * y_now - y_before, y_now
            for function in range(len(values)):
                values[function, i] = _evaluate(coefficients, entry, function, count, work)

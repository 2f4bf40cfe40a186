"""Two-dimensional Chebyshev interpolants that kernels can evaluate."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ousv.numerics.arrays import Array
from ousv.numerics.intrinsics import TILE, on_stack, tile_product
from ousv.numerics.jit import kernel

_MOST_NODES = 32

Interval = tuple[float, float]


class ChebyshevTable(NamedTuple):
    """Each entry interpolates several functions on a box of its own. An entry of 0 nodes is empty."""

    boxes: Array  # (entries, 5): centre and inverse half-width in x, the same in y, nodes
    # Single precision is ample for a table, and halves the memory traffic that limits a lookup.
    coefficients: NDArray[np.float32]  # (entries, functions, tiles in y, nodes in x, tile), padded


def empty_table(entries: int, functions: int) -> ChebyshevTable:
    shape = entries, functions, _MOST_NODES // TILE, _MOST_NODES, TILE
    return ChebyshevTable(np.zeros((entries, 5)), np.zeros(shape, np.float32))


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
    for count in (TILE, _MOST_NODES):
        nodes, transform = _interpolation(count)
        found = transform @ functions(x + x_reach * nodes, y + y_reach * nodes) @ transform.T
        last = np.maximum(abs(found[:, -2:]).max(axis=(1, 2)), abs(found[:, :, -2:]).max(axis=(1, 2)))
        if (last <= tolerances).all():
            table.boxes[entry] = x, 1 / x_reach, y, 1 / y_reach, count
            tiles = found.reshape(len(found), count, -1, TILE).swapaxes(1, 2)
            table.coefficients[entry, :, : count // TILE, :count] = tiles
            return


def look_up(table: ChebyshevTable, entries: Array, xs: Array, ys: Array, values: Array) -> None:
    """`values` is (functions, points). It is NaN where the entry is absent or the point outside its box."""
    values.fill(np.nan)
    _look_up(
        table.boxes, table.coefficients.reshape(-1), table.coefficients.shape[1], entries, xs, ys, values
    )


@kernel
def _look_up(
    boxes: Array, coefficients: Any, functions: int, entries: Array, xs: Array, ys: Array, values: Array
) -> None:
    per_function = _MOST_NODES * _MOST_NODES
    in_x, in_y = on_stack(_MOST_NODES, np.float32), on_stack(_MOST_NODES, np.float32)
    for i in range(entries.size):
        entry = int(entries[i])
        if entry >= len(boxes):
            continue
        x, y = (xs[i] - boxes[entry, 0]) * boxes[entry, 1], (ys[i] - boxes[entry, 2]) * boxes[entry, 3]
        count = int(boxes[entry, 4])
        if not (count and abs(x) <= 1.0 and abs(y) <= 1.0):
            continue
        x_now, x_before, y_now, y_before = 1.0, x, 1.0, y
        for k in range(count):
            in_x[k], in_y[k] = x_now, y_now
            x_now, x_before = 2.0 * x * x_now - x_before, x_now
            y_now, y_before = 2.0 * y * y_now - y_before, y_now
        for function in range(functions):
            start, total = (entry * functions + function) * per_function, 0.0
            for column in range(0, count, TILE):
                for row in range(0, count, TILE):
                    at = start + column * _MOST_NODES + row * TILE
                    total += tile_product(in_x, row, coefficients, at, in_y, column)
            values[function, i] = total

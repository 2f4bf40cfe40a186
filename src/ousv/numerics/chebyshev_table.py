"""Two-dimensional Chebyshev interpolants that kernels can evaluate."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ousv.numerics.arrays import Array, IndexArray, Singles, aligned
from ousv.numerics.intrinsics import on_stack
from ousv.numerics.jit import kernel
from ousv.numerics.tracing import rowwise

_FEWEST_NODES, _MOST_NODES = 16, 32

Interval = tuple[float, float]


class ChebyshevTable(NamedTuple):
    """Each entry interpolates several functions on a box of its own. An entry of 0 nodes is empty."""

    boxes: Array  # (entries, 5): centre and inverse half-width in x, the same in y, nodes
    # Single precision is ample for a table, and halves the memory traffic that limits a lookup.
    coefficients: Singles  # (entries, functions, nodes in x, nodes in y), padded


def empty_table(entries: int, functions: int) -> ChebyshevTable:
    shape = entries, functions, _MOST_NODES, _MOST_NODES
    coefficients = aligned(1, math.prod(shape) // 2).view(np.float32).reshape(shape)
    return ChebyshevTable(np.zeros((entries, 5)), coefficients)


@cache
def _interpolation(count: int) -> tuple[Array, Array]:
    """Nodes, and the matrix from values there to coefficients."""
    nodes = chebyshev.chebpts1(count)
    transform = chebyshev.chebvander(nodes, count - 1).T * (2 / count)
    transform[0] /= 2
    return nodes, transform.astype(float)


def fit(
    table: ChebyshevTable,
    entries: IndexArray,
    functions: Callable[[IndexArray, Array, Array], Array],
    boxes: Sequence[tuple[Interval, Interval]],
    tolerances: Array,
) -> None:
    """Fills those entries, each on its box in x and y. One stays empty unless its fit converges.

    `functions(which, x, y)` is (which, functions, x, y). `which` indexes `entries`, and the rows of x and y.
    """
    ends, which = np.reshape(boxes, (-1, 2, 2)), np.arange(len(entries))
    centres, reaches = ends.mean(axis=2), abs(ends[:, :, 1] - ends[:, :, 0]) / 2 + 1e-6
    for count in (_FEWEST_NODES, _MOST_NODES):
        if not which.size:
            return
        nodes, transform = _interpolation(count)
        x, y = (centres[which, :, None] + reaches[which, :, None] * nodes).swapaxes(0, 1)
        found = transform @ functions(which, x, y) @ transform.T
        last = np.maximum(abs(found[:, :, -2:]).max(axis=(2, 3)), abs(found[..., -2:]).max(axis=(2, 3)))
        fits = (last <= tolerances).all(axis=1)
        done, which = which[fits], which[~fits]
        filled = entries[done]
        table.boxes[filled, 0:4:2], table.boxes[filled, 1:4:2] = centres[done], 1 / reaches[done]
        table.boxes[filled, 4] = count
        table.coefficients[filled, :, :count, :count] = found[fits]


def look_up(table: ChebyshevTable, entries: Array, xs: Array, ys: Array, values: Array) -> None:
    """`values` is (functions, points). It is NaN where the entry is absent or the point outside its box."""
    values.fill(np.nan)
    _look_up(table.boxes, table.coefficients.reshape(-1), entries, xs, ys, values)


@rowwise
def _series(in_y: Singles, in_x: Singles, coefficients: Singles, first: int, at: int) -> float:
    """The terms of 16 degrees in x, from `first` and stored from `at`. Adding in pairs cuts the latency."""
    terms = [in_x[first:].item(k) * coefficients[at:][k * _MOST_NODES :] for k in range(_FEWEST_NODES)]
    while half := len(terms) // 2:
        terms = [low + high for low, high in zip(terms[:half], terms[half:], strict=True)]
    return (terms[0] * in_y).sum()


@kernel
def _look_up(boxes: Array, flat: Singles, entries: Array, xs: Array, ys: Array, values: Array) -> None:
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
        used_in_y = in_y[:count]
        for function in range(len(values)):
            total, start = 0.0, (entry * len(values) + function) * _MOST_NODES * _MOST_NODES
            for first in range(0, count, _FEWEST_NODES):
                total += _series(used_in_y, in_x, flat, first, start + first * _MOST_NODES)
            values[function, i] = total

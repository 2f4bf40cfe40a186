"""C_Euro of section 4.3: a Chebyshev interpolant per date, over the states in which paths hit the barrier."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ousv.errors import AccuracyError
from ousv.estimators.geometry import outward
from ousv.model import Model
from ousv.numerics.jit import Array, reduction
from ousv.pricers.european import put_values
from ousv.products import Barrier, European
from ousv.transforms.bridge import volatility_range

_MOST_TABLES = 256
_DEGREES = (16, 32)
WORK_SIZE = 2 * _DEGREES[-1]
_VOLATILITY_SDS = 5.0
_OVERSHOOT_SDS = 3.5
# The last coefficients, as a share of the typical value at a hit. The effect on a price is far smaller.
_TOLERANCE = 1e-4


class VanillaTable(NamedTuple):
    """Table k holds today's value of some European options, as of date (k + 1) stride."""

    stride: int
    boxes: Array  # (tables, 5): centre and inverse half-width in log price, the same in volatility, degree
    coefficients: Array  # (tables, options, degree, degree), padded


def no_table() -> VanillaTable:
    return VanillaTable(1, np.zeros((0, 5)), np.zeros((0, 1, 1, 1)))


def _values(model: Model, options: Sequence[European], time: float, x: Array, v: Array, error: float) -> Array:
    """(options, x, v). Prices are homogeneous in spot and strike, so one transform serves every strike."""
    left = options[0].maturity - time
    strikes = np.array([option.strike for option in options])[:, None]
    moneyness = x + np.log(model.spot / strikes)
    puts = put_values(model, 1.0, left, moneyness.ravel(), v, error).reshape(len(options), x.size, v.size)
    forwards = np.exp(moneyness - model.dividend * left) - math.exp(-model.rate * left)
    calls = np.array([option.right == "call" for option in options])[:, None]
    return math.exp(-model.rate * time) * strikes[..., None] * (puts + (calls * forwards)[..., None])


def _box(model: Model, product: Barrier, time: float, stride: int) -> tuple[float, float, float, float]:
    """Centre and half-width in log(S / spot), then in volatility."""
    gap = stride * product.maturity / product.dates
    low, high = volatility_range(model, time, time, _VOLATILITY_SDS)
    before = volatility_range(model, time - gap, time - gap, _VOLATILITY_SDS)
    largest = max(map(abs, (low, high, *before)))
    # Where volatility is certain, its largest value is no margin for the overshoot.
    sds = _OVERSHOOT_SDS if high - low > largest / 2 else _VOLATILITY_SDS
    reach = sds * largest * math.sqrt(gap) + abs(model.carry) * gap + 1e-6
    level, side = math.log(product.barrier / model.spot), outward(product)
    # The spot may already be past the barrier; and between tables a path may come back over it.
    start = side * max(side * level, 0) if time < 1.5 * gap else level
    far, near = start + side * reach, level - side * reach * (stride > 1)
    return (far + near) / 2, abs(far - near) / 2, (low + high) / 2, (high - low) / 2 + 1e-6


def _interpolation(degree: int) -> tuple[Array, Array]:
    """Chebyshev nodes, and the matrix from values there to coefficients."""
    nodes = chebyshev.chebpts1(degree)
    transform = chebyshev.chebvander(nodes, degree - 1).T * (2 / degree)
    transform[0] /= 2
    return nodes, transform


def vanilla_table(model: Model, product: Barrier, options: Sequence[European]) -> VanillaTable:
    """A date whose interpolants do not converge gets degree 0, and its paths run on to maturity."""
    stride = -(-product.dates // _MOST_TABLES)
    times = [product.maturity * date / product.dates for date in range(stride, product.dates, stride)]
    boxes = np.zeros((len(times), 5))
    coefficients = np.zeros((len(times), len(options), _DEGREES[-1], _DEGREES[-1]))
    interpolations = [_interpolation(degree) for degree in _DEGREES]
    with suppress(AccuracyError):
        level, middle = math.log(product.barrier / model.spot), product.maturity / 2
        volatility = volatility_range(model, middle, middle, 0)[0]
        typical = _values(model, options[:1], middle, np.array([level]), np.array([volatility]), 1e-11).item()
        allowed = _TOLERANCE * max(typical, 1e-7 * product.strike)
        for index, time in enumerate(times):
            x, x_reach, v, v_reach = _box(model, product, time, stride)
            for nodes, transform in interpolations:
                states = x + x_reach * nodes, v + v_reach * nodes
                values = _values(model, options, time, *states, 0.01 * allowed / product.strike)
                fit = transform @ values @ transform.T
                if max(abs(fit[:, -2:]).max(), abs(fit[:, :, -2:]).max()) <= allowed:
                    boxes[index] = x, 1 / x_reach, v, 1 / v_reach, nodes.size
                    coefficients[index, :, : nodes.size, : nodes.size] = fit
                    break
    return VanillaTable(stride, boxes, coefficients)


@reduction
def look_up(table: VanillaTable, index: int, x: float, v: float, work: Array, values: Array, path: int) -> bool:
    """Writes one option per row of `values`, unless the state is outside the box."""
    boxes, coefficients = table.boxes, table.coefficients
    x, v = (x - boxes[index, 0]) * boxes[index, 1], (v - boxes[index, 2]) * boxes[index, 3]
    degree = int(boxes[index, 4])
    if not (degree and abs(x) <= 1.0 and abs(v) <= 1.0):
        return False
    x_now, x_before, v_now, v_before = 1.0, x, 1.0, v
    for k in range(degree):
        work[k], work[_DEGREES[-1] + k] = x_now, v_now
        x_now, x_before = 2.0 * x * x_now - x_before, x_now
        v_now, v_before = 2.0 * v * v_now - v_before, v_now
    for option in range(coefficients.shape[1]):
        total = 0.0
        # Tiles of a fixed size unroll into vector instructions.
        for tile in range(degree // _DEGREES[0]):
            start = np.uint64(tile * _DEGREES[0])
            for j in range(degree):
                row = 0.0
                for k in range(_DEGREES[0]):
                    column = start + np.uint64(k)
                    row += coefficients[index, option, j, column] * work[np.uint64(_DEGREES[-1]) + column]
                total += work[j] * row
        values[option, path] = total
    return True

"""C_Euro of section 4.3: a Chebyshev interpolant per date, over the states in which a path hits the barrier."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ousv.errors import AccuracyError
from ousv.estimators.geometry import outward
from ousv.model import Model
from ousv.numerics.jit import Array, reduction
from ousv.pricers.european import put_values
from ousv.products import Barrier
from ousv.transforms.bridge import volatility_range

_MOST_TABLES = 256
_DEGREES = (16, 32)
_SDS = 5.0
# The last coefficients, as a share of the typical value at a hit. The effect on a price is 100 times less.
_TOLERANCE = 1e-4


class VanillaTable(NamedTuple):
    """Table k holds today's value of the European option as of date (k + 1) stride."""

    stride: int
    boxes: Array  # (tables, 5): centre and inverse half-width in log price, the same in volatility, degree
    coefficients: Array


def no_table() -> VanillaTable:
    return VanillaTable(1, np.zeros((0, 5)), np.zeros((0, 1, 1)))


def _values(model: Model, product: Barrier, time: float, x: Array, v: Array) -> Array:
    left = product.maturity - time
    puts = put_values(model, product.strike, left, math.log(model.spot) + x, v, 1e-10 * product.strike)
    if product.right == "call":
        assets = model.spot * np.exp(x - model.dividend * left)
        puts = puts + assets[:, None] - product.strike * math.exp(-model.rate * left)
    return math.exp(-model.rate * time) * puts


def _box(model: Model, product: Barrier, time: float, stride: int) -> tuple[float, float, float, float]:
    """Centre and half-width in log(S / spot), then in volatility."""
    gap = stride * product.maturity / product.dates
    low, high = volatility_range(model, time, time, _SDS)
    largest = max(map(abs, volatility_range(model, max(time - gap, 0), time, _SDS - 1)))
    reach = _SDS * largest * math.sqrt(gap) + abs(model.carry) * gap + 1e-6
    level, side = math.log(product.barrier / model.spot), outward(product)
    # The spot may already be past the barrier; and between tables a path may come back over it.
    start = side * max(side * level, 0) if time < 1.5 * gap else level
    far, near = start + side * reach, level - side * reach * (stride > 1)
    return (far + near) / 2, abs(far - near) / 2, (low + high) / 2, (high - low) / 2 + 1e-6


def _fit(model: Model, product: Barrier, time: float, box: tuple[float, ...], degree: int) -> Array:
    nodes = chebyshev.chebpts1(degree)
    transform = chebyshev.chebvander(nodes, degree - 1).T * (2 / degree)
    transform[0] /= 2
    values = _values(model, product, time, box[0] + box[1] * nodes, box[2] + box[3] * nodes)
    return transform @ values @ transform.T


def _truncation(coefficients: Array) -> float:
    return float(max(abs(coefficients[-2:]).max(), abs(coefficients[:, -2:]).max()))


def vanilla_table(model: Model, product: Barrier) -> VanillaTable:
    """A date whose interpolant does not converge gets degree 0, and its paths run on to maturity."""
    stride = -(-product.dates // _MOST_TABLES)
    times = [product.maturity * date / product.dates for date in range(stride, product.dates, stride)]
    boxes = np.zeros((len(times), 5))
    coefficients = np.zeros((len(times), _DEGREES[-1], _DEGREES[-1]))
    with suppress(AccuracyError):
        level, middle = math.log(product.barrier / model.spot), product.maturity / 2
        volatility = volatility_range(model, middle, middle, 0)[0]
        typical = _values(model, product, middle, np.array([level]), np.array([volatility])).item()
        for index, time in enumerate(times):
            box = _box(model, product, time, stride)
            for degree in _DEGREES:
                fit = _fit(model, product, time, box, degree)
                if _truncation(fit) <= _TOLERANCE * typical:
                    boxes[index] = box[0], 1 / box[1], box[2], 1 / box[3], degree
                    coefficients[index, :degree, :degree] = fit
                    break
    return VanillaTable(stride, boxes, coefficients)


@reduction
def look_up(table: VanillaTable, index: int, x: float, v: float, work: Array) -> float:
    """NaN outside the box."""
    boxes, coefficients = table.boxes, table.coefficients
    x, v = (x - boxes[index, 0]) * boxes[index, 1], (v - boxes[index, 2]) * boxes[index, 3]
    degree = int(boxes[index, 4])
    if not (degree and abs(x) <= 1.0 and abs(v) <= 1.0):
        return math.nan
    # Clenshaw's recurrence in x runs on all the volatility's coefficients at once.
    width = _DEGREES[0]
    for k in range(degree):
        work[k] = work[2 * width + k] = 0.0
    for j in range(degree - 1, 0, -1):
        for k in range(degree):
            work[k], work[2 * width + k] = (
                coefficients[index, j, k] + 2.0 * x * work[k] - work[2 * width + k],
                work[k],
            )
    total, now, before = 0.0, 1.0, v
    for k in range(degree):
        total += now * (coefficients[index, 0, k] + x * work[k] - work[2 * width + k])
        now, before = 2.0 * v * now - before, now
    return total

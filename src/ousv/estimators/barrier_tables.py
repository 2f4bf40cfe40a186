"""What is looked up at a barrier hit: European values (C_Euro of section 4.3), and the mean overshoot."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ousv.errors import AccuracyError
from ousv.estimators.geometry import outward
from ousv.grid import TimeGrid
from ousv.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.chebyshev_table import ChebyshevTable, Interval, empty_table, fit
from ousv.pricers.lewis_grid import puts_and_digitals
from ousv.products import Barrier, European
from ousv.transforms.bridge import volatility_range

_MOST_TABLES = 256
_VOLATILITY_SDS = 5.0
_OVERSHOOT_SDS = 3.5
# The last coefficients, as a share of the typical value at a hit. The effect on a price is far smaller.
_TOLERANCE = 1e-4


def table_stride(product: Barrier) -> int:
    """Dates between tables. A path is stopped at the first table on or after its hit."""
    return -(-product.dates // _MOST_TABLES)


def _values(
    model: Model, options: Sequence[European], time: float, error: float, x: Array, v: Array
) -> Array:
    """(options, x, v), discounted to today. By homogeneity, one transform serves every strike."""
    left = options[0].maturity - time
    strikes = np.array([option.strike for option in options])[:, None, None]
    moneyness = x[:, None] + np.log(model.spot / strikes)
    puts = puts_and_digitals(model, left, moneyness.reshape(-1, 1), v, error)[0].reshape(-1, x.size, v.size)
    calls = np.array([option.right == "call" for option in options])[:, None, None]
    forwards = np.expm1(moneyness + model.growth(left))
    return model.discount(options[0].maturity) * strikes * (puts + calls * forwards)


def _box(model: Model, product: Barrier, time: float) -> tuple[Interval, Interval]:
    """Where log(S / spot) and the volatility lie when a path is stopped at `time`."""
    stride = table_stride(product)
    gap = float(TimeGrid.of(product).times[stride])
    low, high = volatility_range(model, time, time, _VOLATILITY_SDS)
    largest = max(map(abs, (low, high, *volatility_range(model, time - gap, time - gap, _VOLATILITY_SDS))))
    # Where volatility is nearly certain, its largest value leaves no margin for the overshoot.
    sds = _OVERSHOOT_SDS if high - low > largest / 2 else _VOLATILITY_SDS
    reach = sds * largest * math.sqrt(gap) + abs(model.growth(gap))
    level, side = math.log(product.barrier / model.spot), outward(product)
    # The spot may already be past the barrier; and between tables a path may come back over it.
    start = side * max(side * level, 0) if time < 1.5 * gap else level
    return (start + side * reach, level - side * reach * (stride > 1)), (low, high)


@np.errstate(all="ignore")
def european_table(model: Model, product: Barrier, options: Sequence[European]) -> ChebyshevTable:
    """Entry k is for date (k + 1) stride. Where one is empty, paths run on to maturity instead."""
    stride = table_stride(product)
    times = TimeGrid.of(product).times[stride:-1:stride].tolist()
    table = empty_table(len(times), len(options))
    # Later dates have sharper payoffs, so the first that is out of reach ends the attempt.
    with suppress(AccuracyError):
        level, middle = math.log(product.barrier / model.spot), product.maturity / 2
        volatility = volatility_range(model, middle, middle, 0)[0]
        typical = _values(model, options, middle, 1e-8, np.array([level]), np.array([volatility])).ravel()
        # Each option to its own scale: a small control gets a large coefficient, and so would its error.
        strikes = np.array([option.strike for option in options]) * model.discount(product.maturity)
        allowed = _TOLERANCE * np.maximum(typical, 1e-6 * strikes)
        for entry, time in enumerate(times):
            values = partial(_values, model, options, time, min(0.01 * (allowed / strikes).min(), 1e-7))
            fit(table, entry, values, *_box(model, product, time), allowed)
    return table


@np.errstate(all="ignore")
def overshoot_table(model: Model, product: Barrier) -> ChebyshevTable:
    """E[|S / barrier - 1|, given a hit on the next date], by distance to the barrier and volatility v.

    Both distance and overshoot are in units of |v| sqrt(h), so the box keeps clear of v = 0.
    """
    h, side, table = TimeGrid.of(product).interval, outward(product), empty_table(1, 1)
    ends = volatility_range(model, 0, product.maturity - h, _VOLATILITY_SDS - 1)
    far = max(ends, key=abs)
    sign = math.copysign(1, far)
    near = max(min(sign * end for end in ends), abs(far) / 8, 3 * model.xi * math.sqrt(h))

    def overshoots(distance: Array, v: Array) -> Array:
        unit = abs(v) * math.sqrt(h)
        x = -side * distance[:, None] * unit
        beyond, chance = puts_and_digitals(model, h, x, v, 1e-13)
        if side > 0:
            beyond, chance = beyond + np.expm1(x + model.growth(h)), 1 - chance
        return np.where(chance > 1e-8, beyond / chance / unit, np.nan)[None]

    if near <= abs(far) and near * math.sqrt(h) > 1e-4:
        with suppress(AccuracyError):
            fit(table, 0, overshoots, (0, 3), (sign * near, far), np.array([_TOLERANCE / 10]))
    return table

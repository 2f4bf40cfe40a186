"""What is looked up at a barrier hit: European values (C_Euro of section 4.3), the mean overshoot, and a
bound on the hit's chance.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ousv.core.curve import Curve
from ousv.core.errors import AccuracyError
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.numerics.arrays import Array, IndexArray
from ousv.numerics.chebyshev_table import ChebyshevTable, Interval, empty_table, fit
from ousv.products import Barrier, European
from ousv.products.barrier.terms import Side
from ousv.products.estimator import CONTROL_ACCURACY
from ousv.products.european.pricer import european_strip
from ousv.quadrature.lewis_grid import puts_on_grids
from ousv.transforms.bridge import volatility_range
from ousv.transforms.dynamics import Dynamics

_MOST_TABLES = 256
_VOLATILITY_SDS = 5.0
_OVERSHOOT_SDS = 3.5
# The last coefficients, as a share of the typical value at a hit. The effect on a price is far smaller.
_TOLERANCE = 1e-4
# Overshoots are tabled for this many kinds of interval, the commonest. Others do without that control.
_MOST_OVERSHOOTS = 32
# Carries that agree to this many decimals differ only by rounding.
_CARRY_DECIMALS = 9


@remembered
def european_means(model: Model, options: tuple[European, ...]) -> list[float | None]:
    """Of options with one maturity, from one transform. None stands for one that is out of reach."""
    maturity, strikes = options[0].maturity, np.array([option.strike for option in options])
    forward = model.spot * math.exp(model.growth(maturity))
    tolerances = CONTROL_ACCURACY * model.discount(maturity) * np.maximum(forward, strikes)
    try:
        strip = european_strip(
            model, maturity, strikes, [option.sign for option in options], tolerances.min()
        )
    except AccuracyError:
        return [None] * len(options)
    pairs = zip(strip.values.tolist(), strip.errors <= tolerances, strict=True)
    return [value if is_reached else None for value, is_reached in pairs]


def table_stride(grid: TimeGrid) -> int:
    """Dates between tables. A path is stopped at the first table on or after its hit."""
    return -(-grid.dates // _MOST_TABLES)


def _values(
    model: Model,
    options: Sequence[European],
    times: Array,
    error: float,
    which: IndexArray,
    x: Array,
    v: Array,
) -> Array:
    """(which, options, x, v), discounted to today. By homogeneity, one transform serves every strike."""
    maturity, times = options[0].maturity, times[which]
    strikes = np.array([option.strike for option in options])[:, None, None]
    log_forwards = x + (model.growth(maturity) - model.growth(times))[:, None]
    moneyness = log_forwards[:, None, :, None] + np.log(model.spot / strikes)
    puts = puts_on_grids(model, maturity - times, moneyness.reshape(len(times), -1, 1), v, error)[0]
    calls = np.array([option.right == "call" for option in options])[:, None, None]
    values = puts.reshape(*moneyness.shape[:3], -1) + calls * np.expm1(moneyness)
    return model.discount(maturity) * strikes * values


def _boxes(model: Model, times: Array, side: Side, stride: int) -> list[tuple[Interval, Interval]]:
    """Where log(S / spot) and the volatility lie when a path is stopped at each of the times after 0."""
    ranges = [volatility_range(model, time, time, _VOLATILITY_SDS) for time in times.tolist()]
    level, outward = math.log(side.level / model.spot), side.outward
    gaps, carries = np.diff(times).tolist(), np.diff(model.growth(times)).tolist()
    boxes: list[tuple[Interval, Interval]] = []
    for before, (low, high), gap, carry in zip(ranges, ranges[1:], gaps, carries, strict=False):
        largest = max(map(abs, (low, high, *before)))
        # Where volatility is nearly certain, its largest value leaves no margin for the overshoot.
        sds = _OVERSHOOT_SDS if high - low > largest / 2 else _VOLATILITY_SDS
        reach = sds * largest * math.sqrt(gap) + abs(carry)
        # The spot may already be past the barrier; and between tables a path may come back over it.
        start = level if boxes else outward * max(outward * level, 0)
        boxes.append(((start + outward * reach, level - outward * reach * (stride > 1)), (low, high)))
    return boxes


def _allowed_errors(model: Model, options: Sequence[European], side: Side) -> tuple[Array, float]:
    """Of each option's table, and of the puts of strike 1 that it is built from. NaN if out of reach."""
    level, maturity = math.log(side.level / model.spot), options[0].maturity
    volatility = volatility_range(model, maturity / 2, maturity / 2, 0)[0]
    state = np.array([[level]]), np.array([[volatility]])
    typical = _values(model, options, np.array([maturity / 2]), 1e-8, np.zeros(1, int), *state).ravel()
    # Each option to its own scale: a small control gets a large coefficient, and so would its error.
    strikes = np.array([option.strike for option in options]) * model.discount(maturity)
    allowed = _TOLERANCE * np.maximum(typical, 1e-6 * strikes)
    return allowed, min(0.1 * (allowed / strikes).min(), 1e-7)


@remembered
@np.errstate(all="ignore")
def european_table(model: Model, product: Barrier, options: tuple[European, ...]) -> ChebyshevTable:
    """For each date (k + 1) stride, an entry for each side. Where those are empty, paths run on instead."""
    grid, sides = TimeGrid.of(product), product.sides
    times = grid.times[: -1 : table_stride(grid)]
    table = empty_table((len(times) - 1) * len(sides), len(options))
    for index, side in enumerate(sides):
        allowed, error = _allowed_errors(model, options, side)
        if math.isfinite(error):
            entries = np.arange(index, len(table.boxes), len(sides))
            values = partial(_values, model, options, times[1:], error)
            fit(table, entries, values, _boxes(model, times, side, table_stride(grid)), allowed)
    # A date stops paths on both sides or on neither, which is what the bias's recursion can follow.
    nodes = table.boxes[:, -1].reshape(-1, len(sides))
    table.boxes[:, -1] *= nodes.all(axis=1).repeat(len(sides))
    return table


def _overshoots(
    model: Model,
    lengths: Array,
    carries: Array,
    outward: float,
    which: IndexArray,
    distance: Array,
    v: Array,
) -> Array:
    unit = abs(v[:, None]) * np.sqrt(lengths[which, None, None])
    x = carries[which, None, None] - outward * distance[:, :, None] * unit
    beyond, chance = puts_on_grids(model, lengths[which], x, v, 1e-13, digitals=True)
    if outward > 0:
        beyond, chance = beyond + np.expm1(x), 1 - chance
    return np.where(chance > 1e-8, beyond / chance / unit, np.nan)[:, None]


def _alike_intervals(model: Model, grid: TimeGrid) -> list[list[int]]:
    """Those of one length and one carry, the commonest first."""
    curved = isinstance(model.rate, Curve) or isinstance(model.dividend, Curve)
    carries = (curved * np.diff(model.growth(grid.times)) / grid.intervals).round(_CARRY_DECIMALS)
    alike: dict[tuple[int, float], list[int]] = {}
    for date, key in enumerate(zip(grid.kinds.tolist(), carries.tolist(), strict=True)):
        alike.setdefault(key, []).append(date)
    return sorted(alike.values(), key=len, reverse=True)


@remembered
@np.errstate(all="ignore")
def overshoot_table(model: Model, grid: TimeGrid, side: Side) -> tuple[ChebyshevTable, Array]:
    """E[|S / barrier - 1|, given a hit on the next date], by distance to the barrier and volatility v.

    Both distance and overshoot are in units of |v| sqrt(h), so the box keeps clear of v = 0.
    The array holds each interval's entry.
    """
    tabled = _alike_intervals(model, grid)[:_MOST_OVERSHOOTS]
    table, entries = empty_table(len(tabled), 1), np.full(grid.dates, float(len(tabled)))
    boxes: dict[int, tuple[Interval, Interval]] = {}
    for entry, dates in enumerate(tabled):
        entries[dates], h = entry, float(grid.intervals[dates[0]])
        ends = volatility_range(model, 0, grid.maturity - h, _VOLATILITY_SDS - 1)
        far = max(ends, key=abs)
        sign = math.copysign(1, far)
        near = max(min(sign * end for end in ends), abs(far) / 8, 3 * model.xi * math.sqrt(h))
        if near <= abs(far) and near * math.sqrt(h) > 1e-4:
            boxes[entry] = (0, 3), (sign * near, far)
    firsts = [tabled[entry][0] for entry in boxes]
    lengths, carries = grid.intervals[firsts], np.diff(model.growth(grid.times))[firsts]
    overshoots = partial(_overshoots, model, lengths, carries, side.outward)
    fit(table, np.array(list(boxes)), overshoots, list(boxes.values()), np.array([_TOLERANCE / 10]))
    return table, entries


@remembered
@np.errstate(all="ignore")
def hit_chance(exact: Dynamics, product: Barrier) -> float:
    """A bound on the chance of a hit: Doob's inequality, on powers of the price over its forward."""
    chance, powers = 0.0, 1 + 2 ** np.arange(-2, 12, 0.25)
    for level, outward in product.sides:
        distance = (outward * (math.log(level / exact.model.spot) - exact.growths)).min()
        moments = exact.real_step(outward * powers, exact.grid.dates).log_mgf(exact.model.sigma0)
        exponents = moments - powers * (outward * exact.growths[-1] + distance)
        chance += math.exp(np.nan_to_num(exponents, nan=0).clip(max=0).min())
    return chance

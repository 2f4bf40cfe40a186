"""What is looked up at a barrier hit: European values (C_Euro of section 4.3), and the mean overshoot."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ousv import limits
from ousv.curve import Curve, Rate, zero_rate
from ousv.errors import AccuracyError
from ousv.estimators.geometry import Side, sides_of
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
# Overshoots are tabled for this many kinds of interval, the commonest. Others do without that control.
_MOST_OVERSHOOTS = 32
# Carries that agree to this many decimals differ only by rounding.
_CARRY_DECIMALS = 9


def table_stride(grid: TimeGrid) -> int:
    """Dates between tables. A path is stopped at the first table on or after its hit."""
    return -(-grid.dates // _MOST_TABLES)


def _flat_between(model: Model, start: float, end: float) -> Model:
    """The model with each curve replaced by its forward rate over that time."""

    def forward(rate: Rate) -> Rate:
        if not isinstance(rate, Curve):
            return rate
        found = (zero_rate(rate, end) * end - zero_rate(rate, start) * start) / (end - start)
        return min(max(found, -limits.RATE), limits.RATE)

    return replace(model, rate=forward(model.rate), dividend=forward(model.dividend))


def _values(
    model: Model, options: Sequence[European], time: float, error: float, x: Array, v: Array
) -> Array:
    """(options, x, v), discounted to today. By homogeneity, one transform serves every strike."""
    left, onward = options[0].maturity - time, _flat_between(model, time, options[0].maturity)
    strikes = np.array([option.strike for option in options])[:, None, None]
    moneyness = x[:, None] + np.log(model.spot / strikes)
    puts = puts_and_digitals(onward, left, moneyness.reshape(-1, 1), v, error)[0].reshape(-1, x.size, v.size)
    calls = np.array([option.right == "call" for option in options])[:, None, None]
    forwards = np.expm1(moneyness + onward.growth(left))
    return model.discount(options[0].maturity) * strikes * (puts + calls * forwards)


def _box(model: Model, grid: TimeGrid, side: Side, entry: int) -> tuple[Interval, Interval]:
    """Where log(S / spot) and the volatility lie when a path is stopped at that entry's date."""
    stride = table_stride(grid)
    before, time = grid.times[[entry * stride, (entry + 1) * stride]].tolist()
    gap = float(grid.times[stride]) if grid.ends is None else time - before
    low, high = volatility_range(model, time, time, _VOLATILITY_SDS)
    largest = max(map(abs, (low, high, *volatility_range(model, time - gap, time - gap, _VOLATILITY_SDS))))
    # Where volatility is nearly certain, its largest value leaves no margin for the overshoot.
    sds = _OVERSHOOT_SDS if high - low > largest / 2 else _VOLATILITY_SDS
    reach = sds * largest * math.sqrt(gap) + abs(_flat_between(model, before, time).growth(gap))
    level, outward = math.log(side.level / model.spot), side.outward
    # The spot may already be past the barrier; and between tables a path may come back over it.
    start = level if entry else outward * max(outward * level, 0)
    return (start + outward * reach, level - outward * reach * (stride > 1)), (low, high)


def _allowed_errors(model: Model, options: Sequence[European], side: Side) -> tuple[Array, float]:
    """Of each option's table, and of the puts of strike 1 that it is built from."""
    level, maturity = math.log(side.level / model.spot), options[0].maturity
    volatility = volatility_range(model, maturity / 2, maturity / 2, 0)[0]
    typical = _values(model, options, maturity / 2, 1e-8, np.array([level]), np.array([volatility])).ravel()
    # Each option to its own scale: a small control gets a large coefficient, and so would its error.
    strikes = np.array([option.strike for option in options]) * model.discount(maturity)
    allowed = _TOLERANCE * np.maximum(typical, 1e-6 * strikes)
    return allowed, min(0.01 * (allowed / strikes).min(), 1e-7)


@np.errstate(all="ignore")
def european_table(model: Model, product: Barrier, options: Sequence[European]) -> ChebyshevTable:
    """For each date (k + 1) stride, an entry for each side. Where those are empty, paths run on instead."""
    grid, sides = TimeGrid.of(product), sides_of(product)
    times = grid.times[table_stride(grid) : -1 : table_stride(grid)].tolist()
    table = empty_table(len(times) * len(sides), len(options))
    # Later dates have sharper payoffs, so the first that is out of reach ends the attempt.
    with suppress(AccuracyError):
        errors = [_allowed_errors(model, options, side) for side in sides]
        for entry, time in enumerate(times):
            for index, (side, (allowed, error)) in enumerate(zip(sides, errors, strict=True)):
                values = partial(_values, model, options, time, error)
                fit(table, entry * len(sides) + index, values, *_box(model, grid, side, entry), allowed)
    # A date stops paths on both sides or on neither, which is what the bias's recursion can follow.
    nodes = table.boxes[:, -1].reshape(-1, len(sides))
    table.boxes[:, -1] *= nodes.all(axis=1).repeat(len(sides))
    return table


def _overshoots(model: Model, h: float, outward: float, distance: Array, v: Array) -> Array:
    unit = abs(v) * math.sqrt(h)
    x = -outward * distance[:, None] * unit
    beyond, chance = puts_and_digitals(model, h, x, v, 1e-13)
    if outward > 0:
        beyond, chance = beyond + np.expm1(x + model.growth(h)), 1 - chance
    return np.where(chance > 1e-8, beyond / chance / unit, np.nan)[None]


def _alike_intervals(model: Model, grid: TimeGrid) -> list[list[int]]:
    """Those of one length and one carry, the commonest first."""
    curved = isinstance(model.rate, Curve) or isinstance(model.dividend, Curve)
    carries = (curved * np.diff(model.growth(grid.times)) / grid.intervals).round(_CARRY_DECIMALS)
    alike: dict[tuple[int, float], list[int]] = {}
    for date, key in enumerate(zip(grid.kinds.tolist(), carries.tolist(), strict=True)):
        alike.setdefault(key, []).append(date)
    return sorted(alike.values(), key=len, reverse=True)


@np.errstate(all="ignore")
def overshoot_table(model: Model, grid: TimeGrid, side: Side) -> tuple[ChebyshevTable, Array]:
    """E[|S / barrier - 1|, given a hit on the next date], by distance to the barrier and volatility v.

    Both distance and overshoot are in units of |v| sqrt(h), so the box keeps clear of v = 0.
    The array holds each interval's entry.
    """
    tabled = _alike_intervals(model, grid)[:_MOST_OVERSHOOTS]
    table, entries = empty_table(len(tabled), 1), np.full(grid.dates, float(len(tabled)))
    for entry, dates in enumerate(tabled):
        entries[dates], h = entry, float(grid.intervals[dates[0]])
        ends = volatility_range(model, 0, grid.maturity - h, _VOLATILITY_SDS - 1)
        far = max(ends, key=abs)
        sign = math.copysign(1, far)
        near = max(min(sign * end for end in ends), abs(far) / 8, 3 * model.xi * math.sqrt(h))
        if near <= abs(far) and near * math.sqrt(h) > 1e-4:
            flat = _flat_between(model, *grid.times[dates[0] : dates[0] + 2].tolist())
            overshoots = partial(_overshoots, flat, h, side.outward)
            with suppress(AccuracyError):
                fit(table, entry, overshoots, (0, 3), (sign * near, far), np.array([_TOLERANCE / 10]))
    return table, entries

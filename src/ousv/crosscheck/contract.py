"""The cross-check's own reading of dates and curves.

Deliberately independent of the time grid, the products' methods and the curve's interpolation, so that a
misread contract shows as a disagreement.
"""

import math
from typing import NamedTuple

import numpy as np

from ousv.core.curve import Curve, Rate
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.products import Asian, Barrier, CorridorSwap, Digital, ForwardStart

Contract = Asian | Barrier | CorridorSwap | Digital | ForwardStart

# Lengths that agree to this many decimals of the last time differ by rounding, and share their matrices.
_LENGTH_DECIMALS = 13


def _accrued(rate: Rate, time: float | Array) -> Array:
    """The integral of the forward rate: straight between a curve's times, and on past the last."""
    if not isinstance(rate, Curve):
        return rate * np.asarray(time)
    knots = np.array([0, *rate.times])
    totals = knots * [0, *rate.rates]
    last_forward = (totals[-1] - totals[-2]) / (knots[-1] - knots[-2])
    return np.interp(time, knots, totals) + last_forward * np.maximum(time - knots[-1], 0)


def log_forward(model: Model, time: float | Array) -> Array:
    """Relative to the spot."""
    return _accrued(model.rate, time) - _accrued(model.dividend, time)


def discount(model: Model, time: float) -> float:
    return math.exp(-_accrued(model.rate, time))


class Interval(NamedTuple):
    length: float
    drift: float  # the change of the log forward across it


class Schedule(NamedTuple):
    """`intervals` run from time 0 through each later date, and for a barrier on to maturity."""

    today: bool  # whether time 0 is one of the dates
    later: Array  # the other dates
    intervals: list[Interval]


def _intervals_to(model: Model, ends: Array) -> list[Interval]:
    if not len(ends):
        return []
    lengths = np.diff(ends, prepend=0)
    _, group = np.unique(np.round(lengths / ends[-1], _LENGTH_DECIMALS), return_inverse=True)
    shared = (np.bincount(group, lengths) / np.bincount(group))[group]
    return list(map(Interval, shared.tolist(), np.diff(log_forward(model, ends), prepend=0).tolist()))


def schedule_of(model: Model, product: Contract) -> Schedule:
    if isinstance(product, Digital):
        dates = np.array([product.maturity])
    elif isinstance(product, ForwardStart):
        dates = np.array([product.start, product.maturity])
    elif isinstance(product.dates, int):
        dates = np.linspace(0, product.maturity, product.dates + 1)[1:]
    else:
        dates = np.array(product.dates, float)
    later = dates[dates > 0]
    ends = np.union1d(later, product.maturity) if isinstance(product, Barrier) else later
    return Schedule(len(later) < len(dates), later, _intervals_to(model, ends))

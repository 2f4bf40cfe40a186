"""Controls for a payoff of which nothing is known: statistics of the path whose means are exact.

Structured products are mostly made of a few shapes, and there are controls for each:

- the last price and the average: their forwards, and puts on them at a few strikes;
- each period's return, as in a cliquet: its square, and waves in it, whose means the transform gives;
- extremes, as in a lookback or an autocallable: the gains of hedges sized by the extremes so far.
  The price over its forward is a martingale, so any such gain has mean zero.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import clamp, exp, log, positive_part, wave
from ousv.numerics.jit import kernel, routine
from ousv.products.estimator import CONTROL_ACCURACY, Control, Sample
from ousv.products.european.pricer import european_strip
from ousv.products.log_linear.pricer import claim_value, moment
from ousv.products.log_linear.terms import Claim, Exponential
from ousv.transforms.bridge import mean_square
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import NO_STEP

# Rows of samples, after the payoff's. Prices are in units of the spot, or for a Greek of the unbumped spot.
LAST, AVERAGE, GEOMETRIC, SQUARES, SINE, COSINE, DOUBLE_SINE = range(1, 8)
NEAR_HIGH, BELOW_HIGH, NEAR_LOW, UNCALLED, UNCALLED_LOSS, NEARLY_UNCALLED, UNKNOCKED = _HEDGES = range(8, 15)
_FIRST_PUT, _FIRST_GEOMETRIC_PUT, ROWS = 15, 20, 23
_PUTS, _GEOMETRIC_PUTS = range(_FIRST_PUT, _FIRST_GEOMETRIC_PUT), range(_FIRST_GEOMETRIC_PUT, ROWS)
# Log strikes, in deviations of the last price. An average has about 0.58 of that deviation.
_STRIKES, _GEOMETRIC_STRIKES = np.array([0, -1, 0.6, -0.5, -1.6]), np.array([0, -0.29, 0.29])
# A run with few paths uses only the first few. The order, the strikes and the widths below are those that
# removed most variance from two dozen autocallables, cliquets, lookbacks and Asians under the paper's model.
_ORDER = (
    *(_GEOMETRIC_PUTS[0], AVERAGE, GEOMETRIC, LAST, _PUTS[0]),
    *(NEAR_HIGH, UNCALLED, SINE, DOUBLE_SINE, NEAR_LOW),
    *(*_GEOMETRIC_PUTS[1:], _PUTS[1], UNCALLED_LOSS, NEARLY_UNCALLED, COSINE, BELOW_HIGH, UNKNOCKED),
    *(*_PUTS[2:], SQUARES),
)
_CALL_WIDTH, _KNOCK_WIDTH = 0.3, 0.7
# These grow like the price, so they serve only if its tails are light.
_UNBOUNDED = (LAST, AVERAGE, GEOMETRIC, *_HEDGES)
# Below the first, the paths differ by little more than rounding. The second keeps the strikes in range.
_LEAST_DEVIATION, _LARGEST_DEVIATION = 1e-6, 2.0
# The geometric average's transform takes about half a millisecond a date.
_MOST_GEOMETRIC_DATES = 1000
# Rows of the block's scratch space.
_BEFORE, _NOW, _HIGH, _LOW, _GAIN = range(5)


class _Terms(NamedTuple):
    unit: float  # of prices
    start: float  # log(spot / unit)
    deviation: float  # of the last log price, roughly
    to_forwards: Array  # 1 / forward, at time 0 and on each date
    drifts: Array  # over each interval, as are the next two
    frequencies: Array  # 1 / the deviation of its return
    nearness: Array  # 1 / the deviation from its start to the end
    strikes: Array
    geometric_strikes: Array


@routine
def _add_return(before: Array, now: Array, drift: float, frequency: float, out: Array) -> None:
    squares, sine, cosine, double_sine = out[SQUARES], out[SINE], out[COSINE], out[DOUBLE_SINE]
    for i in range(now.size):
        change = now[i] - before[i]
        cos, sin = wave(frequency * (change - drift))
        squares[i] += change * change
        sine[i] += sin
        cosine[i] += cos
        double_sine[i] += 2.0 * sin * cos


@routine
def _add_hedges(terms: _Terms, date: int, work: Array, out: Array) -> None:
    """The extremes are those of the dates before this one, so each hedge's size is known in advance."""
    x, high, low, gain = work[_BEFORE], work[_HIGH], work[_LOW], work[_GAIN]
    start, nearness, per_deviation = terms.start, terms.nearness[date], 1.0 / terms.deviation
    near_high, below_high, near_low = out[NEAR_HIGH], out[BELOW_HIGH], out[NEAR_LOW]
    for i in range(x.size):
        fall = nearness * ((high[i] if high[i] > start else start) - x[i])
        near_high[i] += gain[i] * positive_part(1.0 - fall)
        below_high[i] += gain[i] * positive_part(2.0 - fall)
    for i in range(x.size):
        rise = nearness * (x[i] - (low[i] if low[i] < start else start))
        near_low[i] += gain[i] * positive_part(1.0 - rise)
    uncalled, loss, lateness = out[UNCALLED], out[UNCALLED_LOSS], (date + 1) / len(terms.drifts)
    for i in range(x.size):
        held = gain[i] if high[i] < 0.0 else 0.0
        uncalled[i] += held
        loss[i] += held * lateness * clamp(-x[i] * per_deviation, 0.0, 1.0)
    nearly, unknocked = out[NEARLY_UNCALLED], out[UNKNOCKED]
    for i in range(x.size):
        nearly[i] += gain[i] * clamp(1.0 - high[i] * (per_deviation / _CALL_WIDTH), 0.0, 1.0)
    for i in range(x.size):
        unknocked[i] += gain[i] * clamp(1.0 + low[i] * (per_deviation / _KNOCK_WIDTH), 0.0, 1.0)


@routine
def _puts(underlying: Array, strikes: Array, out: Array) -> None:
    for row in range(strikes.size):
        put, strike = out[row], strikes[row]
        for i in range(put.size):
            put[i] = positive_part(strike - underlying[i])


@kernel
def _fill(prices: Array, terms: _Terms, work: Array, out: Array) -> None:
    before, now, high, low, gain = work[_BEFORE], work[_NOW], work[_HIGH], work[_LOW], work[_GAIN]
    last, average, geometric = out[LAST], out[AVERAGE], out[GEOMETRIC]
    per_unit, share = 1.0 / terms.unit, 1.0 / len(prices)
    out[LAST:ROWS].fill(0.0)
    before.fill(terms.start)
    high.fill(-np.inf)
    low.fill(np.inf)
    last.fill(1.0)  # The price over its forward, until the end.
    for date in range(len(prices)):
        price, to_forward = prices[date], terms.to_forwards[date + 1]
        for i in range(now.size):
            now[i] = log(price[i] * per_unit)
        for i in range(now.size):
            gain[i] = price[i] * to_forward - last[i]
            last[i] = price[i] * to_forward
            average[i] += price[i] * (per_unit * share)
        _add_return(before, now, terms.drifts[date], terms.frequencies[date], out)
        _add_hedges(terms, date, work, out)
        for i in range(now.size):
            x = before[i] = now[i]
            geometric[i] += share * x
            high[i], low[i] = (x if x > high[i] else high[i]), (x if x < low[i] else low[i])
    for i in range(now.size):
        last[i], geometric[i] = prices[-1, i] * per_unit, exp(geometric[i])
    _puts(last, terms.strikes, out[_FIRST_PUT:])
    _puts(geometric, terms.geometric_strikes, out[_FIRST_GEOMETRIC_PUT:])


def _put_means(model: Model, maturity: float, terms: _Terms) -> dict[int, float]:
    scale = terms.unit * model.discount(maturity)
    strip = european_strip(model, maturity, terms.unit * terms.strikes, -1, CONTROL_ACCURACY * scale)
    found = zip(_PUTS, strip.values / scale, strip.errors / scale, strict=True)
    return {row: float(value) for row, value, error in found if error <= CONTROL_ACCURACY}


def _geometric_means(exact: Dynamics, terms: _Terms) -> dict[int, float]:
    average = Exponential(terms.start, tuple(np.linspace(1, 0, exact.grid.dates, False).tolist()), 1.0)
    means = {GEOMETRIC: moment(Claim(average, 1.0, 0.0, 0.0), 1, 1, exact)}
    for row, strike in zip(_GEOMETRIC_PUTS, terms.geometric_strikes.tolist(), strict=True):
        put = Claim(average._replace(log_level=terms.start - math.log(strike)), -1.0, -strike, strike)
        with suppress(AccuracyError):
            means[row] = claim_value(exact, put, CONTROL_ACCURACY).value
    return means


def _return_means(exact: Dynamics, terms: _Terms) -> dict[int, float]:
    """Each interval starts from a normal volatility, over which its transform is averaged."""
    means, variances = exact.volatility_moments()
    means, variances = np.append(exact.model.sigma0, means[:-1]), np.append(0, variances[:-1])
    start = NO_STEP._replace(alpha=np.zeros(()), beta=means, nu2=variances)
    laws = exact.interval_law(np.outer([1j, 2j], terms.frequencies), exact.grid.kinds)
    single, double = np.exp(start.then(laws).A).sum(axis=1).tolist()
    found = {SINE: single.imag, COSINE: single.real, DOUBLE_SINE: double.imag}
    with suppress(AccuracyError):
        squares, rounding = exact.squared_returns()
        if rounding * len(squares) <= CONTROL_ACCURACY * terms.deviation**2:
            found[SQUARES] = float(squares.sum())
    return found


@remembered
def path_controls(
    model: Model, anchor: Model, grid: TimeGrid, light_tails: bool
) -> tuple[tuple[Control, ...], Sample | None]:
    """The controls, most useful first, and what fills their rows from a block that holds prices.

    `anchor` sets the strikes and widths, so that they stay put while a Greek bumps the model.
    """
    level = math.sqrt(mean_square(anchor, grid.maturity))
    deviation = min(level * math.sqrt(grid.maturity), _LARGEST_DEVIATION)
    if deviation < _LEAST_DEVIATION:
        return (), None
    exact = Dynamics(model, grid)
    forwards = model.spot * np.exp(exact.growths)
    terms = _Terms(
        anchor.spot,
        math.log(model.spot / anchor.spot),
        deviation,
        1 / forwards,
        np.diff(exact.growths),
        1 / (level * np.sqrt(grid.intervals)),
        1 / (level * np.sqrt(grid.maturity - grid.times[:-1])),
        np.exp(deviation * _STRIKES),
        np.exp(deviation * _GEOMETRIC_STRIKES),
    )
    means = {LAST: forwards[-1] / terms.unit} | _put_means(model, grid.maturity, terms)
    means |= _return_means(exact, terms)
    if grid.dates > 1:
        means |= {AVERAGE: forwards[1:].mean() / terms.unit} | dict.fromkeys(_HEDGES, 0.0)
    if 1 < grid.dates <= _MOST_GEOMETRIC_DATES:
        means |= _geometric_means(exact, terms)
    rows = [row for row in _ORDER if row in means and (light_tails or row not in _UNBOUNDED)]

    def sample(block: Block, out: Array) -> None:
        _fill(block.mean, terms, block.scratch, out)

    return tuple(Control(row, float(means[row])) for row in rows), sample

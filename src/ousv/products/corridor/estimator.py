"""Section 4.4: the realised corridor variance, with the final price as a control.

The paper finds conditioning not applicable, but given the volatility path the returns are independent
normals, so each term has a closed-form mean. The "conditioned" and "best" estimators use it.
The best also weighs the terms by a wave in the log price, which mimics the corridor and has a known mean.
"""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import exp, wave
from ousv.numerics.jit import kernel
from ousv.numerics.normal import TINY_VARIANCE, cdf
from ousv.numerics.tracing import rowwise
from ousv.products import CorridorSwap, Product
from ousv.products.estimator import Control, Estimator, Request, constant
from ousv.products.european.estimator import FORWARD, MEAN, VALUE, VARIANCE, terminal_controls
from ousv.transforms.bridge import deviation
from ousv.transforms.dynamics import Dynamics

ALL_RETURNS, COSINE, SINE, _INSIDE = range(VARIANCE + 1, VARIANCE + 5)
# Of the wave, over the final return's deviation. From 1 to 2 serves narrow, wide and one-sided corridors.
_FREQUENCY = 1.5
# A return that is lost in the rounding of the price makes no wave.
_LEAST_DEVIATION = 1e-9


class Corridor(NamedTuple):
    low: float  # log(level / spot)
    high: float
    starts_inside: bool


@kernel
def realised(log_prices: Array, corridor: Corridor, per_year: float, out: Array) -> None:
    value, total, before = out[VALUE], out[ALL_RETURNS], out[MEAN]
    out.fill(0.0)
    for date in range(len(log_prices)):
        x = log_prices[date]
        low, high = corridor.low, corridor.high
        if not date:
            low, high = -math.inf, math.inf if corridor.starts_inside else -math.inf
        for i in range(x.size):
            square = per_year * (x[i] - before[i]) ** 2
            value[i] += square if (low <= before[i]) & (before[i] <= high) else 0.0
            total[i] += square
            before[i] = x[i]


@rowwise
def _chance_inside(out: Array, low: float, high: float) -> None:
    inverse_sd = 1.0 / np.sqrt(out[VARIANCE] + TINY_VARIANCE)
    out[_INSIDE] = cdf((high - out[MEAN]) * inverse_sd) - cdf((low - out[MEAN]) * inverse_sd)


@rowwise
def _add_waves(
    out: Array, net: Array, spread: Array, drift: float, per_year: float, frequency: float
) -> None:
    m, (cos, sin) = net + drift, wave(frequency * out[MEAN])
    weight = per_year * (m * m + spread) * exp(-0.5 * frequency * frequency * out[VARIANCE])
    out[COSINE] += weight * cos
    out[SINE] += weight * sin


@rowwise
def _add_return(out: Array, net: Array, spread: Array, drift: float, per_year: float) -> None:
    m = net + drift
    square = per_year * (m * m + spread)
    out[VALUE] += square * out[_INSIDE]
    out[ALL_RETURNS] += square
    out[MEAN] += m
    out[VARIANCE] += spread


@kernel
def _expected(
    mean: Array,
    variance: Array,
    drifts: Array,
    corridor: Corridor,
    per_year: float,
    frequency: float,
    out: Array,
) -> None:
    """Adds to rows that start as they are at time 0. A `frequency` of 0 spares the waves."""
    for date in range(len(mean)):
        if date and (corridor.low > -math.inf or corridor.high < math.inf):
            _chance_inside(out, corridor.low, corridor.high)
        if date and frequency:
            _add_waves(out, mean[date], variance[date], drifts[date], per_year, frequency)
        _add_return(out, mean[date], variance[date], drifts[date], per_year)


@kernel
def _forwards(growth: float, out: Array) -> None:
    forward, y, v = out[FORWARD], out[MEAN], out[VARIANCE]
    for i in range(y.size):
        forward[i] = exp(y[i] + 0.5 * v[i] - growth)


def _log_levels(product: CorridorSwap, spot: float) -> tuple[float, float]:
    low = math.log(product.lower / spot) if product.lower / spot else -math.inf
    return low, math.log(product.upper) - math.log(spot)


def _wave_mean(frequency: float, phase: complex, dynamics: Dynamics) -> float:
    """Of the squared returns after the first, each times Re(phase exp(i frequency X)) at its start."""
    counts = np.arange(1, dynamics.grid.dates)[:, None]
    exponents, factors = dynamics.next_squared_return(np.array([1j * frequency]), counts)
    return float((phase * np.exp(exponents) * factors).real.sum())


def _frequency(request: Request[CorridorSwap]) -> float:
    sd = deviation(request.anchor.model, request.grid.maturity)
    return _FREQUENCY / sd if sd > _LEAST_DEVIATION else 0.0


def variance_control(request: Request[Product]) -> Control:
    """The plain variance swap."""
    maturity = request.product.maturity
    return request.control(ALL_RETURNS, lambda each: float(each.squared_returns()[0].sum()) / maturity)


def build(request: Request[CorridorSwap]) -> Estimator:
    model, product, recipe = request.model, request.product, request.recipe
    low, high = _log_levels(product, model.spot)
    # The value jumps as the spot crosses an edge, so a Greek stays on the side of the unbumped spot.
    low_today, high_today = _log_levels(product, request.anchor.model.spot)
    corridor = Corridor(low, high, low_today <= 0 <= high_today)
    if request.grid.dates == 1 and not corridor.starts_inside:
        return constant(product, 0.0)
    conditioned = request.conditional and recipe.conditions and not recipe.is_the_papers
    price_draws = request.grid.dates * (request.conditional and not conditioned)
    growth, drifts, per_year = model.growth(request.grid.maturity), request.drifts, 1 / product.maturity
    controls = terminal_controls(request, 1.0, conditioned, growth)

    frequency = 0.0
    # Where the corridor does not matter, the plain variance swap is the payoff itself and no control.
    if recipe.best and request.grid.dates > 1 and (low > -math.inf or high < math.inf):
        with suppress(AccuracyError):
            controls.append(variance_control(request))
            if conditioned and (frequency := _frequency(request)):
                for row, phase in ((COSINE, per_year), (SINE, -1j * per_year)):
                    controls.append(request.control(row, partial(_wave_mean, frequency, phase)))

    def sample(block: Block, out: Array) -> None:
        if conditioned:
            out[:], out[_INSIDE] = 0.0, corridor.starts_inside
            _expected(block.mean, block.variance, drifts, corridor, per_year, frequency, out)
        else:
            realised(block.shared_log_prices(drifts), corridor, per_year, out)
        _forwards(growth, out)

    output = request.output(controls, unbounded=request.price_controls, price_draws=price_draws)
    return Estimator(sample, (output,), price_draws)

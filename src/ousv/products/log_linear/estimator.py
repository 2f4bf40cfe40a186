"""Given the volatility path, log U and log N are independent normals, so the claim has a Black formula.

The best estimator's controls are a wave in log U, one of those whose integral is the value itself.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import exp, wave
from ousv.numerics.jit import kernel
from ousv.numerics.normal import TINY_VARIANCE, cdf
from ousv.products.estimator import Estimator, Request, constant
from ousv.products.log_linear.pricer import moment
from ousv.products.log_linear.terms import Exponential, LogLinear
from ousv.transforms.bridge import mean_square
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.riccati import moment_is_finite

VALUE, FORWARD, COSINE, SINE = range(4)
# Rows of the block's scratch space: the mean and variance of log U, then of log N.
_Y, _V, _UNIT, _UNIT_V = range(4)
# Over the deviation of log U. A lower one, or a second, skews the error, and intervals cover about 90%.
_FREQUENCY = 1.8
# A return that is lost in the rounding of the price makes no wave.
_LEAST_DEVIATION = 1e-9


@kernel
def _black(side: float, asset: float, cash: float, work: Array, out: Array) -> None:
    y, v, unit, unit_v = work[_Y], work[_V], work[_UNIT], work[_UNIT_V]
    value, forward = out[VALUE], out[FORWARD]
    for i in range(y.size):
        unit[i] = exp(unit[i] + 0.5 * unit_v[i])
        forward[i] = unit[i] * exp(y[i] + 0.5 * v[i])
    for i in range(y.size):
        sd = math.sqrt(v[i] + TINY_VARIANCE)
        d2 = y[i] / sd
        value[i] = cash * unit[i] * cdf(side * d2) + asset * forward[i] * cdf(side * (d2 + sd))


@kernel
def _wave(frequency: float, work: Array, cosine: Array, sine: Array) -> None:
    y, v, unit = work[_Y], work[_V], work[_UNIT]
    for i in range(y.size):
        size = unit[i] * exp(-0.5 * frequency * frequency * v[i])
        cos, sin = wave(frequency * y[i])
        cosine[i], sine[i] = size * cos, size * sin


def _normal_law(exact: Dynamics, of: Exponential, means: Array, variances: Array, out: Array) -> None:
    """The mean and variance of its log, from those of the net returns."""
    np.einsum("d,dp->p", of.weights, means, out=out[0])
    np.einsum("d,dp->p", np.square(of.weights[: len(variances)]), variances, out=out[1])
    out[0] += of.log_forward(exact)


def _frequency(model: Model, times: Array, weights: tuple[float, ...]) -> float:
    totals = [0.0, *(mean_square(model, time) * time for time in times[1:].tolist())]
    deviation = math.sqrt(abs(np.diff(totals) @ np.square(weights)))
    return _FREQUENCY / deviation if deviation > _LEAST_DEVIATION else 0.0


def build(request: Request[LogLinear]) -> Estimator:
    model, product, exact, best = request.model, request.product, request.exact, request.recipe.best
    anchor = request.anchor
    claim, event = product.claim(model), anchor.product.rare_event(anchor.model)
    if model.is_riskless or not event:
        return constant(product, product.payoff(model, model.spot * np.exp(exact.growths)[:, None])[0])
    priced, offset, sign = product, 0.0, 1.0
    # The side that is out of the money cancels least, and the one below the strike is bounded.
    if best and (event.side if request.light_tails or request.tilted else -1) != claim.side:
        offset = moment(claim, 1, claim.asset, exact) + moment(claim, 0, claim.cash, exact)
        claim = claim._replace(side=-claim.side, asset=-claim.asset, cash=-claim.cash)
        priced = replace(product, right="call" if claim.side > 0 else "put")
        sign = 1.0 if priced.claim(model) == claim else -1.0

    # The numeraire is the price when the returns start to count. The best estimator's tilt bounds it.
    unit_is_heavy = bool(claim.numeraire) and not best and not moment_is_finite(model, 2, event.since)
    means = {FORWARD: partial(moment, claim, 1, 1)} if request.price_controls else {}
    frequency = best and _frequency(anchor.model, anchor.grid.times, claim.underlying.weights)
    if frequency and (request.light_tails or not claim.numeraire):
        means |= {
            row: partial(moment, claim, 1j * frequency, phase) for row, phase in ((COSINE, 1), (SINE, -1j))
        }
    conditioned = request.conditional and request.recipe.conditions
    no_drifts = np.zeros(request.grid.dates)

    def sample(block: Block, out: Array) -> None:
        returns, variances = block.mean, block.variance
        if not conditioned:
            returns, variances = np.diff(block.shared_log_prices(no_drifts), axis=0, prepend=0), variances[:0]
        _normal_law(exact, claim.underlying, returns, variances, block.scratch[_Y:])
        _normal_law(exact, claim.unit, returns, variances, block.scratch[_UNIT:])
        _black(claim.side, claim.asset, claim.cash, block.scratch, out)
        if COSINE in means:
            _wave(frequency, block.scratch, out[COSINE], out[SINE])

    price_draws = request.grid.dates * (request.conditional and not conditioned)
    grows = claim.asset != 0 and claim.side > 0 and not request.tilted
    output = request.output(
        [request.control(row, mean) for row, mean in means.items()],
        unbounded=grows or unit_is_heavy or request.price_controls,
        price_draws=price_draws,
    )
    return Estimator(sample, (replace(output, priced=priced, offset=offset, sign=sign),), price_draws)

"""A barrier's value as a smooth function of the model, for its Greeks: one-step survival.

Given the volatility path each return is normal. It is drawn from the part of that law which does not knock,
and the path is weighted by that part's chance. The last return is integrated out.
"""

import math
from typing import NamedTuple

from ousv.blocks import Block
from ousv.estimators.contract import Control, Estimator, Request, control_mean
from ousv.estimators.european import FORWARD, VALUE, conditioned_values
from ousv.estimators.geometry import log_levels, vanilla_of
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import clamp, exp
from ousv.numerics.jit import inline, kernel
from ousv.numerics.normal import LEAST_UNIFORM, TINY_VARIANCE, cdf, quantiles
from ousv.numerics.streams import Source, draw_uniforms
from ousv.pricers.european import european_value
from ousv.products import Barrier
from ousv.terms import watches_maturity

# The row after the European's, which are controls here.
SMOOTHED = 5
# Rows of the block's scratch space.
_X, _WEIGHT, _SD, _U, _BELOW, _Z = range(6)


class Terms(NamedTuple):
    low: float  # log(level / spot)
    high: float
    last_low: float  # the final log prices that pay
    last_high: float
    drifts: Array
    spot: float  # discounted, as is the strike
    strike: float
    sign: float


@kernel
def _survive(source: Source, mean: Array, variance: Array, terms: Terms, work: Array) -> None:
    """Up to the last date but one. Above a lower level, the draws are mirrored to keep small chances' digits."""
    x, weight, sd, u, below, z = work[_X], work[_WEIGHT], work[_SD], work[_U], work[_BELOW], work[_Z]
    side, near, far = (-1.0, terms.low, terms.high) if terms.low > -math.inf else (1.0, terms.high, terms.low)
    x.fill(0.0)
    weight.fill(1.0)
    below.fill(0.0)
    for date in range(len(mean) - 1):
        m, q, drift = mean[date], variance[date], terms.drifts[date]
        draw_uniforms(source, u)
        for i in range(x.size):
            x[i] += m[i] + drift
            sd[i] = side * math.sqrt(q[i] + TINY_VARIANCE)
        if math.isfinite(far):
            for i in range(x.size):
                below[i] = cdf((far - x[i]) / sd[i])
        for i in range(x.size):
            chance = cdf((near - x[i]) / sd[i]) - below[i]
            weight[i] *= chance
            # Either way, a larger draw gives a higher price, as it does for every other estimator.
            u[i] = clamp(below[i] + chance * (0.5 + side * (u[i] - 0.5)), LEAST_UNIFORM, 1.0 - LEAST_UNIFORM)
        quantiles(u, z)
        for i in range(x.size):
            x[i] = clamp(x[i] + sd[i] * z[i], terms.low, terms.high)


@inline
def _chance(terms: Terms, centre: float, sd: float) -> float:
    """That a normal log price ends where the option pays."""
    side = terms.sign
    return side * (cdf(side * (centre - terms.last_low) / sd) - cdf(side * (centre - terms.last_high) / sd))


@kernel
def _last_return(m: Array, q: Array, terms: Terms, work: Array, value: Array) -> None:
    x, weight, drift = work[_X], work[_WEIGHT], terms.drifts[-1]
    for i in range(x.size):
        centre, sd = x[i] + m[i] + drift, math.sqrt(q[i] + TINY_VARIANCE)
        asset_leg = terms.spot * exp(centre + 0.5 * q[i]) * _chance(terms, centre + q[i], sd)
        value[i] = weight[i] * terms.sign * (asset_leg - terms.strike * _chance(terms, centre, sd))


def _terms(request: Request[Barrier]) -> Terms:
    product, spot = request.product, request.model.spot
    low, high = log_levels(product, spot)
    lowest, highest = (low, high) if watches_maturity(product) else (-math.inf, math.inf)
    strike = min(max(math.log(product.strike / spot), lowest), highest)
    paying = (strike, highest) if product.right == "call" else (lowest, strike)
    return Terms(
        low,
        high,
        *paying,
        request.drifts,
        request.discount * spot,
        request.discount * product.strike,
        product.sign,
    )


def build(request: Request[Barrier]) -> Estimator:
    """For a conditional scheme, and a barrier that time 0 has not settled."""
    product, terms, forward = request.product, _terms(request), request.discount * request.forward
    controls = [Control(FORWARD, forward)] * request.price_controls
    if request.recipe.best:
        scale = max(forward, terms.strike)
        vanilla = control_mean(european_value, request.model, vanilla_of(product), scale=scale)
        controls += [] if vanilla is None else [Control(VALUE, vanilla)]

    def sample(block: Block, out: Array) -> None:
        conditioned_values(forward, terms.strike, terms.sign, block, out)
        _survive(block.source, block.mean, block.variance, terms, block.scratch)
        _last_return(block.mean[-1], block.variance[-1], terms, block.scratch, out[SMOOTHED])
        if product.knock == "in":
            out[SMOOTHED] = out[VALUE] - out[SMOOTHED]

    price_draws = request.grid.dates - 1
    output = request.output(controls, unbounded=True, price_draws=price_draws, row=SMOOTHED)
    return Estimator(sample, (output,), price_draws)

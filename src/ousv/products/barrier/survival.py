"""A barrier's value as a smooth function of the model, for its Greeks: one-step survival.

Given the volatility path each return is normal. It is drawn from the part of that law which does not knock,
and the path is weighted by that part's chance. The last return is integrated out.

That is best with the spot near the barrier, and the usual estimator far from it or at |rho| near 1. Their
difference has mean zero, so as a control it finds the best mixture of the two.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import clamp, exp
from ousv.numerics.jit import kernel, routine
from ousv.numerics.normal import LEAST_UNIFORM, TINY_VARIANCE, cdf, quantiles
from ousv.numerics.streams import Source, draw_uniforms
from ousv.products import Barrier, European
from ousv.products.barrier.tables import european_means
from ousv.products.estimator import Control, Estimator, Request
from ousv.products.european.estimator import VALUE, conditioned_values

# These rows follow the European's, and from USUAL on are the usual estimator's.
SMOOTHED, DIFFERENCE, USUAL = range(5, 8)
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
    """Up to the last date but one. A lower level is mirrored, so that a small chance keeps its digits."""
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


@routine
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
    low, high = product.log_levels(spot)
    lowest, highest = (low, high) if product.watches_maturity else (-math.inf, math.inf)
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


def smoothed(request: Request[Barrier], usual: Estimator) -> Estimator:
    """The usual estimator itself, where the scheme is not conditional or this one's tails would be heavy."""
    product, terms, forward = request.product, _terms(request), request.discount * request.forward
    tame_vanilla = request.light_tails or product.right == "put"
    if not request.conditional or not (
        tame_vanilla or (product.knock == "out" and terms.last_high < math.inf)
    ):
        return usual
    (own,) = usual.outputs
    controls = [Control(USUAL + control.row, control.mean) for control in own.controls]
    controls.append(Control(DIFFERENCE, -own.offset))
    if request.recipe.best and tame_vanilla:
        (vanilla,) = european_means(request.model, (European.like(product),))
        controls += [] if vanilla is None else [Control(VALUE, vanilla)]

    def sample(block: Block, out: Array) -> None:
        conditioned_values(forward, terms.strike, terms.sign, block, out)
        start = block.source.state.copy()
        _survive(block.source, block.mean, block.variance, terms, block.scratch)
        _last_return(block.mean[-1], block.variance[-1], terms, block.scratch, out[SMOOTHED])
        if product.knock == "in":
            out[SMOOTHED] = out[VALUE] - out[SMOOTHED]
        block.source.state[:] = start
        usual.sample(block, out[USUAL:])
        out[DIFFERENCE] = out[USUAL + own.row] - out[SMOOTHED]

    output = replace(
        own, priced=product, controls=tuple(controls), row=SMOOTHED, offset=0.0, sign=1.0, cross_fitted=True
    )
    return replace(usual, sample=sample, outputs=(output,), rows=USUAL + usual.rows)

"""A barrier with the leading principal component of the price's own noise integrated out. Not in the paper.

Given all else, log S_j = a_j + b_j Z with every b_j > 0. The path hits on one side of a threshold in Z and
the option pays on one side of another, so the mean over Z is in closed form. It is continuous in the other
draws, which is what Sobol points need.
"""

import math

import numpy as np

from ousv.blocks import Block
from ousv.estimators.contract import Estimator, Request
from ousv.estimators.geometry import knocks_before_paying, outward
from ousv.numerics.elementary import clamp, exp
from ousv.numerics.jit import Array, inline, kernel
from ousv.numerics.normal import cdf
from ousv.numerics.streams import Source, draw_normals
from ousv.products import Barrier

VALUE, FORWARD, VANILLA, _THRESHOLD, _A, _B = range(6)
_FAR = 40.0


@kernel
def _threshold(
    source: Source, mean: Array, variance: Array, direction: Array, level: float, outward: float, out: Array
) -> None:
    """Leaves a_M, b_M, and the value of outward * Z at and beyond which the path hits."""
    threshold, x, b, drawn, z = out[_THRESHOLD], out[_A], out[_B], out[VALUE], out[FORWARD]
    out.fill(0.0)
    b.fill(1e-150)
    threshold.fill(math.inf)
    for date in range(len(mean)):
        draw_normals(source, z)
        m, q, weight = mean[date], variance[date], direction[date]
        for i in range(x.size):
            sd = math.sqrt(q[i])
            x[i] += m[i] + sd * z[i]
            b[i] += sd * weight
            drawn[i] += z[i] * weight
        for i in range(x.size):
            distance = outward * (level - x[i]) / b[i]
            threshold[i] = distance if distance < threshold[i] else threshold[i]
    for i in range(x.size):
        threshold[i] += outward * drawn[i]
        x[i] -= b[i] * drawn[i]


@inline
def _paid_beyond(edge: float, forward: float, b: float, strike: float, sign: float) -> float:
    """The mean of sign (S - strike) over sign Z > edge."""
    return sign * (forward * cdf(sign * b - edge) - strike * cdf(-edge))


@kernel
def _integrate(spot: float, strike: float, sign: float, outward: float, knock_in: bool, out: Array) -> None:
    value, forward, vanilla = out[VALUE], out[FORWARD], out[VANILLA]
    threshold, a, b = out[_THRESHOLD], out[_A], out[_B]
    log_strike = math.log(strike / spot)
    for i in range(a.size):
        forward[i] = spot * exp(a[i] + 0.5 * b[i] * b[i])
        a[i] = clamp(sign * (log_strike - a[i]) / b[i], -_FAR, _FAR)
        vanilla[i] = _paid_beyond(a[i], forward[i], b[i], strike, sign)
    # Far into the money, paths are those that hit if the barrier lies that way, else those that survive.
    far_side_pays = (sign == outward) == knock_in
    for i in range(a.size):
        edge = clamp(sign * outward * threshold[i], a[i], _FAR)
        far_side = _paid_beyond(edge, forward[i], b[i], strike, sign)
        value[i] = far_side if far_side_pays else vanilla[i] - far_side


class SmoothedBarrier(Estimator):
    smooths = True

    def __init__(self, request: Request[Barrier], vanilla: float | None) -> None:
        super().__init__(request)
        dates = request.product.dates
        self.direction = np.sqrt(2 / dates) * np.cos((np.arange(dates) + 0.5) * math.pi / (2 * dates))
        self.controls[FORWARD] = request.discount * request.forward
        if vanilla is not None:
            self.controls[VANILLA] = vanilla
        self.certain = knocks_before_paying(request.product)

    def sample(self, block: Block, out: Array) -> None:
        model, product, discount = self.request.model, self.request.product, self.request.discount
        level = math.log(product.barrier / model.spot)
        _threshold(block.source, block.mean, block.variance, self.direction, level, outward(product), out)
        spot, strike = discount * model.spot, discount * product.strike
        _integrate(spot, strike, product.sign, outward(product), product.knock == "in", out)

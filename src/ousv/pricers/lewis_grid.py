"""Puts from many states at once, for the barrier estimator's tables, by the trapezoid rule of `even_nodes`.

States of one maturity differ only in the volatility that the transform is read at, so all share one solution
of its Riccati equations, and one rule. Maturities whose rules are of about one size are summed together.
"""

import math
from typing import Any

import numpy as np

from ousv.model import Model
from ousv.numerics.arrays import Array
from ousv.pricers.contours import LEWIS
from ousv.pricers.even_nodes import Line, rules_for
from ousv.transforms.riccati import exact_step

# Complex numbers in the waves of one batch of maturities, so that they stay in cache.
_MOST_WAVES = 2**16
# Nodes come in runs of this many, which share a factor of their waves.
_FINE = 16
# A term of this exponent is below the rounding of a sum.
_NOTHING = -37.0


def _rules(model: Model, maturities: Array, x: Array, v: Array, tolerance: float) -> tuple[Array, Any]:
    """For each maturity, the period and the count of nodes, which is 1 if too many are needed."""

    def largest(z: Any) -> Any:
        step = exact_step(model, z, maturities[:, None])
        # A put's terms fall by a further 1 / u^2, so those past u sum to under the transform there over u.
        heights = step.real.log_mgf(v.T[:, :, None]).max(axis=0) - np.log(np.maximum(z.imag, 1))
        return heights + 1j * step.A.imag

    ends = zip(maturities.tolist(), x.min(axis=(1, 2)).tolist(), x.max(axis=(1, 2)).tolist(), strict=True)
    lines = [
        Line(maturity, LEWIS[0], 0, [-high, -low], tolerance / (8 * math.exp(max(high, 0) / 2)))
        for maturity, low, high in ends
    ]
    rules = list(rules_for(lines, largest))
    return np.array([rule.period for rule in rules]), np.array([rule.size for rule in rules])


def _waves(x: Array, spacings: Array, count: int) -> Any:
    """exp(x z) along x's last axis, as products of a few turns, which is far cheaper than exponentials."""
    coarse, fine = (
        np.exp(1j * step * spacings * x).repeat(size, axis=-1)
        for step, size in ((_FINE, count // _FINE), (1, _FINE))
    )
    coarse[..., :1], fine[..., 0] = np.exp(x / 2), 1
    return (coarse.cumprod(axis=-1)[..., None] * fine.cumprod(axis=-1)[..., None, :]).reshape(
        *x.shape[:-1], -1
    )


def _sums(model: Model, maturities: Array, x: Array, v: Array, periods: Array, count: int) -> Array:
    spacings = 2 * math.pi / periods[:, None, None]
    z = LEWIS[0] + 1j * spacings * np.arange(count)
    exponents = exact_step(model, z, maturities[:, None, None]).log_mgf(v[:, :, None])
    # The lowest volatility sets the count, and most terms of the others are nothing.
    terms = np.exp(exponents, out=np.zeros_like(exponents), where=exponents.real > _NOTHING)
    terms[..., 0] /= 2
    factors = spacings / math.pi * np.array([1 / (z * (1 - z)), 1 / z])
    # Re(a b) is the dot product of a and the conjugate of b, taken as pairs of reals.
    both, waves = (terms * factors).view(float), _waves(x[..., None], -spacings[..., None], count).view(float)
    if x.shape[2] == 1:
        least, above = waves[:, :, 0] @ both.swapaxes(2, 3)
    else:
        least, above = np.einsum("mxvk,smvk->smxv", waves, both)
    # The sums are E[min(S_T, 1)] and P(S_T > 1), plus the intrinsic values of their images.
    images = 1 / np.expm1(periods[:, None, None] / 2)
    return np.array([1 - least + images * (1 + np.exp(x)), 1 - above + images])


@np.errstate(all="ignore")
def puts_and_digitals(model: Model, maturities: Array, x: Array, v: Array, tolerance: float) -> Array:
    """E[(1 - S_T)^+] and P(S_T <= 1) from log forward x and volatility v, as (2, maturities, n, m).

    v is (maturities, m). x is (maturities, n, 1) for full grids, or (maturities, n, m). The puts are
    undiscounted, and the tolerance is theirs. A maturity that needs too many Fourier nodes gets NaN.
    """
    periods, counts = _rules(model, maturities, x, v, tolerance)
    found = np.full((2, *x.shape[:2], v.shape[1]), np.nan)
    waiting = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]
    while waiting.size:
        count = -(-int(counts[waiting[0]]) // _FINE) * _FINE
        alike = np.count_nonzero(2 * counts[waiting] > counts[waiting[0]])
        batch, waiting = np.split(waiting, [min(alike, 1 + _MOST_WAVES // (count * x[0].size))])
        found[:, batch] = _sums(model, maturities[batch], x[batch], v[batch], periods[batch], count)
    return found

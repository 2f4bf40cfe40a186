"""The Hilbert scheme's set-up: the return's CDF by the discrete Hilbert transform, and its inverse."""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from ousv.core import limits
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.jit import kernel
from ousv.transforms.cumulants import StepCumulants, endpoint, evaluate, step_cumulants
from ousv.transforms.riccati import psi

# The scaled grid's spacing times the return's sd. The CDF then holds within 2 pi / 0.15 / 2 = 21 sd.
_SCALED_SPACING = 0.15
_NEGLIGIBLE = 1e-12
# Where the CDF is scanned, in standard deviations from the mean.
_SCAN = 2 * np.sinh(np.linspace(-3, 3, 2049))


def refusal(reason: str) -> ValueError:
    return ValueError(f"the Hilbert table cannot serve this model: {reason}; use scheme='kl'")


def _transform(
    model: Model, h: float, v: float, w: float, terms: int | None, spacing: float
) -> NDArray[np.complex128]:
    """Psi at (j - 1/2) spacing, for `terms` values of j or else until it is negligible."""
    count = terms or 128
    while True:
        values = psi(model, h, (np.arange(count) + 0.5) * spacing, v, w)
        if not np.isfinite(values).all():
            raise refusal("its characteristic function overflows")
        if terms:
            return values
        if abs(values[-1]) < _NEGLIGIBLE:
            return values[: np.flatnonzero(abs(values) >= _NEGLIGIBLE).max(initial=0) + 1]
        if count >= limits.HILBERT_TERMS:
            raise refusal(f"its characteristic function needs more than {count:,} terms")
        count *= 2


@kernel
def _power_series(coefficients: NDArray[np.complex128], cos: Array, sin: Array, re: Array, im: Array) -> None:
    """Horner's rule at the points cos + i sin."""
    for j in range(coefficients.size - 1, -1, -1):
        term = coefficients[j]
        for i in range(re.size):
            re[i], im[i] = (
                re[i] * cos[i] - im[i] * sin[i] + term.real,
                re[i] * sin[i] + im[i] * cos[i] + term.imag,
            )


def _cdf(values: NDArray[np.complex128], spacing: float, x: Array) -> Array:
    """F(x) = 1/2 - sum Im(exp(-i u_j x) Psi(u_j)) / (pi (j - 1/2))."""
    cos, sin = np.cos(-spacing * x / 2), np.sin(-spacing * x / 2)
    re, im = np.zeros_like(x), np.zeros_like(x)
    _power_series(values / (np.arange(values.size) + 0.5), cos * cos - sin * sin, 2 * sin * cos, re, im)
    return 0.5 - (re * sin + im * cos) / math.pi


def conditional_cdf(
    model: Model,
    h: float,
    v: float,
    w: float,
    x: ArrayLike,
    terms: int | None = None,
    spacing: float | None = None,
) -> Array:
    """P(log return <= x | v, w), on the scaled frequency grid unless `terms` and `spacing` fix another."""
    if spacing is None:
        variance = evaluate(step_cumulants(model, h).second, (v + w) / 2 - model.theta, (w - v) / 2)
        spacing = _SCALED_SPACING / math.sqrt(variance)
    points = np.asarray(x, float)
    return _cdf(_transform(model, h, v, w, terms, spacing), spacing, points.ravel()).reshape(points.shape)


def standard_quantiles(
    model: Model, h: float, step: StepCumulants, v: float, z0: float, z: Array, grid: tuple
) -> Array:
    """(F^-1(Phi(z)) - mean) / sd, for the step from v by the normal z0. `grid` is (terms, spacing)."""
    w, p, e, mean = endpoint(step, v, z0)
    sd = math.sqrt(max(evaluate(step.second, p, e), 0.0))
    if sd < 1e-7 * abs(mean) or sd == 0:
        raise refusal("the return is all but certain once the volatility is known")
    terms, spacing = grid[0], grid[1] or _SCALED_SPACING / sd
    cdf = _cdf(_transform(model, h, v, w, terms, spacing), spacing, mean + sd * _SCAN)
    # A truncated series ripples; going outward from the centre, the first crossing is the quantile.
    centre = _SCAN.size // 2
    cdf[centre:] = np.maximum.accumulate(cdf[centre:])
    cdf[centre::-1] = np.minimum.accumulate(cdf[centre::-1])
    if not terms and not (cdf[0] < ndtr(-4) and cdf[-1] > ndtr(4)):
        raise refusal("the return's tails are too long")
    return np.interp(z, ndtri(cdf.clip(1e-15, 1 - 1e-15)), _SCAN)


def standardised(departures: Array, z: Array) -> Array:
    """Shift and scale, so that z plus the interpolated departure has mean 0 and variance 1 exactly.

    Linear interpolation alone misses both by the spacing squared, which would be most of the scheme's bias.
    """
    nodes, weights = leggauss(4)
    fraction, spacing = (nodes + 1) / 2, z[1] - z[0]
    points = z[:-1, None] + spacing * fraction
    mass = np.exp(-(points**2) / 2) * weights * spacing / math.sqrt(8 * math.pi)
    k = departures[..., :-1, None] + np.diff(departures)[..., None] * fraction
    mean = (k * mass).sum(axis=(-2, -1))[..., None]
    variance = 1 + (k * (2 * points + k) * mass).sum(axis=(-2, -1))[..., None] - mean**2
    return (z + departures - mean) / np.sqrt(variance) - z

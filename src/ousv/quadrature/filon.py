"""Fourier integrals over the half line, at a cost that does not grow with their oscillation.

Panels widen geometrically. On each, the integrand's mean phase is taken out, the rest is expanded in
Legendre polynomials, and each polynomial is integrated against the oscillation exactly (Filon's idea, in
Bakhvalov and Vasil'eva's form). The last coefficients measure a panel's error; panels that fail are halved.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ousv.numerics.arrays import Array, ComplexArray

DEGREE = 28
MAX_PANELS = 600
EPSILON = float(np.finfo(float).eps)
_GROWTH = 3.0
_HIGHEST_FREQUENCY = 1e18
_POWERS_OF_I = np.resize([1, 1j, -1, -1j], DEGREE)

Integrand = Callable[[Array], tuple[ComplexArray, ComplexArray]]
"""Maps frequencies u to (exponent, factor), for factor * exp(exponent) of shape (functions, len(u)).

The exponent's imaginary part must be continuous in u, and hold all the fast oscillation.
"""


def _legendre_transform() -> tuple[Array, Array]:
    """Nodes, and the matrix from values there to coefficients. Inverting beats Gauss weights by a digit."""
    nodes = legendre.leggauss(DEGREE)[0]
    return nodes, np.linalg.inv(legendre.legvander(nodes, DEGREE - 1)).T.astype(float)


_NODES, _TO_COEFFICIENTS = _legendre_transform()


class Integral(NamedTuple):
    values: Array  # (shifts, functions)
    errors: Array  # (functions,)
    nodes: int
    cutoff: float


def _oscillatory_integral(coefficients: ComplexArray, omega: Array) -> ComplexArray:
    """The integral over [-1, 1] of exp(i omega t) sum c_n P_n(t), which is 2 sum c_n i^n j_n(omega).

    The spherical Bessel recurrence is stable upward while n < |omega|; past that, ratios come downward.
    """
    omega = np.where(abs(omega) < 1e-100, 1e-100, omega)
    size, inverse = abs(omega), 1 / omega
    ratios, ratio = {}, np.zeros_like(omega)
    with np.errstate(divide="ignore"):
        for n in range(2 * DEGREE, 0, -1):
            ratio = ratios[n] = np.reciprocal((2.0 * n + 1) * inverse - ratio)
    before, bessel = np.cos(omega) * inverse, np.sin(omega) * inverse
    terms = coefficients * _POWERS_OF_I
    total = terms[..., 0] * bessel
    for n in range(1, DEGREE):
        upward = (2.0 * n - 1) * inverse * bessel - before
        before, bessel = bessel, np.where(n < size, upward, ratios[n] * bessel)
        total += terms[..., n] * bessel
    return 2 * total


def _first_edges(integrand: Integrand, scale: float, tolerance: float) -> tuple[Array, Array]:
    """Panel edges out to where the rest is negligible, and a bound on that rest."""
    edges = scale * _GROWTH ** np.arange(np.log(_HIGHEST_FREQUENCY / scale) / np.log(_GROWTH))
    for count in (10, 20, len(edges)):
        exponent, factor = integrand(edges[:count])
        # The integral beyond u of anything that falls at least as fast as u^(-3/2).
        tails = 2 * edges[:count] * abs(factor) * np.exp(np.minimum(exponent.real, 700))
        small = tails.max(axis=0) < tolerance
        if (settled := small[:-1] & small[1:]).any():
            last = int(settled.argmax())
            return np.append(0, edges[: last + 1]), tails[:, last]
    return np.append(0, edges), tails[:, -1]


def fourier_integral(integrand: Integrand, shifts: ArrayLike, scale: float, tolerance: float) -> Integral:
    """Re of the integral over u > 0 of exp(i u shift) f(u), for each shift and each function f.

    `scale` is the distance from 0 to the nearest singularity. The errors may exceed the tolerance.
    """
    edges, errors = _first_edges(integrand, scale, tolerance / 100)
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    allowance = np.full(len(half), tolerance / (4 * len(half)))
    finished, panels = [], 0
    while len(half):
        panels += len(half)
        u = middle[:, None] + half[:, None] * _NODES
        exponent, factor = (part.reshape(-1, *u.shape) for part in np.broadcast_arrays(*integrand(u.ravel())))
        turn = (exponent[..., -1] - exponent[..., 0]).imag / (2 * _NODES[-1])
        values = factor * np.exp(exponent - 1j * turn[..., None] * _NODES) * half[:, None]
        coefficients = values @ _TO_COEFFICIENTS
        truncation = 2 * abs(coefficients[..., -3:]).sum(axis=-1)
        rounding = 2 * EPSILON * (abs(values) * (3 + abs(exponent))).mean(axis=-1)
        failed = (truncation > np.maximum(allowance, 30 * rounding)).any(axis=0)
        if panels + 2 * failed.sum() > MAX_PANELS:
            failed[:] = False
        done = ~failed
        finished.append((middle[done], half[done], turn[:, done].T, coefficients[:, done].swapaxes(0, 1)))
        errors = errors + (truncation + rounding)[:, done].sum(axis=1)
        half, allowance = np.tile(half[failed] / 2, 2), np.tile(allowance[failed] / 2, 2)
        middle = np.tile(middle[failed], 2) + half * np.repeat([-1, 1], failed.sum())

    middle, half, turn, coefficients = (np.concatenate(part) for part in zip(*finished, strict=True))
    shifts = np.asarray(shifts, float)[:, None, None]
    pieces = np.exp(1j * shifts * middle[:, None]) * _oscillatory_integral(
        coefficients, shifts * half[:, None] + turn
    )
    return Integral(pieces.real.sum(axis=1), errors, panels * DEGREE, float(edges[-1]))

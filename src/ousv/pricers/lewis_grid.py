"""Puts from many states at once, for the barrier estimator's tables.

Lewis's integrand less a Black-Scholes one has no poles, so a coarse trapezoid rule serves every state in one
matrix product. On a table's grid that is several times faster than the adaptive rule of `european`.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.numerics.arrays import Array
from ousv.transforms.riccati import exact_step

_MOST_NODES = 4096


def puts_and_digitals(model: Model, maturity: float, x: Array, v: Array, tolerance: float) -> Array:
    """E[(1 - S_T)^+] and P(S_T <= 1) from log price x and volatility v, undiscounted: (2, *x, len(v)).

    x is (n, 1) for a full grid, or (n, len(v)). The tolerance is the puts'.
    """
    x = x + model.growth(maturity)

    def log_mgf(z: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return exact_step(model, z, maturity).log_mgf(v[:, None])

    variance = np.maximum(-8 * log_mgf(np.array([0.5 + 0j]))[:, 0].real, 1e-20)
    sd = np.sqrt(variance)
    spacing = math.pi / (abs(x).max() + 8 * sd.max())
    nodes = int(12 / (sd.min() * spacing)) + 2
    while nodes <= _MOST_NODES:
        u = spacing * np.arange(nodes)
        z, square = 0.5 + 1j * u, u * u + 0.25
        terms = (np.exp(log_mgf(z)) - np.exp(-variance[:, None] * square / 2)) / square
        if abs(terms[:, -nodes // 8 :]).max() * u[-1] > tolerance:
            nodes *= 2
            continue
        # The term at u = 0 vanishes by the choice of variance. Every other node gives the coarser rule.
        weights = np.array([terms, terms * (1 - z), terms * (-1.0) ** np.arange(nodes)]) * (spacing / math.pi)
        # exp(x z) as a geometric sequence, which is ten times cheaper than that many exponentials.
        waves = np.exp(1j * spacing * x.T[..., None]).repeat(nodes, axis=-1)
        waves[..., 0] = np.exp(x.T / 2)
        put, digital, aliasing = (waves.cumprod(axis=-1) @ weights.transpose(1, 2, 0)).real.T
        # The tails fall at least exponentially, so halving the spacing about squares the error.
        if abs(aliasing).max() <= 0.03 * math.sqrt(tolerance):
            d1 = x / sd + sd / 2
            return np.array([ndtr(sd - d1) - np.exp(x) * ndtr(-d1) - put, ndtr(sd - d1) - digital])
        spacing, nodes = spacing / 2, nodes * 2
    raise AccuracyError(f"a table of European puts needs more than {_MOST_NODES} Fourier nodes")

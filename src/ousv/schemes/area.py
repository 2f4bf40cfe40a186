"""Area, a scheme of third order that is not in the paper. docs/area.md derives it.

The final volatility w and the area A under its path are drawn exactly. The return is then normal, with its
exact mean and variance given both. Each quantity below is a linear or quadratic form in
x = (Z1, Z0, v - theta, 1), so a step only evaluates polynomials.
"""

import math
from collections.abc import Sequence

import numpy as np

from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.schemes.integrals import moments_of_i
from ousv.schemes.martingale import CorrectableScheme, log_mean_growth
from ousv.transforms.bridge import continued_fraction, phi

_Z1, _Z0, _GAP, _ONE = np.eye(4)
_UPPER = np.triu_indices(4)


def _return_forms(model: Model, h: float) -> tuple[Array, Array, Array]:
    """w . x, the return's mean x . M x, and its variance |V x|^2, as (w, M, V)."""
    theta, kappa, xi, rho = model.theta, model.kappa, model.xi, model.rho
    t0, t1, _ = continued_fraction(kappa * h)
    mu_i, v_i = moments_of_i(kappa * h)
    # Each of w, e, a and b is its value without noise plus xi times a shock, so nothing divides by xi.
    w0, w1 = theta * _ONE + math.exp(-kappa * h) * _GAP, math.sqrt(h * phi(2 * kappa * h)) * _Z0
    e0, e1 = math.expm1(-kappa * h) / 2 * _GAP, w1 / 2
    a0 = theta * _ONE + (_GAP + e0) / t0.value
    a1 = e1 / t0.value + math.sqrt(h / (4 * t0.value * t1.value)) * _Z1
    b0, b1 = theta * _ONE + _GAP + e0 - a0, e1 - a1

    # E[I | v, w, A] = |calm x + xi shock x|^2, of section 3.2.
    weights = np.sqrt(h * np.array([[1], [mu_i.b2], [mu_i.e2], [h * mu_i.s2]]))
    calm, shock = weights * [a0, b0, e0, 0 * _ONE], weights * [a1, b1, e1, _ONE]
    integral = calm + xi * shock
    # The conditional mean of the Ito integral of sigma dW2.
    ito = np.outer(w0 + xi * w1 / 2, w1) + kappa * (calm + integral).T @ shock
    ito[-1] -= h * (kappa * theta * a1 + xi / 2 * _ONE)

    # Var[I | v, w, A] = xi^2 h^3 |spread x|^2.
    spread = np.sqrt([[v_i.b2], [v_i.e2], [xi**2 * h * v_i.s2]]) * [b0 + xi * b1, e0 + xi * e1, _ONE]
    variance = np.vstack([math.sqrt(1 - rho**2) * integral, (rho * kappa - xi / 2) * h**1.5 * spread])
    return w0 + xi * w1, rho * ito - integral.T @ integral / 2, variance


class Area(CorrectableScheme):
    """Three normals a step, with a bias of third order. `martingale=True` makes the price a martingale."""

    name = "area"
    shocks = 2

    def prepare(self, model: Model, h: float) -> tuple[float, ...]:
        w, mean, variance = _return_forms(model, h)
        if self.martingale:
            mean[2:, 2:] -= log_mean_growth(mean + variance.T @ variance / 2)
        # Triangular forms take the fewest operations, and a sum of squares cannot round below zero.
        root = np.asarray(np.linalg.qr(variance, mode="r"))
        polynomial = mean + mean.T - np.diag(mean.diagonal())
        root[3, 3] **= 2
        return tuple(np.concatenate([w[1:], polynomial[_UPPER], root[_UPPER]]).tolist())

    @staticmethod
    def step(k: tuple[float, ...], v: float, z: Sequence[float]) -> tuple[float, float, float]:
        sd, decay, theta = k[0], k[1], k[2]
        z0, z1, gap = z[0], z[1], v - theta
        mean = (
            k[12]
            + gap * (k[11] + k[10] * gap)
            + z0 * (k[9] + k[8] * gap + k[7] * z0)
            + z1 * (k[6] + k[5] * gap + k[4] * z0 + k[3] * z1)
        )
        first = k[16] + k[15] * gap + k[14] * z0 + k[13] * z1
        second, third = k[19] + k[18] * gap + k[17] * z0, k[21] + k[20] * gap
        return theta + decay * gap + sd * z0, mean, k[22] + third * third + second * second + first * first

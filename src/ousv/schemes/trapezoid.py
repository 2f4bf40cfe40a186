"""The trapezoid scheme of van Haastrecht, Lord and Pelsser (2014), in our reading of it.

w is exact, and A = h (v + w)/2 and I = h (v^2 + w^2)/2 go into m_h and q_h of section 2.1. Then m_h + q_h/2
is k0 + k1 Z + k2 Z^2. The martingale correction replaces k0, the one term that divides by xi.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ousv.core.model import Model
from ousv.schemes.integrals import without_tiny_xi
from ousv.schemes.martingale import CorrectableScheme, Z, martingale_drift
from ousv.transforms.bridge import phi, transition


@dataclass(frozen=True, kw_only=True)
class Trapezoid(CorrectableScheme):
    """Two normals a step. Without its `martingale` correction it fails as xi -> 0, unless sigma0 = theta."""

    name = "trapezoid"

    martingale: bool = True

    def simulated_model(self, model: Model) -> Model:
        return model if self.martingale else without_tiny_xi(model)

    def prepare(self, model: Model, h: float) -> tuple[float, ...]:
        theta, rho, lam = model.theta, model.rho, model.kappa * h
        decay, sd = transition(model, h)
        exposure = rho * math.sqrt(h * phi(2 * lam))  # rho sd / xi
        per_mean = exposure * (1 + lam) - rho**2 * h * sd / 2
        # k0 and k1 are polynomials in the gap v - theta.
        k1 = theta * (per_mean - exposure * lam / 2), decay * per_mean
        k2 = sd * per_mean / 2
        if self.martingale:
            k0 = martingale_drift(np.outer([k2, k1[1], k1[0]], Z))
        else:
            ratio, quarter = rho / model.xi if rho else 0.0, rho**2 * h / 4
            k0 = (
                -rho * model.xi * h / 2 - 2 * quarter * theta**2,
                theta * (ratio * (math.expm1(-lam) + lam * (1 + decay) / 2) - 2 * quarter * (1 + decay)),
                ratio * (math.expm1(-2 * lam) + lam * (1 + decay**2)) / 2 - quarter * (1 + decay**2),
            )
        return theta, decay, sd, (1 - rho**2) * h / 2, *k0, *k1, k2

    @staticmethod
    def step(k: tuple[float, ...], v: float, z: Sequence[float]) -> tuple[float, float, float]:
        theta, decay, sd, independent, k0, k0_per_gap, k0_per_square, k1, k1_per_gap, k2 = k
        gap = v - theta
        w = theta + gap * decay + sd * z[0]
        variance = independent * (v * v + w * w)
        growth = k0 + gap * (k0_per_gap + gap * k0_per_square) + (k1 + k1_per_gap * gap + k2 * z[0]) * z[0]
        return w, growth - 0.5 * variance, variance

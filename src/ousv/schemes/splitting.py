"""Strang-Marchuk operator splitting: Proposition 1 of section 3.1."""

import math
from collections.abc import Sequence

import numpy as np

from ousv.core.model import Model
from ousv.schemes.martingale import GAP, ONE, CorrectableScheme, Z, martingale_drift
from ousv.transforms.bridge import phi


class Splitting(CorrectableScheme):
    """The paper's own scheme: two normals a step, with a bias of second order in the step.

    Its discounted price is not quite a martingale. `martingale=True`, which is not in the paper, mends that.
    """

    name = "splitting"

    def prepare(self, model: Model, h: float) -> tuple[float, ...]:
        theta, rho, lam = model.theta, model.rho, model.kappa * h
        decay, s, exposure = math.exp(-lam / 2), model.xi * math.sqrt(h), rho * math.sqrt(h)
        # Q(theta + gap, h/2) = weight (gap + level)^2 + least, which rounding cannot make negative.
        weight, level = h / 2 * phi(lam), theta * phi(lam / 2) / phi(lam)
        least = max(h / 2 * theta**2 - weight * level**2, 0.0)
        convexity = exposure * s / 2
        drift = -convexity, 0.0, 0.0  # in powers of the gap v - theta
        if self.martingale:
            # Less its drift, the step's mean + variance / 2 is leverage - rho^2 I / 2.
            before, after = GAP + level * ONE, decay * GAP + s * Z + level * ONE
            I = weight * (np.outer(before, before) + np.outer(after, after)) + 2 * least * np.diag(ONE)
            leverage = np.outer(exposure * (theta * ONE + decay * GAP) + convexity * Z, Z)
            drift = martingale_drift(leverage - rho**2 / 2 * I)
        return theta, decay, s, exposure, convexity, weight, level, 2 * least, 1 - rho**2, *drift

    @staticmethod
    def step(k: tuple[float, ...], v: float, z: Sequence[float]) -> tuple[float, float, float]:
        theta, decay, s, exposure, convexity, weight, level, least, independent = k[:9]
        drift, per_gap, per_square = k[9:]
        gap = v - theta
        gap_tilde = gap * decay
        gap_hat = gap_tilde + s * z[0]
        before, after = gap + level, gap_hat + level
        I = weight * (before * before + after * after) + least
        # With the drift, this is rho (sigmahat^2 - sigmatilde^2 - xi^2 h) / (2 xi), xi cancelled.
        leverage = (exposure * (theta + gap_tilde) + convexity * z[0]) * z[0]
        mean = drift + gap * (per_gap + gap * per_square) + leverage - 0.5 * I
        return theta + gap_hat * decay, mean, independent * I

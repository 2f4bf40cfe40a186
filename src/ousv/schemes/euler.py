"""Euler's scheme, the baseline of section 1. It is of first order, and its price is an exact martingale."""

import math
from collections.abc import Sequence

from ousv.core.model import Model
from ousv.schemes.step_scheme import StepScheme


class Euler(StepScheme):
    """Two normals a step."""

    name = "euler"

    def prepare(self, model: Model, h: float) -> tuple[float, ...]:
        lam, root_h = model.kappa * h, math.sqrt(h)
        pull, s, leverage = lam * model.theta, model.xi * root_h, model.rho * root_h
        return 1 - lam, pull, s, leverage, h / 2, (1 - model.rho**2) * h

    @staticmethod
    def step(k: tuple[float, ...], v: float, z: Sequence[float]) -> tuple[float, float, float]:
        decay, pull, s, leverage, half_h, independent = k
        return decay * v + pull + s * z[0], (leverage * z[0] - half_h * v) * v, independent * v * v

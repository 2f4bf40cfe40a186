"""A scheme for study.yaml beside this file. docs/extending.md describes what a scheme provides."""

from typing import Any

import numpy as np

import ousv


class Midpoint(ousv.StepScheme):
    """Moves volatility by the implicit midpoint rule, and uses its value halfway for the return."""

    shocks = 1

    def prepare(self, model: ousv.Model, h: float) -> tuple[float, ...]:
        return h, model.kappa, model.theta, model.xi, model.rho

    @staticmethod
    def step(k: Any, v: Any, z: Any) -> tuple[Any, Any, Any]:
        h, kappa, theta, xi, rho = k
        shock, damping = np.sqrt(h) * z[0], 1 / (1 + kappa * h / 2)
        middle = damping * (v + kappa * theta * h / 2 + xi * shock / 2)
        # The midpoint knows the shock, so the mean of their product is taken off, as Itô's integral has none.
        driven = middle * shock - damping * xi * h / 2
        # The second term is for volatility's wandering about its midpoint, and makes the order two.
        variance = (middle * middle + damping * xi * xi * h / 4) * h
        return 2 * middle - v, rho * driven - variance / 2, (1 - rho**2) * variance

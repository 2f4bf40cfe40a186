"""What differentiating in the spot and in sigma0 does to a transform.

Greeks are held in the order delta, gamma, vega.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray
from ousv.quadrature.transition import Transition
from ousv.transforms.bridge import deviation, mean_square, transition
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import StepLaw

if TYPE_CHECKING:
    from ousv.quadrature.volatility import AnyLattice

# An integral's error may pass what it was asked for, so it is asked for this share of the tolerance.
AIM = 0.1
# The rounding error of the arithmetic outside an integral, in ulps.
ROUNDINGS = 50
# Tails are cut at about this many deviations, and a score grows with the deviation.
_REACH = 8
# Where volatility's first move is a smaller share of its level, vega's score would drown in rounding.
_LEAST_MOVE = 1e-3


def spot_scores(z: ComplexArray, spot: float) -> tuple[ComplexArray, ComplexArray]:
    """The first two derivatives of spot^z, over spot^z."""
    return z / spot, z * (z - 1) / spot**2


def scores(z: ComplexArray, law: StepLaw, spot: float, v: float) -> ComplexArray:
    """The factors that turn spot^z E[exp(z R) | v] into its delta, gamma and vega, along a new first axis."""
    return np.array(np.broadcast_arrays(*spot_scores(z, spot), law.slope(v)))


class Units:
    """Turns a recursion's Greeks into outputs that share the tolerance 1, and back."""

    def __init__(self, dynamics: Dynamics, tolerances: Array) -> None:
        model, first = dynamics.model, dynamics.grid.intervals[0]
        level, move = math.sqrt(mean_square(model, dynamics.grid.maturity)), transition(model, first)[1]
        self.tolerances, self.has_vega = tolerances, move > _LEAST_MOVE * level
        self.weights = np.array([1, 1, self.has_vega]) / tolerances
        per_spot = (1 + _REACH / deviation(model, first)) / model.spot
        per_volatility = _REACH / move + _REACH**2 / level if self.has_vega else 0
        self.magnification = float((self.weights * [per_spot, per_spot**2, per_volatility]).max())

    def first_step(
        self, lattice: "AnyLattice", steps: Transition, z: ComplexArray, later: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The expectation of `later` from time 0, and its derivative in sigma0."""
        series = steps.backward(0, later)[..., 0, :]
        return series, lattice.slope(z, later)[..., 0, :] if self.has_vega else 0 * series

    def greeks(self, outputs: list[Reference]) -> list[Reference]:
        """Without vega, where the transform cannot give it."""
        return [
            replace(output, method=f"{output.method}, differentiated", settings={}).times(tolerance)
            for output, tolerance in zip(outputs, self.tolerances[: 2 + self.has_vega].tolist(), strict=False)
        ]

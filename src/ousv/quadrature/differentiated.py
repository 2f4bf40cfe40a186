"""What the Greeks of recursions share."""

import math

import numpy as np

from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray
from ousv.quadrature.scores import Trio
from ousv.quadrature.transition import Transition
from ousv.quadrature.volatility import AnyLattice
from ousv.transforms.bridge import deviation, mean_square, transition
from ousv.transforms.dynamics import Dynamics

# Tails are cut at about this many deviations, and a score grows with the deviation.
_REACH = 8
# Where volatility's first move is a smaller share of its level, vega's score would drown in rounding.
_LEAST_MOVE = 1e-3


def _level_and_move(dynamics: Dynamics) -> tuple[float, float]:
    """Volatility's typical size, and its deviation over the first interval."""
    model, grid = dynamics.model, dynamics.grid
    return math.sqrt(mean_square(model, grid.maturity)), transition(model, grid.intervals[0])[1]


class Units:
    """Turns the Greeks into outputs that share the tolerance 1, and back."""

    def __init__(self, dynamics: Dynamics, tolerances: Array) -> None:
        model, first = dynamics.model, dynamics.grid.intervals[0]
        level, move = _level_and_move(dynamics)
        self.tolerances, self.has_vega = tolerances, move > _LEAST_MOVE * level
        self.weights = np.array([1, 1, self.has_vega]) / tolerances
        per_spot = (1 + _REACH / deviation(model, first)) / model.spot
        per_volatility = _REACH / move + _REACH**2 / level if self.has_vega else 0
        self.magnification = float((self.weights * [per_spot, per_spot**2, per_volatility]).max())

    def reached(self, trio: Trio) -> Trio:
        count = 2 + self.has_vega
        return Trio(trio.values[:count], trio.errors[:count], trio.method)

    def trio(self, result: Reference) -> Trio:
        method = f"{result.method}, differentiated"
        return Trio(np.array(result.value) * self.tolerances, result.error * self.tolerances, method)


def first_step(
    lattice: AnyLattice, steps: Transition, z: ComplexArray, later: ComplexArray, with_vega: bool
) -> tuple[ComplexArray, ComplexArray]:
    """The expectation of `later` from time 0, and its derivative in sigma0."""
    series = steps.backward(0, later)[..., 0, :]
    return series, lattice.slope(z, later)[..., 0, :] if with_vega else 0 * series

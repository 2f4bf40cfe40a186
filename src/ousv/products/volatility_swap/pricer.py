"""The volatility swap, from the Laplace transform of the sum Q of the squared returns.

With L(y) = E[exp(-y^2 Q / q)] for any q near the mean of Q,

    E[sqrt(Q / q)] = 1 + 1 / sqrt(pi) * integral_0^inf (exp(-y^2) - L(y)) / y^2 dy.

exp(-s R^2) is the mean of exp(i u R) over a normal u of variance 2 s. So at each y a step is an average of
the lattice's kernels, and L is a backward recursion in volatility alone.
"""

import math
from functools import partial
from itertools import count

import numpy as np

from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.products import VolatilitySwap
from ousv.quadrature.refinement import tail_probability
from ousv.quadrature.volatility import AnyLattice, refine_recursion
from ousv.transforms.dynamics import Dynamics

METHOD = "backward recursion: Laplace transform of realised variance"

# Both integrals take the midpoint rule in t, for a multiple of sinh(t). The first spacing is this
# over the digits wanted, and each level divides it by the second.
_SPACING, _GROWTH = 2.4, 1.25
# Where each variable's nodes start to spread: y itself, and u in units of its integrand's width.
_Y_SCALE, _U_SCALE = 0.6, 2.5
# The weights of L sum to less than this, and magnify what a lattice loses.
_MAGNIFICATION = 50
# The nodes in y go in batches that span this much of t, until L is negligible.
_BATCH = 1.6
_NORMAL_REACH = 8


def _sinh_rule(scale: float, spacing: float, first: int, stop: int) -> tuple[Array, Array]:
    t = spacing * (np.arange(first, stop) + 0.5)
    return scale * np.sinh(t), scale * spacing * np.cosh(t)


class _Nodes:
    """`squares` is each interval's mean squared return."""

    def __init__(self, squares: Array, loss: float, level: float) -> None:
        self.total, self.largest, self.loss = squares.sum(), squares.max(), loss
        self.spacing = _SPACING / (-math.log10(loss) * _GROWTH**level)
        self.per_batch = math.ceil(_BATCH / self.spacing)
        self.count = self.per_batch * len(self._normal_rule(_Y_SCALE * math.sinh(2 * _BATCH))[0])

    def work(self, lattice: AnyLattice) -> float:
        return 3 * lattice.work(self.count, 10)

    def _normal_rule(self, y: float) -> tuple[Array, Array]:
        sd = y * math.sqrt(2 / self.total)
        scale = _U_SCALE / math.sqrt(sd**-2 + 4 * self.largest)
        u, weights = _sinh_rule(
            scale, self.spacing, 0, math.ceil(math.asinh(_NORMAL_REACH * sd / scale) / self.spacing)
        )
        weights *= np.exp(-0.5 * (u / sd) ** 2)
        return u, weights / weights.sum()

    def _laplace(self, lattice: AnyLattice, y: Array) -> Array:
        frequencies, weights = zip(*map(self._normal_rule, y.tolist()), strict=True)
        sizes, weight = np.array([len(each) for each in weights]), np.concatenate(weights)
        steps, starts = lattice.transition(1j * np.concatenate(frequencies)), sizes.cumsum() - sizes
        value = np.ones((int(lattice.sizes[-1]), len(y)))
        for date in reversed(range(len(lattice.sizes) - 1)):
            waves = steps.backward(date, value.astype(complex).repeat(sizes, axis=1))
            value = np.add.reduceat(waves.real * weight, starts, axis=1)
        return value[0]

    def mean_root(self, lattice: AnyLattice) -> Array:
        """E[sqrt(Q / q)]."""
        integral = np.zeros(())
        for first in count(0, self.per_batch):
            y, weights = _sinh_rule(_Y_SCALE, self.spacing, first, first + self.per_batch)
            laplace, normal = self._laplace(lattice, y), np.exp(-y * y)
            integral += weights @ ((normal - laplace) / y**2)
            # Both fall as y grows, so this bounds the rest of the integral.
            if not max(abs(laplace[-1]), normal[-1]) / y[-1] > self.loss:
                break
        return 1 + integral / math.sqrt(math.pi)


def swap_value(dynamics: Dynamics, swap: VolatilitySwap, tolerance: float) -> Reference:
    squares = Dynamics(dynamics.model, dynamics.grid).squared_returns()[0]
    root = math.sqrt(squares.sum() / swap.maturity)
    scale = _MAGNIFICATION * root
    nodes_at = partial(_Nodes, squares, _MAGNIFICATION * tail_probability(tolerance, scale))
    return refine_recursion(
        nodes_at, lambda lattice, nodes: root * nodes.mean_root(lattice), dynamics, METHOD, tolerance, scale
    )[0]

"""Frequencies u_j = c sinh(j dt), j >= 0, and sinc quadrature on them (Stenger).

The transform of a density that is rough only at x = 0 is smooth in log u. So a few hundred such frequencies
span both tails hundreds of units wide and the fine scales that a volatility near zero leaves at a barrier.
"""

import math
from typing import Any

import numpy as np
from scipy.special import erfc

from ousv.memory import cached_property
from ousv.numerics.arrays import Array
from ousv.pricers.payoff_transform import antiderivative
from ousv.pricers.volatility import AnyLattice

# erfc of this is lost in rounding.
_FLAT = 5.5
# The Hilbert transform is a dense matrix of this order.
_MAX_FREQUENCIES = 3000


class SinhGrid:
    """For densities within `extent` of 0, whose transforms E[exp(i u x)] vanish past `cutoff`.

    Paths live where side * x > 0.
    """

    def __init__(self, extent: float, cutoff: float, dt: float, side: float) -> None:
        self.extent, self.dt, self.side = extent, dt, side
        self.c = math.pi / (extent * dt)
        t = dt * np.arange(max(math.ceil(math.asinh(cutoff / self.c) / dt), 8) + 1)
        self.count, self.u = len(t), self.c * np.sinh(t)
        self.weights = self.c * dt * np.cosh(t)
        self.weights[0] /= 2

    def work(self, lattice: AnyLattice) -> float:
        count = self.count
        work = lattice.work(count, 10 + count / 15) + count**2 * (20 + (len(lattice.sizes) - 1) / 2)
        return work if count <= _MAX_FREQUENCIES else math.inf

    @cached_property
    def _hilbert_blocks(self) -> list[tuple[int, int, Array]]:
        """The discrete Hilbert transform couples even indices with odd, and real parts with imaginary."""
        blocks = []
        for parity in (0, 1):
            source, target = self.u[parity::2, None], self.u[1 - parity :: 2]
            common = 2 / math.pi * self.weights[parity::2, None] / ((target - source) * (target + source))
            blocks += [(0, parity, common * target), (1, parity, -common * source)]
        return blocks

    def restrict(self, transforms: Array) -> Array:
        """Keep the living mass: f / 2 + side (i / 2) H f, on the lattice's layout."""
        kept = 0.5 * transforms
        for part, parity, block in self._hilbert_blocks:
            kept[:, 1 - part, 1 - parity :: 2] += (self.side * transforms[:, part, parity::2]) @ block
        return kept

    def wave(self, x: float, half_turns: float = 1.0) -> Any:
        """exp(i u x), faded out before its phase moves by `half_turns` * pi from one node to the next.

        At pi, the Hilbert transform would see a false barrier at x. What fades is detail far finer than |x|,
        which cannot reach the true one, and it returns as dt falls. The fade's width balances what it leaves
        at the far end against how far it smears x toward the barrier.
        """
        resolution = math.pi / self.dt * math.sqrt(half_turns**2 - (x / self.extent) ** 2)
        far_end = math.sqrt(_FLAT**2 / 4 + resolution / 2) - _FLAT / 2
        scaled = self.u * abs(x) / resolution * (_FLAT + far_end)
        return np.exp(1j * self.u * x) * (erfc(scaled - _FLAT) - erfc(scaled + _FLAT)) / 2

    def payoff(self, low: float, high: float, log_strike: float, sign: float) -> Any:
        """The integral of exp(-i u x) (1 - exp(sign (log_strike - x))) from `low` to `high`.

        Each end is within the extent, or infinite on the side where the payoff tends to 1.
        """
        if low >= high:
            return np.zeros(len(self.u), complex)

        def primitive(x: float) -> Any:
            if math.isfinite(x):
                return antiderivative(self.u, x, self.wave(-x, 1.5), math.exp(sign * (log_strike - x)), sign)
            # Sinc quadrature's correction for the payoff's poles, at u = 0 and u = i sign.
            depth = math.pi / self.dt * math.asin(min(1 / self.c, 1))
            edge = math.copysign(self.extent, x)
            ratio = math.exp(min(sign * log_strike - depth, 0))
            return antiderivative(self.u, edge, (-1.0) ** np.arange(len(self.u)), ratio, sign)

        return primitive(high) - primitive(low)

"""Arithmetic Asian options by backward recursion (the recursion quadrature of section 4.2).

With Y_M = R_M and Y_j = R_j + log(1 + exp(Y_{j+1})), the average is S_0 exp(Y_1) / M. The law of Y_j given
the volatility on date j - 1 is held as a Fourier series on a window that moves with the date. Adding R_j is
the lattice's transition; the logarithm moves the masses of a grid, and a non-uniform FFT transforms them.
The put is priced, since it is bounded, and the call follows by parity.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from ousv.numerics.arrays import Array
from ousv.numerics.jit import kernel
from ousv.pricers.lattice import AnyLattice, first_density, join, lattice_for, split
from ousv.pricers.payoff_transform import antiderivative, log_ratio
from ousv.pricers.refinement import Pass, refine, tail_probability
from ousv.products import Asian
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics, sample_dates

METHOD = "backward recursion: Fourier series in the log sum, trapezoid rule in volatility"

_FREQUENCY_GROWTH = 1.35
_DENSITY_GROWTH = 1.25
_FILTER_ORDER = 10
# The "exponential of a semicircle" of Barnett, Magland and af Klinteberg (2019), at full double precision.
_TAPS = 16
_SHARPNESS = 2.3 * _TAPS


def _bump(offsets: Any) -> Any:
    t2 = np.minimum((offsets / (_TAPS / 2)) ** 2, 1)
    return np.exp(-_SHARPNESS * t2 / (1 + np.sqrt(1 - t2)))


def _bump_transform(radians: Any) -> Any:
    offsets = np.arange(-_TAPS, _TAPS + 1) / 2
    return (np.cos(radians[:, None] * offsets) * _bump(offsets)).sum(axis=1) / 2


@kernel
def _spread(masses: Array, first: Any, weights: Array) -> Array:
    """Smear row m of `masses` over the rows from `first[m]` on, cyclically."""
    size, nodes = masses.shape
    smeared = np.zeros((size, nodes))
    for m in range(size):
        source = masses[m]
        for tap in range(_TAPS):
            row = first[m] + tap
            target, weight = smeared[row if row < size else row - size], weights[m, tap]
            for i in range(nodes):
                target[i] += weight * source[i]
    return smeared


class _Recursion:
    def __init__(self, dynamics: Dynamics, product: Asian, tolerance: float) -> None:
        self.dynamics, self.dates = dynamics, product.dates
        model = dynamics.model
        discount, self.is_call = model.discount(product.maturity), product.right == "call"
        self.spot_leg, self.strike_leg = discount * model.spot, discount * product.strike
        self.log_strike = float(log_ratio(product.strike * product.dates, model.spot))
        self.scale = max(self.strike_leg, self._parity(dynamics))
        self.loss = tail_probability(tolerance, self.scale)
        self.lows, self.width = self._windows()
        self.frequencies = self._first_frequencies(tolerance)

    def _parity(self, dynamics: Dynamics) -> float:
        """The option less the put."""
        if not self.is_call:
            return 0.0
        return self.spot_leg * float(np.exp(dynamics.log_forwards()).mean()) - self.strike_leg

    def _windows(self) -> tuple[Any, float]:
        """Where the window of each Y_j starts, j = 1..M, and the width they share.

        Y_j is at least R_j, and departs from its value along the forwards by no more than some return does.
        """
        growth = self.dynamics.model.growth(self.dynamics.grid.interval)
        centres = np.logaddexp.accumulate(growth * np.arange(1, self.dates + 1))[::-1]
        waits = np.unique(np.linspace(0, self.dates - 1, 5).astype(int))
        down, up, first_return = [], [], []
        for wait in waits:
            counts = sample_dates(self.dates - wait, 3)
            low, high = self.dynamics.return_range(counts, self.loss, wait=int(wait))
            down.append((low - growth * counts).min())
            up.append((high - growth * counts).max())
            first_return.append(low[0])
        # The last dates' laws are spikes, and the filter smears them: keep those clear of the edge.
        clearance = 0.25 * min(max(up), -min(down))
        lows = np.maximum(centres + min(down), min(first_return) - clearance)
        return lows, float((centres + max(up) - lows).max())

    def _first_frequencies(self, tolerance: float) -> float:
        """A first guess, which only saves passes.

        The average is about as smooth as the price a third of the way in, and more dates take more detail.
        """
        counts = np.geomspace(24, 400, 30)
        u = 2 * math.pi / self.width * counts
        exponent = self.dynamics.step(1j * u, -(-self.dates // 3)).log_mgf(self.dynamics.model.sigma0)
        needed = self.scale * np.exp(exponent.real) / u > tolerance
        by_dates = -2.9 * math.log(self.loss) * self.dates**0.1
        return max(1.6 * float(counts[needed].max(initial=counts[0])), by_dates)

    def plan(self, frequency_level: float, volatility_level: int) -> Pass:
        count = math.ceil(self.frequencies * _FREQUENCY_GROWTH**frequency_level)
        density = first_density(self.dynamics, self.loss) * _DENSITY_GROWTH**volatility_level
        lattice = lattice_for(self.dynamics, 0.0, density, self.loss)
        work = lattice.work(count, 60) + 1000 * count * self.dates
        return Pass(
            count,
            int(lattice.sizes.max()),
            work,
            partial(self._run, lattice, count),
            lambda: self._run(lattice.shifted(), count),
        )

    def _run(self, lattice: AnyLattice, count: int) -> float:
        size = fft.next_fast_len(3 * count, real=True)
        spacing = self.width / size
        u = 2 * math.pi / self.width * np.arange(count)
        # Returns at a volatility near zero are never resolved; unfiltered, they would ring over the window.
        damping = np.exp(-36 * (np.arange(count) / count) ** _FILTER_ORDER)
        unsmear = (damping / _bump_transform(u * spacing))[:, None]
        transition = lattice.transition(-1j * u)

        series = np.tile(damping + 0j, (int(lattice.sizes[-1]), 1))
        for date in range(self.dates - 1, 0, -1):
            series = join(transition.backward(date, split(series)))
            masses = np.ascontiguousarray(fft.irfft(series.T, size, axis=0))
            edge = math.ceil(self.lows[date] / spacing)
            y = spacing * (edge + (np.arange(size) - edge) % size)
            moved = np.logaddexp(0, y) / spacing
            first = np.ceil(moved - _TAPS / 2)
            weights = _bump((first - moved)[:, None] + np.arange(_TAPS))
            smeared = _spread(masses, first.astype(np.int64) % size, weights)
            series = np.ascontiguousarray((fft.rfft(smeared, axis=0)[:count] * unsmear).T)
        put = self.strike_leg * self._put(u, join(transition.backward(0, split(series)))[0])
        return put + self._parity(lattice.dynamics)

    def _put(self, u: Any, series: Any) -> float:
        """Per unit of strike, from E[exp(-i u Y_1)]."""
        low = self.lows[0]
        high = min(self.log_strike, low + self.width)
        if high <= low:
            return 0.0
        upper, lower = (
            antiderivative(u, x, np.exp(-1j * u * x), math.exp(x - self.log_strike), -1) for x in (high, low)
        )
        terms = (series.conj() * (upper - lower)).real
        return float(2 * terms.sum() - terms[0]) / self.width


def asian_value(dynamics: Dynamics, product: Asian, tolerance: float) -> Reference:
    recursion = _Recursion(dynamics, product, tolerance)
    return refine(recursion.plan, METHOD, tolerance, recursion.scale, product.dates)

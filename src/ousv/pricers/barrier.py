"""Discretely monitored barrier options, by pushing the surviving density forward in Fourier space.

x is the log price less the log barrier. Each date applies the lattice's transition, then the barrier as a
Hilbert transform. Calls are priced in shares (weight S^1) and puts in strikes, so that every payoff lies
between 0 and 1. The other knock follows from in + out = European.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ousv.errors import AccuracyError
from ousv.memory import cached_property
from ousv.pricers.lattice import AnyLattice, Lattice, first_density, join, lattice_for, split
from ousv.pricers.payoff_transform import log_ratio
from ousv.pricers.refinement import Pass, refine, tail_probability
from ousv.pricers.sinh_grid import SinhGrid
from ousv.products import Barrier
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics, sample_dates
from ousv.transforms.law import StepLaw, envelope

METHOD = "forward recursion: Hilbert transform in log price, trapezoid rule in volatility"

_FIRST_DT = 0.085
_FREQUENCY_GROWTH = 1.3
_DENSITY_GROWTH = 1.25
_MAX_FREQUENCIES = 3000
# From |rho| = 0.97 on, fading out what a lattice cannot resolve converges faster than resolving it.
_NARROWEST = 0.25
# Until |rho| nears 0.5, the waves that alias are too weak to need a finer lattice.
_WIDEST = 0.88
# Four frequencies to the octave, over all that a float can tell apart across the extent.
_OCTAVES = 2.0 ** np.arange(1, 50, 0.25)


class Recursion:
    def __init__(self, dynamics: Dynamics, product: Barrier, european: float, tolerance: float) -> None:
        self.dynamics, self.product, self.european = dynamics, product, european
        model = dynamics.model
        self.tilt = 1.0 if product.right == "call" else 0.0
        self.side = 1.0 if product.direction == "down" else -1.0
        self.start = float(log_ratio(model.spot, product.barrier))
        self.log_strike = float(log_ratio(product.strike, product.barrier))
        # Growth is taken out of each step, so that the weights stay near probabilities.
        growth = float(dynamics.real_step(self.tilt, product.dates).log_mgf(model.sigma0))
        self.growth = growth / product.dates
        unit = model.spot if product.right == "call" else product.strike
        self.scale = unit * math.exp(growth) * model.discount(product.maturity)
        self.loss = tail_probability(tolerance, self.scale)

        low, high = dynamics.return_range(sample_dates(product.dates, 12), self.loss, self.tilt)
        self.low, self.high = self.start + low, self.start + high
        self.extent = max(-self.low.min(), self.high.max(), 2 * abs(self.start), abs(self.log_strike))
        self.paying = (self.log_strike, math.inf) if product.right == "call" else (-math.inf, self.log_strike)
        alive = (0.0, math.inf) if self.side > 0 else (-math.inf, 0.0)
        self.paying_alive = (max(self.paying[0], alive[0]), min(self.paying[1], alive[1]))

    def settled_knock_out(self) -> float | None:
        """The knock-out's value, where the ranges of the price alone decide it."""
        nearest, farthest = (self.low, self.high) if self.side > 0 else (-self.high, -self.low)
        low, high = self.paying_alive
        if farthest.min() < 0 or max(low, self.low[-1]) >= min(high, self.high[-1]):
            return 0.0
        return self.european if nearest.min() > 0 else None

    @cached_property
    def _probe(self) -> tuple[Any, StepLaw, Lattice]:
        """Frequencies over many octaves, one step at each, and where volatility goes."""
        u = _OCTAVES / self.extent
        return (
            u,
            self.dynamics.step(self.tilt + 1j * u[:, None]),
            Lattice(self.dynamics, self.tilt, 1.0, self.loss),
        )

    def _survival(self, bound: StepLaw) -> Any:
        """How much of each frequency a step with this real exponent leaves, from each date's volatilities."""
        lattice = self._probe[2]
        # The date whose volatility is nearest zero leaves the most, so no sample may miss it.
        quietest = np.hypot(lattice.means, lattice.deviations)[:-1].argmin()
        dates = np.union1d(np.linspace(0, self.product.dates - 1, 64).astype(int), [quietest])
        mean, variance = lattice.means[dates], lattice.deviations[dates] ** 2
        curve = np.minimum(bound.C, 0)
        slope, widening = bound.B + 2 * curve * mean, 1 - 2 * curve * variance
        exponent = bound.log_mgf(mean) + 0.5 * variance * slope**2 / widening - self.growth
        return np.exp(np.minimum(exponent, 0)) / np.sqrt(widening)

    @cached_property
    def _cutoff(self) -> float:
        """Past this, what one step leaves of a jump at the barrier no longer matters to the price."""
        u, step, _ = self._probe
        left = self._survival(envelope(step))
        # The jump's transform and the value's each fall like 1 / u.
        weight = self.product.dates * left.mean(axis=1) / np.maximum(u * self.extent / 30, 1)
        return float(u[weight > self.loss].max(initial=u[0]))

    def is_erratic(self) -> bool:
        """Whether drift carries jumps away from the barrier unsmoothed, to where the grid is coarse."""
        u, step, _ = self._probe
        left = self._survival(StepLaw(*(np.real(part) for part in step)))
        drift = abs(self.dynamics.model.growth(self.dynamics.grid.interval))
        return bool((left[u * drift > 3] > 0.1).any())

    def plan(self, frequency_level: float, volatility_level: int) -> Pass:
        # Given the price's move, volatility's is narrower by this factor.
        narrowing = math.sqrt(1 - self.dynamics.model.rho**2)
        density = first_density(self.dynamics, self.loss) * max(_WIDEST / max(narrowing, _NARROWEST), 1)
        density *= _DENSITY_GROWTH**volatility_level
        lattice = lattice_for(self.dynamics, self.tilt, density, self.loss, fades=narrowing < _NARROWEST)
        finer = _FREQUENCY_GROWTH**frequency_level
        grid = SinhGrid(self.extent, self._cutoff * finer, _FIRST_DT / finer)
        count = len(grid.u)
        work = lattice.work(count, 10 + count / 15) + count**2 * (20 + self.product.dates / 2)
        work = work if count <= _MAX_FREQUENCIES else math.inf
        return Pass(
            count,
            int(lattice.sizes.max()),
            work,
            partial(self._run, lattice, grid),
            lambda: self._run(lattice.shifted(), grid),
        )

    def _run(self, lattice: AnyLattice, grid: SinhGrid) -> float:
        product, z = self.product, self.tilt + 1j * grid.u
        transition = lattice.transition(z, -self.growth)
        start = grid.wave(self.start)
        density = transition.forward(0, split(start[None]))
        for date in range(1, product.dates):
            density = transition.forward(date, grid.restrict(density, self.side))
        survivors = join(density.sum(axis=0))
        knock_out = self.scale * grid.expected_payoff(
            survivors, *self.paying_alive, self.log_strike, product.sign
        )
        if self.side * self.start > 0:
            # Paths that stay far from the barrier are in both terms, so the grid need not resolve them.
            exponent = lattice.dynamics.log_mgf(z, product.dates)
            everyone = start * np.exp(exponent - self.growth * product.dates)
            on_grid = self.scale * grid.expected_payoff(everyone, *self.paying, self.log_strike, product.sign)
            knock_out += self.european - on_grid
        return self.from_knock_out(knock_out)

    def from_knock_out(self, knock_out: float) -> float:
        return knock_out if self.product.knock == "out" else self.european - knock_out


def barrier_value(dynamics: Dynamics, product: Barrier, european: Reference, tolerance: float) -> Reference:
    """`european` is the same option without its barrier, to a small part of the tolerance."""
    tolerance -= european.error
    recursion = Recursion(dynamics, product, european.value, tolerance)
    if (knock_out := recursion.settled_knock_out()) is not None:
        error = european.error + 8 * recursion.loss * recursion.scale
        return Reference(recursion.from_knock_out(knock_out), error, "tail bounds decide the barrier")
    if not math.isfinite(recursion.extent):
        raise AccuracyError("the price's tails are too heavy for the barrier's grid; no value was reached")
    try:
        result = refine(
            recursion.plan, METHOD, tolerance, recursion.scale, product.dates, recursion.is_erratic()
        )
    except AccuracyError as refusal:
        if refusal.error is not None:
            refusal.error += european.error
        raise
    value = min(max(result.value, 0.0), european.value)
    return Reference(value, result.error + european.error, METHOD, result.settings)

"""Discretely monitored barrier options, by pushing the surviving density forward in Fourier space.

x is the log price less the log of a barrier. Each date applies the lattice's transition, and then the barrier
as a Hilbert transform on a sinh grid. Calls are priced in shares (weight S^1) and puts in strikes, so that
every payoff lies between 0 and 1. The other knock follows from in + out = European.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ousv.core.errors import AccuracyError
from ousv.core.grid import TimeGrid
from ousv.core.memory import cached_property
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray
from ousv.products import Barrier, European
from ousv.products.reference import values_under
from ousv.quadrature.lattice import TrapezoidLattice
from ousv.quadrature.payoff_transform import log_ratio
from ousv.quadrature.ranges import path_range
from ousv.quadrature.refinement import CUTS, tail_probability
from ousv.quadrature.scores import Units, scores, spot_scores
from ousv.quadrature.sinh_grid import SinhGrid, TwoBarrierGrid
from ousv.quadrature.transition import Transition
from ousv.quadrature.volatility import ABSORBED, DISCONTINUOUS, AnyLattice, refine_recursion
from ousv.transforms.bridge import deviation
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import StepLaw, envelope

METHOD = "forward recursion: Hilbert transform in log price"
DECIDED = "tail bounds decide the barrier"

# A first guess at a sinh grid, fitted to the paper's barrier with 12 to 520 dates: 1 / dt is the digits
# wanted, and this share more for each deviation of one return that the spot and barriers span.
_FINER_PER_DEVIATION, _MOST_DEVIATIONS, _COARSEST_DT = 0.13, 13, 0.085
# While volatility is near zero the log price drifts by -rho xi / 2, which may carry a barrier's jump into the
# surviving range, little smoothed. 1 / dt must then grow with the slope rho / sqrt(1 - rho^2), up to a cap.
_FINER_PER_SLOPE, _MORE_DIGITS, _STEEPEST = 1.4, 7, 1.5
# Volatility nears zero if its mean comes within this many deviations of it.
_NEAR_ZERO = 2.5
# The cut-off is a generous bound, so the coarsest grid stops at this share of it.
_FIRST_CUTOFF, _FREQUENCY_GROWTH = 0.6, 1.25
# Four frequencies to the octave, over all that a float can tell apart across the extent.
_OCTAVES = 2.0 ** np.arange(1, 50, 0.25)
# Of a Greek's tolerance, for that of the option without its barrier.
_EUROPEAN_SHARE = 0.1

Range = tuple[float, float]


class Recursion:
    """For options that differ only in strike and knock. `europeans` are their values without the barrier.

    `magnification` is how much more than a value an output may lose where a tail is cut.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        options: Sequence[Barrier],
        europeans: ArrayLike,
        tolerance: float,
        magnification: float = 1.0,
    ) -> None:
        model, first = dynamics.model, options[0]
        self.dynamics, self.europeans, self.tolerance = dynamics, np.asarray(europeans), tolerance
        self.dates, self.sign, self.tilt = dynamics.grid.dates, first.sign, float(first.right == "call")
        self.watched = self.dates if first.watches_maturity else self.dates - 1
        self.knocks_out = np.array([option.knock == "out" for option in options])
        strikes = np.array([option.strike for option in options])
        forward = model.spot * math.exp(dynamics.growths[-1])
        self.units = model.discount(first.maturity) * np.where(self.tilt, forward, strikes)
        # A scheme's mean price may pass the forward.
        excess = (
            dynamics.real_step(self.tilt, self.dates).log_mgf(model.sigma0) - self.tilt * dynamics.growths[-1]
        )
        self.scale = magnification * float(self.units.max()) * math.exp(max(excess, 0))
        self.loss = tail_probability(tolerance, self.scale)
        self.tail_error = CUTS * self.loss * self.scale

        low, high = path_range(dynamics, self.loss, self.tilt)
        lower, upper = self._levels_in_reach(first, low, high)
        origin = lower or upper
        self.start, self.log_strikes = float(log_ratio(model.spot, origin)), log_ratio(strikes, origin)
        self.low, self.high = self.start + low, self.start + high
        self.alive = (0.0 if lower else -math.inf, float(log_ratio(upper, origin)))
        self.is_double = math.isfinite(self.alive[1] - self.alive[0])
        # The density is rough at these points, and a grid must span its tails from each of them.
        rough = [self.start, *(self.alive if self.is_double else [0.0])]
        origins = rough if self.is_double else [0.0]
        ends = [self.low.min(), self.high.max(), *self.log_strikes]
        self.spread = max(rough) - min(rough)
        self.extent = max(max(ends) - min(origins), max(origins) - min(ends), 2 * self.spread)

    def _levels_in_reach(self, option: Barrier, low: Array, high: Array) -> Range:
        """Of two barriers, one that no path reaches is dropped."""
        (lower, upper), spot = option.levels, self.dynamics.model.spot
        if option.direction != "both":
            return lower, upper
        if high[: self.watched].max(initial=-math.inf) < log_ratio(upper, spot):
            return lower, math.inf
        return (0.0, upper) if low[: self.watched].min() > log_ratio(lower, spot) else (lower, upper)

    def paying(self, log_strike: float, survivors_only: bool) -> Range:
        low, high = (log_strike, math.inf) if self.sign > 0 else (-math.inf, log_strike)
        if survivors_only and self.watched == self.dates:
            return max(low, self.alive[0]), min(high, self.alive[1])
        return low, high

    def payoffs(self, grid: SinhGrid, survivors_only: bool) -> ComplexArray:
        """Each option's transform, in its units."""
        rows = [grid.payoff(*self.paying(k, survivors_only), k, self.sign) for k in self.log_strikes.tolist()]
        return np.array([unit * row for unit, row in zip(self.units, rows, strict=True)])

    def surviving_share(self, index: int) -> int | None:
        """That knock-out over its European, where the ranges of the price alone decide it."""
        (lower, upper), lows, highs = self.alive, self.low[: self.watched], self.high[: self.watched]
        low, high = self.paying(self.log_strikes[index], survivors_only=True)
        if ((highs < lower) | (lows > upper)).any() or max(low, self.low[-1]) >= min(high, self.high[-1]):
            return 0
        return 1 if ((lows > lower) & (highs < upper)).all() else None

    @cached_property
    def _survey(self) -> tuple[Array, StepLaw, TrapezoidLattice]:
        """Frequencies over many octaves, the shortest interval's law at each, and volatility's moments."""
        u = _OCTAVES / self.extent
        lattice = TrapezoidLattice(self.dynamics, self.tilt, 1.0, self.loss)
        return u, self.dynamics.interval_law(self.tilt + 1j * u[:, None], 0), lattice

    def _attenuation(self, bound: StepLaw) -> Array:
        """The mean of exp(bound.log_mgf(v)) at each frequency, over the volatility v of sampled dates."""
        lattice = self._survey[2]
        # The date whose volatility is nearest zero leaves the most, so no sample may miss it.
        quietest = np.hypot(lattice.means, lattice.deviations)[:-1].argmin()
        dates = np.union1d(np.linspace(0, self.dates - 1, 64).astype(int), [quietest])
        mean, variance = lattice.means[dates], lattice.deviations[dates] ** 2
        curve = np.minimum(bound.C, 0)
        slope, widening = bound.B + 2 * curve * mean, 1 - 2 * curve * variance
        exponent = bound.log_mgf(mean) + 0.5 * variance * slope**2 / widening
        return np.exp(np.minimum(exponent, 0)) / np.sqrt(widening)

    @cached_property
    def _cutoff(self) -> float:
        """The frequency past which a jump at the barrier, smoothed by one step, no longer matters."""
        u, step, _ = self._survey
        left = self._attenuation(envelope(step))
        # The jump's transform and the value's each fall like 1 / u.
        weight = self.dates * left.mean(axis=1) / np.maximum(u * self.extent / 30, 1)
        return float(u[weight > self.loss].max(initial=u[0]))

    def _is_erratic(self) -> bool:
        """Whether drift carries jumps away from the barrier unsmoothed, to where the grid is coarse."""
        u, step, _ = self._survey
        left = self._attenuation(step.real)
        drift = abs(np.diff(self.dynamics.growths)).max()
        return bool((left[u * drift > 3] > 0.1).any())

    @cached_property
    def _first_dt(self) -> float:
        grid, rho, lattice = self.dynamics.grid, self.dynamics.model.rho, self._survey[2]
        sd = deviation(self.dynamics.model, grid.maturity) / math.sqrt(self.dates)
        deviations = min(self.spread / sd if sd else math.inf, _MOST_DEVIATIONS)
        digits = math.log10(CUTS * self.scale / self.tolerance)
        density = max(digits * (1 + _FINER_PER_DEVIATION * deviations), 1 / _COARSEST_DT)
        nears_zero = (abs(lattice.means) < _NEAR_ZERO * lattice.deviations).any()
        if nears_zero and math.isfinite(self.alive[int(rho > 0)]):
            slope = min(math.tan(math.asin(abs(rho))), _STEEPEST)
            density = max(density, _FINER_PER_SLOPE * slope * (digits + _MORE_DIGITS))
        return 1 / density

    def _grid(self, level: float) -> SinhGrid:
        finer = _FREQUENCY_GROWTH**level
        terms = self.extent, _FIRST_CUTOFF * self._cutoff * finer, self._first_dt / finer, self.start
        if self.is_double:
            return TwoBarrierGrid(*terms, width=self.alive[1])
        return SinhGrid(*terms, side=1.0 if self.alive[0] == 0 else -1.0)

    @property
    def uses_european(self) -> bool:
        """If so, the grid's error on the European is subtracted from the knock-out, as for a control.

        Paths that stay far from the barrier are then in both terms, so a sinh grid need not resolve them.
        """
        return not self.is_double and self.alive[0] < self.start < self.alive[1]

    def values(self, lattice: AnyLattice, grid: SinhGrid) -> Array:
        z, start = self.tilt + 1j * grid.u, grid.initial()
        transition = lattice.transition(z)
        density = transition.forward(0, start[..., None, :])
        for date in range(1, self.dates):
            density = transition.forward(date, grid.restrict(density))
        knock_outs = grid.expectation(density.sum(axis=-2), self.payoffs(grid, survivors_only=True))
        if self.uses_european:
            exponent = lattice.dynamics.log_mgf(z, self.dates) - self.tilt * self.dynamics.growths[-1]
            everyone = start * np.exp(exponent)
            knock_outs += self.europeans - grid.expectation(
                everyone, self.payoffs(grid, survivors_only=False)
            )
        return np.where(self.knocks_out, knock_outs, self.europeans - knock_outs)

    def first_step(
        self, units: Units, lattice: AnyLattice, grid: SinhGrid, steps: Transition, later: ComplexArray
    ) -> Array:
        """The Greeks, from a value function that has gone backward as far as the first date."""
        z = self.tilt + 1j * grid.u
        today, slope = np.conj(units.first_step(lattice, steps, z.conj(), later))
        derivatives = [*(score * today for score in spot_scores(z, self.dynamics.model.spot)), slope]
        return units.weights * grid.expectation(grid.initial(), np.array(derivatives))

    def greeks(self, units: Units, lattice: AnyLattice, grid: SinhGrid) -> Array:
        """Of one option, by the transpose of `values`. `europeans` then holds Greeks, in those units."""
        model, z = self.dynamics.model, self.tilt + 1j * grid.u
        steps, payoff = lattice.transition(z.conj()), self.payoffs(grid, survivors_only=True)[0]
        value = payoff.conj()[..., None, :].repeat(int(lattice.sizes[-1]), axis=-2)
        for date in range(self.dates - 1, 0, -1):
            value = grid.restrict_values(steps.backward(date, value))
        knock_out = self.first_step(units, lattice, grid, steps, value)
        if self.uses_european:
            law = self.dynamics.step(z, self.dates).drifted(-self.tilt, self.dynamics.growths[-1])
            everyone = np.exp(law.log_mgf(model.sigma0)) * scores(z, law, model.spot, model.sigma0)
            on_grid = grid.expectation(self.payoffs(grid, survivors_only=False), grid.initial() * everyone)
            knock_out += self.europeans - units.weights * on_grid
        return knock_out if self.knocks_out[0] else self.europeans - knock_out

    def refined(self, run: Callable[[AnyLattice, SinhGrid], Array]) -> list[Reference]:
        if not math.isfinite(self.extent):
            raise AccuracyError(
                "the price's tails are too heavy for the barrier's grid; no value was reached"
            )
        levels = [level for level in self.alive if math.isfinite(level)]
        pays_at_a_barrier = (self.sign * np.subtract.outer(levels, self.log_strikes) > 0).any()
        roughness = (DISCONTINUOUS if pays_at_a_barrier else ABSORBED)._replace(erratic=self._is_erratic())
        return refine_recursion(
            self._grid, run, self.dynamics, METHOD, self.tolerance, self.scale, self.tilt, roughness
        )


def barrier_values(dynamics: Dynamics, options: Sequence[Barrier], tolerance: float) -> list[Reference]:
    """Of options that differ only in strike and knock."""
    try:
        europeans = values_under(dynamics, [European.like(option) for option in options], tolerance / 4)
    except AccuracyError as refusal:
        # What it reached is no value of the barrier.
        raise type(refusal)(f"for the option without its barrier, {refusal}") from None
    if options[0].is_knocked(dynamics.model.spot):
        worthless = Reference(0.0, 0.0, "the barrier is hit already")
        return [
            each if one.knock == "in" else worthless for one, each in zip(options, europeans, strict=True)
        ]
    inherited, values = max(one.error for one in europeans), [one.value for one in europeans]
    recursion = Recursion(dynamics, options, values, tolerance - inherited)
    results, undecided = {}, []
    for index, option in enumerate(options):
        if (share := recursion.surviving_share(index)) is None:
            undecided.append(index)
            continue
        value = values[index] * (share if option.knock == "out" else 1 - share)
        results[index] = Reference(value, recursion.tail_error, DECIDED)
    if undecided:
        if results:
            rest = [options[index] for index in undecided], [values[index] for index in undecided]
            recursion = Recursion(dynamics, *rest, tolerance - inherited)
        try:
            results |= zip(undecided, recursion.refined(recursion.values), strict=True)
        except AccuracyError as refusal:
            if refusal.error is not None:
                refusal.error += inherited
            raise
    return [
        replace(result, value=min(max(result.value, 0.0), values[index]), error=result.error + inherited)
        for index, result in sorted(results.items())
    ]


def barrier_greeks(dynamics: Dynamics, option: Barrier, tolerances: Array) -> list[Reference]:
    vanilla, one_date = European.like(option), Dynamics(dynamics.model, TimeGrid(option.maturity, 1))
    if option.is_knocked(dynamics.model.spot):
        return [greek.times(option.knock == "in") for greek in vanilla.greeks(one_date, tolerances)]
    european, units = vanilla.greeks(one_date, _EUROPEAN_SHARE * tolerances), Units(dynamics, tolerances)
    in_units = units.weights * [each.value for each in european]
    recursion = Recursion(dynamics, [option], in_units, 1 - _EUROPEAN_SHARE, units.magnification)
    if (share := recursion.surviving_share(0)) is None:
        outputs = recursion.refined(partial(recursion.greeks, units))
    else:
        values = in_units * (share if option.knock == "out" else 1 - share)
        outputs = [Reference(value, recursion.tail_error, DECIDED) for value in values.tolist()]
    pairs = zip(units.greeks(outputs), european, strict=False)
    return [replace(greek, error=greek.error + other.error) for greek, other in pairs]

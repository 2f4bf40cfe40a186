"""Arithmetic Asian options by backward recursion (the recursion quadrature of section 4.2).

With Y_M = R_M and Y_j = R_j + log(1 + exp(Y_{j+1})), the average is S_0 exp(Y_1) / M. The law of Y_j given
the volatility on date j - 1 is held as a Fourier series on a window that moves with the date. Adding R_j is
the lattice's transition; the logarithm is `log_sum`.
The put is priced, since it is bounded, and the call follows by parity. Known fixings lower the strike.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ousv.core.result import Reference, references
from ousv.numerics.arrays import Array, ComplexArray
from ousv.products import Asian
from ousv.quadrature.filon import EPSILON
from ousv.quadrature.log_sum import LogSum
from ousv.quadrature.payoff_transform import antiderivative, log_ratio
from ousv.quadrature.ranges import sample_dates, sample_waits
from ousv.quadrature.refinement import tail_probability
from ousv.quadrature.scores import ROUNDINGS, Units
from ousv.quadrature.transition import Transition
from ousv.quadrature.volatility import AnyLattice, refine_recursion
from ousv.transforms.dynamics import Dynamics

METHOD = "backward recursion: Fourier series in the log sum"
DECIDED = "the mean of the forwards, as the known fixings decide the side"
# Those of the sums and products that make the mean.
_DECIDED_ROUNDINGS = 8

_FREQUENCY_GROWTH = 1.35
_SAMPLED_TERMS = 8


class _Recursion:
    """For options that differ only in strike and right. Each must still be able to end on either side.

    `magnification` is how much more than a value an output may lose where a tail is cut.
    """

    def __init__(
        self, dynamics: Dynamics, options: Sequence[Asian], tolerance: float, magnification: float = 1.0
    ) -> None:
        self.dynamics, self.dates, model = dynamics, dynamics.grid.dates, dynamics.model
        self.average = options[0].fixings(model.spot)
        discount = model.discount(options[0].maturity)
        open_strikes = np.array([option.strike for option in options]) - self.average.known
        self.calls = np.array([option.right == "call" for option in options])
        self.spot_leg, self.strike_legs = discount * self.average.weight * model.spot, discount * open_strikes
        self.log_strikes = log_ratio(open_strikes / self.average.weight * self.dates, model.spot)
        self.scale = magnification * float(np.maximum(self.strike_legs, self._parities(dynamics)).max())
        self.tolerance, self.loss = tolerance, tail_probability(tolerance, self.scale)
        self.lows, self.width = self._windows()
        self.frequencies = self._first_frequencies(tolerance)

    def _parities(self, dynamics: Dynamics) -> Array | float:
        """Each option less its put."""
        if not self.calls.any():
            return 0.0
        return self.calls * (self.spot_leg * np.exp(dynamics.log_forwards()).mean() - self.strike_legs)

    def _windows(self) -> tuple[Array, float]:
        """Where the window of each Y_j starts, j = 1..M, and the width they share.

        exp(Y_j) is at least its first k terms, and those depart from their forwards by no more than some
        return over up to k intervals does.
        """
        growths, dates = self.dynamics.growths, self.dates
        # The waits that are sampled stand for all only over one interval or every one, unless they are equal.
        counts = sample_dates(dates, _SAMPLED_TERMS if self.dynamics.grid.ends is None else 2)
        ranges = np.array(
            [
                self.dynamics.return_range(np.minimum(counts, dates - wait), self.loss, wait=wait)
                for wait in sample_waits(self.dynamics)
            ]
        )
        down, up = np.minimum.accumulate(ranges[:, 0].min(axis=0)), ranges[:, 1].max()
        tails = np.append(np.logaddexp.accumulate(growths[:0:-1])[::-1], -np.inf)
        centres, beyond = tails[:-1] - growths[:-1], np.minimum(np.arange(dates) + counts[:, None], dates)
        first_terms = centres + np.log1p(-np.exp(np.minimum(tails[beyond] - tails[:-1], -EPSILON)))
        # The last dates' laws are spikes, and the filter smears them: keep those clear of the edge.
        clearance = 0.5 * min(up, -down[-1])
        lows = np.maximum(centres + down[-1], (first_terms + down[:, None]).max(axis=0) - clearance)
        return lows, float((centres + up - lows).max())

    def _first_frequencies(self, tolerance: float) -> float:
        """A first guess, which only saves passes.

        The average is about as smooth as the price a third of the way in, and more dates or a wider window
        take more terms.
        """
        counts = np.geomspace(24, 400, 30)
        u = 2 * math.pi / self.width * counts
        exponent = self.dynamics.step(1j * u, -(-self.dates // 3)).log_mgf(self.dynamics.model.sigma0)
        needed = self.scale * np.exp(exponent.real) / u > tolerance
        per_digit = max(6.7 * self.dates**0.1, 2.4 * min(self.width, 7))
        return max(1.2 * float(counts[needed].max(initial=counts[0])), -math.log10(self.loss) * per_digit)

    def _grid(self, level: float) -> LogSum:
        return LogSum(math.ceil(self.frequencies * _FREQUENCY_GROWTH**level), self.width, self.lows)

    def _from_second_date(self, steps: Transition, nodes: int, log_sum: LogSum) -> ComplexArray:
        """E[exp(-i u (Y_1 - R_1))] on the nodes of date 1."""
        series = np.tile(log_sum.damping + 0j, (nodes, 1))
        for date in range(self.dates - 1, 0, -1):
            series = log_sum.apply(date, steps.backward(date, series))
        return series

    def values(self, lattice: AnyLattice, log_sum: LogSum) -> Array:
        steps = lattice.transition(np.multiply(-1j, log_sum.u))
        series = steps.backward(0, self._from_second_date(steps, int(lattice.sizes[-1]), log_sum))[0]
        puts = [self._put(log_sum.u, series, log_strike) for log_strike in self.log_strikes]
        return self.strike_legs * puts + self._parities(lattice.dynamics)

    def greeks(self, units: Units, lattice: AnyLattice, log_sum: LogSum) -> Array:
        """Of one option. Its put is homogeneous in the spot and the strike that the known fixings leave."""
        u, spot, k, strike_leg = log_sum.u, self.dynamics.model.spot, self.log_strikes[0], self.strike_legs[0]
        steps = lattice.transition(z := np.multiply(-1j, u))
        later = self._from_second_date(steps, int(lattice.sizes[-1]), log_sum)
        series, slope = units.first_step(lattice, steps, z, later)
        low, high = self._paying_range(k)
        below = np.multiply(np.exp(z * (low + high) / 2), np.sinc(u * (high - low) / (2 * math.pi)))
        chance = (high - low) * self._expectation(series, below)
        density = self._expectation(series, np.exp(z * k)) if high == k else 0.0
        # The spot's own fixing lowers the discounted strike at this rate.
        lowering = self.spot_leg / spot * self.average.spot_weight / self.average.weight
        delta = strike_leg / spot * (self._put(u, series, k) - chance) - lowering * chance
        if self.calls[0]:
            delta += lowering + self.spot_leg / spot * np.exp(self.dynamics.log_forwards()).mean()
        gamma = density / strike_leg * (strike_leg / spot + lowering) ** 2
        return units.weights * [delta, gamma, strike_leg * self._put(u, slope, k)]

    def _expectation(self, series: ComplexArray, transform: ComplexArray) -> float:
        """E[f(Y_1)], from E[exp(-i u Y_1)] and the integral of exp(-i u y) f(y) over the window."""
        terms = (series.conj() * transform).real
        return float(2 * terms.sum() - terms[0]) / self.width

    def _paying_range(self, log_strike: float) -> tuple[float, float]:
        low = self.lows[0]
        return low, min(max(log_strike, low), low + self.width)

    def _put(self, u: Array, series: ComplexArray, log_strike: float) -> float:
        """Per unit of strike."""
        low, high = self._paying_range(log_strike)
        if high == low:
            return 0.0
        upper, lower = (
            antiderivative(u, x, np.exp(-1j * u * x), math.exp(x - log_strike), -1) for x in (high, low)
        )
        return self._expectation(series, upper - lower)

    def refined(self, run: Callable[[AnyLattice, LogSum], Array]) -> list[Reference]:
        return refine_recursion(self._grid, run, self.dynamics, METHOD, self.tolerance, self.scale)


def _decided_value(option: Asian, dynamics: Dynamics, _: float) -> Reference:
    model, average = dynamics.model, option.fixings(dynamics.model.spot)
    mean = average.known + average.weight * model.spot * float(np.exp(dynamics.log_forwards()).mean())
    discount = model.discount(option.maturity)
    exponents = _DECIDED_ROUNDINGS + abs(dynamics.growths).max() + abs(math.log(discount))
    rounding = EPSILON * exponents * discount * max(mean, option.strike)
    return Reference(discount * max(option.sign * (mean - option.strike), 0.0), rounding, DECIDED)


def asian_values(dynamics: Dynamics, options: Sequence[Asian], tolerance: float) -> list[Reference]:
    """Of options that differ only in strike and right."""
    results = {
        option: dynamics.settled(partial(_decided_value, option), tolerance)
        for option in options
        if option.is_decided(dynamics.model.spot)
    }
    if rest := [option for option in options if option not in results]:
        recursion = _Recursion(dynamics, rest, tolerance)
        results |= zip(rest, recursion.refined(recursion.values), strict=True)
    return [results[option] for option in options]


def asian_greeks(dynamics: Dynamics, option: Asian, tolerances: Array) -> list[Reference]:
    model = dynamics.model
    if not option.is_decided(model.spot):
        units = Units(dynamics, tolerances)
        recursion = _Recursion(dynamics, [option], 1.0, units.magnification)
        return units.greeks(recursion.refined(partial(recursion.greeks, units)))
    average = option.fixings(model.spot)
    per_spot = average.spot_weight + average.weight * np.exp(dynamics.growths[1:]).mean()
    pays = (average.known >= option.strike) == (option.right == "call")
    values = np.array([option.sign * pays * model.discount(option.maturity) * per_spot, 0, 0])
    return references(values, ROUNDINGS * EPSILON * abs(values), DECIDED)

"""The transition of any scheme, from its step alone.

A scheme is a Markov chain in volatility, so f(v) -> E[exp(z R) f(w) | v] is a matrix once f is known by its
values at Chebyshev nodes. The model's own law still sets the ranges of price and volatility: it is the guide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from ousv.core.errors import AccuracyError
from ousv.core.memory import cached_property
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray, IndexArray, Indices, Numbers
from ousv.transforms.bridge import mean_square, transition, volatility_range
from ousv.transforms.dynamics import CIRCLE, Dynamics
from ousv.transforms.step_quadrature import OneStep, StepQuadrature

# At density 1: the rule's spacing in a draw, and the nodes when volatility varies little.
_SPACING, _NODES = 0.65, 12
_DENSITY_GROWTH = 1.25
_VOLATILITY_SDS = 7.0
# Caps, past which simulation is quicker. A unit of work is roughly a nanosecond.
_MOST_NODES, _MOST_POINTS, _MOST_WORK = 160, 2e6, 2e9
_MOST_VALUES_AT_ONCE, _MOST_WEIGHTS = 2e6, 1e7
# Refinement gives up once the error is this many times the tolerance and has stopped halving.
_HOPELESS = 30
# Factors on the guide's xi, tried in turn.
_WIDENINGS = (1, 1.4, 2, 3)


@dataclass(frozen=True, eq=False)
class Collocation(Dynamics):
    """Node 0 is sigma0, which no step leads back to. `density` scales the nodes and the rule's points.

    `steps` has one for each of the grid's lengths.
    """

    closed_form = False
    wider = 1.2
    __eq__, __hash__ = object.__eq__, object.__hash__

    steps: tuple[OneStep, ...] = field(default=(), repr=False)
    density: float = 1.0
    # A step with a kink converges slowly and erratically, so its error needs a wider margin.
    may_kink: bool = False

    @cached_property
    def _box(self) -> tuple[float, float]:
        """The centre and half-width of volatility's range, under the weights 1 and S."""
        model, last = self.model, self.real_step(1.0, self.grid.dates)
        low, high = volatility_range(model, 0, self.grid.maturity, _VOLATILITY_SDS)
        mean, reach = float(last.mean(model.sigma0)), _VOLATILITY_SDS * math.sqrt(last.nu2)
        low, high = min(low, mean - reach), max(high, mean + reach)
        return (low + high) / 2, (high - low) / 2 + 0.05 * abs(model.sigma0 - model.theta) + 1e-6

    @cached_property
    def nodes(self) -> Array:
        # Values vary most where volatility nears zero, so a range that is wide for its level needs more.
        spread = transition(self.model, self.grid.maturity)[1]
        level = math.sqrt(mean_square(self.model, self.grid.maturity)) or 1.0
        count = math.ceil(_NODES * self.density * (1 + 2 * spread / level))
        return np.append(self.model.sigma0, self._box[0] + self._box[1] * chebyshev.chebpts1(count))

    @property
    def _starts(self) -> Array:
        return self.nodes[: 1 if self.grid.steps == 1 else None]

    @cached_property
    def _points(self) -> int:
        return len(self._starts) * sum(step.points(_SPACING / self.density) for step in self.steps)

    def work(self, frequencies: float) -> float:
        powers = len(self.steps) * len(self.nodes) ** 3 * math.log2(self.grid.substeps)
        work, most_work = frequencies * (3 * self._points + powers), min(_MOST_WORK, self.most_work)
        if len(self.nodes) > _MOST_NODES or self._points > _MOST_POINTS or work > most_work:
            raise AccuracyError("quadrature over the scheme's draws would pass its cap on work")
        return work

    def _quadrature(self, step: OneStep) -> tuple[StepQuadrature, Array]:
        """And the weight of each node in the value at each end, as (starts, ends, nodes)."""
        rule = StepQuadrature(step, self._starts, _SPACING / self.density)
        if len(self.steps) * rule.ends.size * len(self.nodes) > _MOST_WEIGHTS:
            raise AccuracyError("quadrature over the scheme's draws would pass its cap on memory")
        (centre, reach), degree = self._box, len(self.nodes) - 2
        to_series = np.linalg.inv(chebyshev.chebvander((self.nodes[1:] - centre) / reach, degree))
        series = chebyshev.chebvander(((rule.ends - centre) / reach).clip(-1, 1), degree)
        return rule, series @ to_series * rule.weights[:, None]

    @cached_property
    def _quadratures(self) -> list[tuple[StepQuadrature, Array]]:
        return [self._quadrature(step) for step in self.steps]

    def matrices(self, z: Numbers) -> ComplexArray:
        """Over one interval, net of carry, as (the grid's lengths, z, starts, nodes)."""
        z = np.ravel(z)
        self.work(len(z))
        matrices = np.zeros((len(self.steps), len(z), len(self._starts), len(self.nodes)), complex)
        for kind, (rule, interpolation) in enumerate(self._quadratures):
            at_once = max(int(_MOST_VALUES_AT_ONCE / rule.ends.size), 1)
            for first in range(0, len(z), at_once):
                some = slice(first, first + at_once)
                re, im = rule.waves(z[some]).transpose(1, 2, 0, 3).copy() @ interpolation
                matrices[kind, some, :, 1:] = (re + 1j * im).transpose(1, 0, 2)
            if self.grid.counts[kind] > 1:
                matrices[kind] = np.linalg.matrix_power(matrices[kind], self.grid.counts[kind])
        return matrices

    def _masses(self, z: Numbers, dates: int, wait: int = 0) -> ComplexArray:
        """(dates + 1, z, nodes): what each node's value counts for in E[exp(z X) f(v)], date by date."""
        matrices = self.matrices(z)
        masses = np.zeros((dates + 1, matrices.shape[1], len(self.nodes)), complex)
        masses[0] = self._occupancy[wait] if wait else np.arange(len(self.nodes)) == 0
        for date, kind in enumerate(self.grid.kinds[wait : wait + dates]):
            masses[date + 1] = (masses[date, :, None, : len(self._starts)] @ matrices[kind])[:, 0]
        growths = self.growths[wait : wait + dates + 1] - self.growths[wait]
        return masses * np.exp(np.outer(growths, z))[:, :, None]

    @cached_property
    def _occupancy(self) -> Array:
        return self._masses(0.0, self.grid.dates)[:, 0].real

    def log_mgf(self, z: Numbers, count: Indices, wait: int = 0) -> ComplexArray:
        """On the branch nearest the model's, which keeps it continuous."""
        guide = 1j * super().log_mgf(z, count, wait).imag
        values = self._masses(z, int(count), wait)[-1].sum(axis=1).reshape(np.shape(z))
        return guide + np.log(values * np.exp(-guide) + 1e-300)

    def path_log_mgf(self, offsets: Array, weights: Array, z: ComplexArray) -> ComplexArray:
        self.work(len(z) * self.grid.dates)
        guide = 1j * super().path_log_mgf(offsets, weights, z).imag
        values = np.ones((len(self.nodes), 1))
        for offset, weight, kind in zip(offsets[::-1], weights[::-1], self.grid.kinds[::-1], strict=True):
            values = self.matrices(offset + weight * z if weight else offset)[kind] @ values
        return guide + np.log(values[:, 0, 0] * np.exp(-guide) + 1e-300)

    def log_forwards(self) -> Array:
        return np.log(self._masses(1.0, self.grid.dates)[1:, 0].real.sum(axis=1))

    def volatility_moments(self) -> tuple[Array, Array]:
        means = self._occupancy[1:] @ self.nodes
        return means, (self._occupancy[1:] * (self.nodes - means[:, None]) ** 2).sum(axis=1).clip(0)

    @cached_property
    def _squares(self) -> Array:
        """E[R^2 | v] as (intervals, nodes), by Cauchy's formula on a circle that is small for any node."""
        drifts = np.diff(self.growths)[:, None]
        radius = 0.1 / (abs(self.nodes).max() * math.sqrt(self.grid.lengths[-1]) + abs(drifts).max())
        circle = CIRCLE[::2, None]
        values = self.matrices(radius * circle).sum(axis=3)
        total, mean, half_square = (
            (values / circle**power).mean(axis=1).real[self.grid.kinds] / radius**power for power in range(3)
        )
        return 2 * half_square + (2 * mean + drifts * total) * drifts

    def squared_returns(self) -> tuple[Array, float]:
        return (self._occupancy[:-1] * self._squares).sum(axis=1), 1e-13 * float(abs(self._squares).max())

    def next_squared_return(self, z: Numbers, counts: IndexArray) -> tuple[ComplexArray, ComplexArray]:
        guide, rows = 1j * super().log_mgf(z, counts).imag, counts.ravel()
        masses = self._masses(z, int(counts.max()))[rows]
        return guide, (masses @ self._squares[rows, :, None])[:, :, 0] * np.exp(-guide)

    @np.errstate(all="ignore")
    def _is_guided(self) -> bool:
        (means, variances), (centre, reach) = self.volatility_moments(), self._box
        inside = abs(means - centre) + _VOLATILITY_SDS / self.wider * np.sqrt(variances) < 0.999 * reach
        guide = Dynamics(self.model, self.grid).squared_returns()[0].sum()
        return bool(inside.all() and self.squared_returns()[0].sum() <= self.wider**2 * guide)

    @cached_property
    def guided(self) -> "Collocation":
        """With the guide's xi raised until its ranges hold the scheme's paths."""
        for widening in _WIDENINGS:
            wider = replace(self, model=replace(self.model, xi=min(widening * self.model.xi, 100)))
            if wider._is_guided():
                return wider
        raise AccuracyError("the scheme strays too far from the model for quadrature over its draws")

    @cached_property
    def _finer(self) -> "Collocation":
        return replace(self, density=self.density * _DENSITY_GROWTH)

    def settled(self, pricer: Callable[[Dynamics, float], Reference], tolerance: float) -> Reference:
        """Three densities in a row must agree, since a step with kinks converges erratically."""
        dynamics, values, errors = self, [], [math.inf]
        while True:
            result = pricer(dynamics, tolerance / 8)
            values.append(result.value)
            if len(values) >= 3:
                earlier, last = abs(np.diff(values[-3:]))
                errors.append(result.error + max((4 if self.may_kink else 2) * last, earlier / 2))
                if errors[-1] <= tolerance:
                    return replace(result, error=float(errors[-1]))
                if errors[-1] > max(_HOPELESS * tolerance, errors[-2] / 2):
                    raise AccuracyError(f"quadrature over the scheme's draws stalls at {errors[-1]:.0e}")
            dynamics = dynamics._finer

"""What a pricer needs to know of a process: its transition over whole monitoring intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.grid import TimeGrid
from ousv.core.memory import cached_property, remembered
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray, IndexArray, Indices, Numbers
from ousv.transforms.law import STEPS_AT_ONCE, StepLaw, chain
from ousv.transforms.riccati import exact_step, explosion_time

_ORDERS = 2.0 ** np.concatenate([np.arange(-30, -4), np.arange(-4, 12, 0.25), np.arange(12, 30)])
CIRCLE = np.exp(2j * math.pi * (np.arange(32) + 0.5) / 32)


@remembered
def _lifetimes(model: Model, orders: tuple[float, ...]) -> Array:
    return np.array([explosion_time(model, order) for order in orders])


@dataclass(frozen=True)
class Dynamics:
    """The model itself, seen on the dates of a grid. A scheme's transition is a subclass.

    `slack` bounds how far prices under the scheme may be from those under this transition, per unit of the
    price's level. `most_work`, in about nanoseconds, caps each pass of a pricer that must be quick.
    """

    closed_form: ClassVar[bool] = True
    # How many times the model's spread its returns and volatility may have.
    wider: ClassVar[float] = 1.0

    model: Model
    grid: TimeGrid
    slack: float = 0.0
    most_work: float = math.inf

    @property
    def is_exact(self) -> bool:
        return type(self) is Dynamics

    @cached_property
    def growths(self) -> Array:
        """log(forward / spot) at time 0 and on each date."""
        return self.model.growth(self.grid.times)

    def _time(self, count: Indices, start: int) -> float | np.ndarray:
        if self.grid.ends is None:
            return self.grid.lengths[0] * count
        times = self.grid.times
        return times[start + count] - times[start]

    def interval_law(self, z: Numbers, kind: Indices) -> StepLaw:
        """Over one interval of the grid's length `kind`, net of carry; z and kind broadcast."""
        return exact_step(self.model, z, np.array(self.grid.lengths)[kind])

    def _net_step(self, z: Numbers, count: Indices, start: int) -> StepLaw:
        return exact_step(self.model, z, self._time(count, start))

    def _net_real_step(self, orders: float | Array, count: Indices, start: int) -> StepLaw:
        lifetimes = _lifetimes(self.model, tuple(np.ravel(orders).tolist())).reshape(np.shape(orders))
        with np.errstate(all="ignore"):
            step = self._net_step(orders, count, start).real
        return step._replace(A=np.where(self._time(count, start) < lifetimes, step.A, np.nan))

    def step(self, z: Numbers, count: Indices = 1, start: int = 0) -> StepLaw:
        """Over `count` >= 1 intervals from date `start`; z and count broadcast."""
        return self._net_step(z, count, start).drifted(z, self.growths[start + count] - self.growths[start])

    def real_step(self, orders: float | Array, count: Indices = 1, start: int = 0) -> StepLaw:
        """`step` at real z, with NaN for A wherever that moment is infinite."""
        growth = self.growths[start + count] - self.growths[start]
        return self._net_real_step(orders, count, start).drifted(orders, growth)

    def log_mgf(self, z: Numbers, count: Indices, wait: int = 0) -> np.ndarray:
        """log E[exp(z R)] for the log return over `count` intervals, after waiting `wait` of them."""
        step = self.step(z, count, wait)
        return (self.real_step(0.0, wait).then(step) if wait else step).log_mgf(self.model.sigma0)

    def path_law(self, offsets: Array, weights: Array, z: ComplexArray) -> StepLaw:
        """Over all the intervals, net of carry, where interval j has the order offsets[j] + weights[j] z."""
        dates, kinds = self.grid.dates, self.grid.kinds
        if dates == 1:
            return self.interval_law(offsets[0] + weights[0] * z, 0)
        blocks = np.array_split(np.arange(dates)[:, None], min(dates, 1 + dates * len(z) // STEPS_AT_ONCE))
        laws = (chain(self.interval_law(offsets[j] + weights[j] * z, kinds[j])) for j in blocks)
        return reduce(StepLaw.then, laws)

    def path_log_mgf(self, offsets: Array, weights: Array, z: ComplexArray) -> ComplexArray:
        return self.path_law(offsets, weights, z).log_mgf(self.model.sigma0)

    def log_forwards(self) -> Array:
        """log E[S_j / S_0] on each date."""
        return self.real_step(1.0, np.arange(1, self.grid.dates + 1)).log_mgf(self.model.sigma0)

    @cached_property
    def _volatility_laws(self) -> StepLaw:
        return self.real_step(0.0, np.arange(1, self.grid.dates + 1))

    def volatility_moments(self) -> tuple[Array, Array]:
        """Volatility's mean and variance on each date."""
        return self._volatility_laws.mean(self.model.sigma0), self._volatility_laws.nu2

    def mean_totals(self) -> tuple[float, float]:
        """The expected sums, over a scheme's steps, of the return's conditional mean and variance."""
        raise AccuracyError("this transition has only the law of the return itself")

    @cached_property
    def _return_moments(self) -> tuple[Array, Array, float]:
        """The mean and variance of each length's net return as quadratics in v, and their rounding error.

        Each is (lengths, 3), constant first. They are derivatives at z = 0, taken by Cauchy's formula well
        inside the strip.
        """
        radii, longest = 0.5 ** np.arange(1, 30), int(self.grid.kinds.argmax())
        inside = np.isfinite(self.real_step(np.outer([4, -4], radii), 1, longest).A).all(axis=0)
        if not inside.any():
            raise AccuracyError("the returns' tails are too heavy for float64; no value was reached")
        radius, kinds = radii[inside.argmax()], np.arange(len(self.grid.lengths))
        exponent = np.stack(self.interval_law(radius * CIRCLE, kinds[:, None])[:3], axis=1)
        mean = (exponent / CIRCLE).mean(axis=2).real / radius
        variance = 2 * (exponent / CIRCLE**2).mean(axis=2).real / radius**2
        return mean, variance, float(4 * np.finfo(float).eps * abs(exponent[:, 0]).max() / radius**2)

    @cached_property
    def square_quartics(self) -> Array:
        """E[R^2 | v] over each interval as a quartic in v: (5, dates), constant first."""
        (a, b, c), variance = (moment[self.grid.kinds].T for moment in self._return_moments[:2])
        a = a + np.diff(self.growths)
        quartics = np.array([a * a, 2 * a * b, b * b + 2 * a * c, 2 * b * c, c * c])
        quartics[:3] += variance
        return quartics

    def squared_returns(self) -> tuple[Array, float]:
        """E[R^2] over each interval, and the rounding error of one."""
        means, variances = self.volatility_moments()
        at_starts = np.append(self.model.sigma0, means[:-1]), np.append(0, variances[:-1])
        return normal_mean(self.square_quartics, *at_starts), self._return_moments[2]

    def next_squared_return(self, z: Numbers, counts: IndexArray) -> tuple[ComplexArray, ComplexArray]:
        """E[exp(z X) R^2] as (exponent, factor), for the return X over `counts` intervals and the next, R."""
        step, v = self.step(z, counts), self.model.sigma0
        return step.log_mgf(v), normal_mean(self.square_quartics[:, counts], step.mean(v), step.nu2)

    def settled(self, pricer: Callable[["Dynamics", float], Reference], tolerance: float) -> Reference:
        """`pricer(dynamics, tolerance)`, with any error of the transition itself in its error."""
        return pricer(self, tolerance)

    def return_range(
        self, counts: Indices, probability: float, tilt: float = 0, wait: int = 0
    ) -> tuple[Array, Array]:
        """Chernoff bounds on the net return over each of `counts` intervals, after waiting `wait` of them.

        Each bound is passed with at most that probability, under the weight S^tilt.
        """
        orders = np.concatenate([[0], -_ORDERS, _ORDERS])[:, None]
        with np.errstate(all="ignore"):
            step = self._net_real_step(tilt + orders, np.asarray(counts), wait)
            if wait:
                step = self._net_real_step(tilt, wait, 0).then(step)
            cumulant = step.log_mgf(self.model.sigma0)
            distances = (cumulant[1:] - cumulant[0] - self.wider**2 * math.log(probability)) / abs(orders[1:])
        down, up = np.where(np.isnan(distances), np.inf, distances).reshape(2, len(_ORDERS), -1).min(axis=1)
        return -down, up


def normal_mean(polynomial: np.ndarray, m: Numbers, s: Numbers) -> np.ndarray:
    """Of a polynomial of degree 4 at most, constant first, in a normal of mean m and variance s."""
    m2 = m * m
    moments = (1, m, m2 + s, m * (m2 + 3 * s), m2 * (m2 + 6 * s) + 3 * s * s)
    return reduce(np.add, map(np.multiply, polynomial, moments))

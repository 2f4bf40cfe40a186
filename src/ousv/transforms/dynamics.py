"""What a pricer needs to know of a process: its transition over whole monitoring intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ousv.errors import AccuracyError
from ousv.grid import TimeGrid
from ousv.memory import cached_property
from ousv.model import Model
from ousv.result import Reference
from ousv.transforms.law import StepLaw
from ousv.transforms.riccati import exact_step, explosion_time

_ORDERS = 2.0 ** np.concatenate([np.arange(-30, -4), np.arange(-4, 12, 0.25), np.arange(12, 30)])
CIRCLE = np.exp(2j * math.pi * (np.arange(32) + 0.5) / 32)


@dataclass(frozen=True)
class Dynamics:
    """The model itself, seen on the dates of a grid. A scheme's transition is a subclass.

    `slack` bounds how far prices under the scheme may be from those under this transition, per unit of the
    price's level. `most_work`, in about nanoseconds, caps each pass of a pricer that must be quick.
    """

    closed_form: ClassVar[bool] = True

    model: Model
    grid: TimeGrid
    slack: float = 0.0
    most_work: float = math.inf

    def step(self, z: Any, count: Any = 1) -> StepLaw:
        """Over `count` >= 1 intervals; z and count broadcast."""
        return exact_step(self.model, z, self.grid.interval * count)

    def real_step(self, orders: Any, count: Any = 1) -> StepLaw:
        """`step` at real z, with NaN for A wherever that moment is infinite."""
        lifetimes = np.vectorize(lambda order: explosion_time(self.model, float(order)))(orders)
        with np.errstate(all="ignore"):
            step = StepLaw(*(part.real for part in self.step(orders, count)))
        return step._replace(A=np.where(self.grid.interval * count < lifetimes, step.A, np.nan))

    def log_mgf(self, z: Any, count: Any, wait: int = 0) -> Any:
        """log E[exp(z R)] for the log return over `count` intervals, after waiting `wait` of them."""
        step = self.step(z, count)
        return (self.real_step(0.0, wait).then(step) if wait else step).log_mgf(self.model.sigma0)

    def log_forwards(self) -> Any:
        """log E[S_j / S_0] on each date."""
        return self.real_step(1.0, np.arange(1, self.grid.dates + 1)).log_mgf(self.model.sigma0)

    def volatility_moments(self) -> tuple[Any, Any]:
        """Volatility's mean and variance on each date."""
        step = self.real_step(0.0, np.arange(1, self.grid.dates + 1))
        return step.mean(self.model.sigma0), step.nu2

    def mean_totals(self) -> tuple[float, float]:
        """The expected sums, over a scheme's steps, of the return's conditional mean and variance."""
        raise AccuracyError("this transition has only the law of the return itself")

    @cached_property
    def _squared_return(self) -> tuple[Any, float]:
        """E[R^2 | v] as a quartic in v, constant first, and its rounding error.

        The return's two cumulants are derivatives at z = 0, taken by Cauchy's formula well inside the strip.
        """
        radii = 0.5 ** np.arange(1, 30)
        inside = np.isfinite(self.real_step(4 * radii).A + self.real_step(-4 * radii).A)
        if not inside.any():
            raise AccuracyError("the returns' tails are too heavy for float64; no value was reached")
        radius = radii[inside.argmax()]
        exponent = np.array(self.step(radius * CIRCLE)[:3])
        mean = (exponent / CIRCLE).mean(axis=1).real / radius
        variance = 2 * (exponent / CIRCLE**2).mean(axis=1).real / radius**2
        quartic = np.convolve(mean, mean) + np.append(variance, [0, 0])
        return quartic, float(4 * np.finfo(float).eps * abs(exponent[0]).max() / radius**2)

    def _expected_square(self, m: Any, s: Any) -> Any:
        """From a normal volatility of mean m and variance s."""
        m2 = m * m
        moments = (1, m, m2 + s, m * (m2 + 3 * s), m2 * (m2 + 6 * s) + 3 * s * s)
        return sum(weight * moment for weight, moment in zip(self._squared_return[0], moments, strict=True))

    def squared_returns(self) -> tuple[Any, float]:
        """E[R^2] over each interval, and the rounding error of one."""
        means, variances = self.volatility_moments()
        at_starts = np.append(self.model.sigma0, means[:-1]), np.append(0, variances[:-1])
        return self._expected_square(*at_starts), self._squared_return[1]

    def next_squared_return(self, z: Any, counts: Any) -> tuple[Any, Any]:
        """E[exp(z X) R^2] as (exponent, factor), for the return X over `counts` intervals and the next, R."""
        step, v = self.step(z, counts), self.model.sigma0
        return step.log_mgf(v), self._expected_square(step.mean(v), step.nu2)

    def settled(self, pricer: Callable[..., Reference], product: Any, tolerance: float) -> Reference:
        """`pricer(dynamics, product, tolerance)`, with any error of the transition itself in its error."""
        return pricer(self, product, tolerance)

    def return_range(
        self, counts: Any, probability: float, tilt: float = 0, wait: int = 0
    ) -> tuple[Any, Any]:
        """Chernoff bounds on the log return over each of `counts` intervals, after waiting `wait` of them.

        Each bound is passed with at most that probability, under the weight S^tilt.
        """
        orders = np.concatenate([[0], -_ORDERS, _ORDERS])[:, None]
        with np.errstate(all="ignore"):
            step = self.real_step(tilt + orders, np.asarray(counts))
            if wait:
                step = self.real_step(0.0, wait).then(step)
            cumulant = step.log_mgf(self.model.sigma0)
            distances = (cumulant[1:] - cumulant[0] - math.log(probability)) / abs(orders[1:])
        down, up = np.where(np.isnan(distances), np.inf, distances).reshape(2, len(_ORDERS), -1).min(axis=1)
        return -down, up


def sample_dates(dates: int, size: int) -> Any:
    """About `size` of 1..dates, with both ends."""
    return np.unique(np.geomspace(1, dates, size).round().astype(int))

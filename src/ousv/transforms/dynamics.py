"""What a pricer needs to know of a process: its `StepLaw` over whole monitoring intervals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ousv.model import Model
from ousv.transforms.law import StepLaw
from ousv.transforms.riccati import exact_step, explosion_time

_ORDERS = 2.0 ** np.concatenate([np.arange(-30, -4), np.arange(-4, 12, 0.25), np.arange(12, 30)])


@dataclass(frozen=True)
class Dynamics:
    """The model itself, seen every `interval` years. A scheme overrides `step` and `real_step`."""

    model: Model
    interval: float

    def step(self, z: Any, count: Any = 1) -> StepLaw:
        """Over `count` >= 1 intervals; z and count broadcast."""
        return exact_step(self.model, z, self.interval * count)

    def real_step(self, orders: Any, count: Any = 1) -> StepLaw:
        """`step` at real z, with NaN for A wherever that moment is infinite."""
        lifetimes = np.vectorize(lambda order: explosion_time(self.model, float(order)))(orders)
        with np.errstate(all="ignore"):
            step = StepLaw(*(part.real for part in self.step(orders, count)))
        return step._replace(A=np.where(self.interval * count < lifetimes, step.A, np.nan))

    def log_forwards(self, dates: int) -> Any:
        """log E[S_j / S_0] for j = 1..dates."""
        return self.real_step(1.0, np.arange(1, dates + 1)).log_mgf(self.model.sigma0)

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

"""A block of paths: what schemes write and estimators read. Paths run along the contiguous axis."""

import math

import numpy as np

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.numerics.elementary import exp
from ousv.numerics.jit import Array, aligned, kernel
from ousv.numerics.streams import Source, draw_normals

SCRATCH_ROWS = 12


def monitoring_times(maturity: float, dates: int) -> Array:
    """Time 0 and every date."""
    return maturity * (np.arange(dates + 1) / dates)


class Block:
    """Row j of each array belongs to monitoring interval j + 1.

    A conditional scheme leaves the `mean` and `variance` of the interval's log return given the volatility
    path. Any other leaves the return itself in `mean`, and `variance` has no rows. `volatility`, at the end
    of each interval, has rows only if it was asked for.
    """

    def __init__(
        self, source: Source, dates: int, width: int, *, conditional: bool, volatility: bool
    ) -> None:
        heights = (dates, dates * conditional, dates * volatility, SCRATCH_ROWS)
        rows = aligned(sum(heights), width)
        self.mean: Array = rows[:dates]
        self.variance: Array = rows[dates : dates + heights[1]]
        self.volatility: Array = rows[dates + heights[1] : -SCRATCH_ROWS]
        self.scratch: Array = rows[-SCRATCH_ROWS:]
        self.source = source
        self.count = width  # columns past this are padding
        self.seed = 0  # of the run, which a user's payoff is told

    def log_prices(self) -> Array:
        """log(S / spot) on each date, written over `mean`. Draws the price's own normals, if it needs any."""
        _accumulate(self.source, self.mean, self.variance, self.scratch[0])
        return self.mean

    def write_paths(self, model: Model, price: Array, volatility: Array) -> None:
        """Fill two (count, dates + 1) arrays, whose column 0 is time 0. Leaves the prices in `mean` too."""
        prices = self.log_prices()
        _exponentiate(prices.reshape(-1), model.spot)
        if not math.isfinite(prices[:, : self.count].max()):
            raise AccuracyError("a simulated price overflows; take more substeps or a shorter maturity")
        price[:, 0], price[:, 1:] = model.spot, prices[:, : self.count].T
        volatility[:, 0], volatility[:, 1:] = model.sigma0, self.volatility[:, : self.count].T


@kernel
def _exponentiate(x: Array, spot: float) -> None:
    for i in range(x.size):
        x[i] = spot * exp(x[i])


@kernel
def _accumulate(source: Source, mean: Array, variance: Array, z: Array) -> None:
    for date in range(len(mean)):
        x = mean[date]
        if len(variance):
            draw_normals(source, z)
            q = variance[date]
            for i in range(x.size):
                x[i] += math.sqrt(q[i]) * z[i]
        if date:
            previous = mean[date - 1]
            for i in range(x.size):
                x[i] += previous[i]

"""A block of paths: what schemes write and estimators read. Paths run along the contiguous axis."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from ousv.core import limits
from ousv.core.errors import AccuracyError
from ousv.numerics.arrays import Array, aligned
from ousv.numerics.elementary import exp
from ousv.numerics.jit import kernel
from ousv.numerics.streams import Source, draw_normals
from ousv.numerics.tracing import rowwise

# Two for the loop over dates, one for each shock, and one for a compiled step to report a fault.
SCRATCH_ROWS = 3 + limits.SHOCKS


class Block:
    """Row j of each array belongs to monitoring interval j + 1.

    A conditional scheme leaves the `mean` and `variance` of the interval's log return, net of carry, given
    the volatility path. Any other leaves the return itself in `mean`, and `variance` has no rows.
    `volatility`, at the end of each interval, has rows only if it was asked for.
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
        self.first = 0  # the index of its first path
        self.seed = 0  # of the run, which a user's payoff is told

    def log_prices(self, drifts: Array) -> Array:
        """log(S / spot) on each date, written over `mean`. Draws the price's own normals, if it needs any."""
        self.scratch[:2] = 0.0
        _accumulate(self.source, self.mean, self.variance, drifts, self.scratch[0], self.scratch[1])
        return self.mean

    def shared(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        """`compute()`, to be read only. Estimators that share a block and ask for one key share the work."""
        return compute()

    def shared_log_prices(self, drifts: Array) -> Array:
        return self.shared(drifts.tobytes(), lambda: self.log_prices(drifts))

    def prices(self, spot: float, drifts: Array) -> Array:
        """As `log_prices`, but the prices themselves."""
        prices = self.log_prices(drifts)
        _exponentiate(prices.reshape(-1), spot)
        if not math.isfinite(prices[:, : self.count].max()):
            raise AccuracyError("a simulated price overflows; take more substeps or a shorter maturity")
        return prices


class SharedBlock(Block):
    """A filled block that several estimators read in turn, each as if it were the first."""

    def __init__(self, block: Block, price_draws: int) -> None:
        """`price_draws` is the most that any of them takes."""
        vars(self).update(vars(block))
        self._returns, self._state = block.mean, block.source.state.copy()
        self._price_draws = price_draws
        self._results: dict[Hashable, Array] = {}

    def rewind(self, price_draws: int) -> None:
        """For an estimator that draws the normals of the last `price_draws` intervals."""
        self.mean, self.source.state[:] = self._returns, self._state
        for _ in range(self._price_draws - price_draws if price_draws else 0):
            draw_normals(self.source, self.scratch[0])

    def log_prices(self, drifts: Array) -> Array:
        self.mean = self._returns.copy()
        return super().log_prices(drifts)

    def shared(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        if key not in self._results:
            self._results[key] = compute().copy()
        return self._results[key]


@kernel
def _exponentiate(x: Array, spot: float) -> None:
    for i in range(x.size):
        x[i] = spot * exp(x[i])


@rowwise
def _add_return(x: Array, previous: Array, drift: float, variance: Array, z: Array) -> None:
    x[:] = x + np.sqrt(variance) * z + (previous + drift)


@kernel
def _accumulate(source: Source, mean: Array, variance: Array, drifts: Array, z: Array, zeros: Array) -> None:
    for date in range(len(mean)):
        previous = mean[date - 1] if date else zeros
        spread = variance[date] if len(variance) else zeros
        if len(variance):
            draw_normals(source, z)
        _add_return(mean[date], previous, drifts[date], spread, z)

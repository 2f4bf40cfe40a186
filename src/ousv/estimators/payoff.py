"""A user's own payoff. Nothing is known of it, so every estimator is the plain one."""

from dataclasses import replace

import numpy as np

from ousv.blocks import Block, monitoring_times
from ousv.estimators.contract import Estimator, Request, concentration
from ousv.numerics.jit import Array
from ousv.products import Paths, Payoff
from ousv.transforms.riccati import moment_is_finite


def _grows_with_price(prices: Array, values: Array) -> bool:
    """Whether the highest path pays far more than any that stayed below a third of its height."""
    peaks, sizes = prices.max(axis=0), abs(values.astype(float))
    lower = sizes[peaks < peaks.max() / 3]
    return bool(lower.any() and sizes[peaks.argmax()] > 2 * lower.max())


class PayoffEstimator(Estimator):
    needs_volatility = True

    def __init__(self, request: Request[Payoff]) -> None:
        super().__init__(request)
        self.sensitivity = 0.5 * concentration(request.product.dates)
        self.heavy_tails = not moment_is_finite(request.model, 2, request.product.maturity)

    def rehearsal(self) -> Estimator:
        product = replace(self.request.product, function=lambda paths: paths.price[:, 0])
        return PayoffEstimator(replace(self.request, product=product))

    def sample(self, block: Block, out: Array) -> None:
        product = self.request.product
        # New arrays each time, since the function may keep or change them.
        price, volatility = np.empty((2, product.dates + 1, block.count)).transpose(0, 2, 1)
        block.write_paths(self.request.model, price, volatility)
        times = monitoring_times(product.maturity, product.dates)
        values = np.asarray(product.function(Paths(times, price, volatility, block.seed)))
        if values.dtype.kind not in "biuf":
            raise TypeError(f"function must return real numbers, got an array of {values.dtype}")
        if values.shape != (block.count,):
            shapes = f"shape ({block.count},), got {values.shape}"
            raise ValueError(f"function must return one number per path: {shapes}")
        if not np.isfinite(values).all():
            raise ValueError(f"function must return finite numbers, got {values[~np.isfinite(values)][0]}")
        if (
            self.heavy_tails
            and not self.unbounded
            and _grows_with_price(block.mean[:, : block.count], values)
        ):
            self.unbounded = True
        out[0, : block.count] = values
        out[0, : block.count] *= self.request.discount


def build(request: Request[Payoff]) -> Estimator:
    return PayoffEstimator(request)

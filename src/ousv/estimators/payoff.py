"""A user's own payoff. Nothing is known of it, so every estimator is the plain one."""

from typing import Any

import numpy as np

from ousv.blocks import Block, path_times
from ousv.estimators.contract import Estimator, Output, Request
from ousv.numerics.arrays import Array
from ousv.products import Paths, Payoff
from ousv.transforms.riccati import moment_is_finite


def _grows_with_price(prices: Array, values: Array) -> bool:
    """Whether the highest path pays far more than any that stayed below a third of its height."""
    peaks, sizes = prices.max(axis=0), abs(values.astype(float))
    lower = sizes[peaks < peaks.max() / 3]
    return bool(lower.any() and sizes[peaks.argmax()] > 2 * lower.max())


def _checked(returned: Any, paths: int) -> Array:
    if np.ma.is_masked(returned):
        raise ValueError("function must return a number for every path, got masked ones; fill them in")
    values = np.asarray(returned)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"function must return real numbers, got an array of {values.dtype}")
    if values.shape != (paths,):
        raise ValueError(f"function must return one number per path: shape ({paths},), got {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError(f"function must return finite numbers, got {values[~np.isfinite(values)][0]}")
    return values


def build(request: Request[Payoff]) -> Estimator:
    model, product = request.model, request.product
    heavy_tails, unbounded = not moment_is_finite(model, 2, request.grid.maturity), False
    times = path_times(product)

    def sample(block: Block, out: Array) -> None:
        nonlocal unbounded
        # New arrays each time, since the function may keep or change them.
        price, volatility = np.empty((2, len(times), block.count)).transpose(0, 2, 1)
        block.write_paths(model, request.drifts, times, price, volatility)
        paths = Paths(times.copy(), price, volatility, block.seed)
        values = _checked(product.function(paths), block.count)
        if heavy_tails and not unbounded and _grows_with_price(block.mean[:, : block.count], values):
            unbounded = True
        out[0, : block.count] = values
        out[0, : block.count] *= request.discount

    price_draws = request.grid.dates * request.conditional
    certain = request.output([], unbounded=False, price_draws=price_draws).certain
    output = Output(product, infinite_variance=lambda: unbounded, certain=certain)
    return Estimator(sample, (output,), price_draws, needs_volatility=True)

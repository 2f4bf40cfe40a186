"""The realised volatility, with its square as a control. It has no conditioned form."""

import math

import numpy as np

from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.products import VolatilitySwap
from ousv.products.corridor.estimator import Corridor, realised, variance_control
from ousv.products.estimator import Estimator, Request
from ousv.products.european.estimator import VALUE

_EVERYWHERE = Corridor(-math.inf, math.inf, starts_inside=True)


def build(request: Request[VolatilitySwap]) -> Estimator:
    def sample(block: Block, out: Array) -> None:
        realised(block.shared_log_prices(request.drifts), _EVERYWHERE, 1 / request.product.maturity, out)
        np.sqrt(out[VALUE], out=out[VALUE])

    controls = [variance_control(request)] if request.recipe.controls else []
    price_draws = request.grid.dates * request.conditional
    output = request.output(controls, unbounded=False, price_draws=price_draws)
    return Estimator(sample, (output,), price_draws)

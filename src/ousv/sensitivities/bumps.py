"""How far each parameter is moved for a simulated Greek, and the rules that difference the results."""

import math
from dataclasses import replace
from typing import NamedTuple

from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.products import Product
from ousv.sensitivities.differences import Rule
from ousv.sensitivities.stencils import Derivative, bending_scale, moved_models, stencil_weights
from ousv.transforms.bridge import mean_square, transition

_POINTS, _FEWER_POINTS = 5, 3
# The longest steps, as shares of the change over which a price bends. On a digital they leave five points
# off by a few tenths of a percent, and by less than this share of their distance from three points.
_LONGEST_SPOT_STEP, _LONGEST_STEP, TRUNCATION_SHARE = 0.45, 0.15, 0.5
# These two keep errors honest on the corners of tests/market/test_greeks.py.
_SHARPENING, _LEAST_BLUR = 2, 0.01
# Past this many paths the longest step shrinks, so that its fourth power keeps pace with the noise.
_MANY_PATHS = 2**18
# Some schemes take a smaller xi as 0 and then drop rho, which would pair the draws differently.
_LEAST_XI = 1e-7


class Bump(NamedTuple):
    derivative: Derivative
    step: float

    def rules(self, model: Model) -> list[Rule]:
        """The derivative from five points, and that less the one from three."""
        name, order = self.derivative
        moved: dict[float, Model] = dict(moved_models(model, name, self.step, _POINTS).items())
        if name == "xi":
            raised = [replace(each, xi=max(each.xi, _LEAST_XI)) for each in moved.values()]
            moved = {(each.xi - model.xi) / self.step: each for each in raised}
        best, rough = (
            stencil_weights(list(moved)[:n], order) / self.step**order for n in (_POINTS, _FEWER_POINTS)
        )
        gain = best.copy()
        gain[:_FEWER_POINTS] -= rough
        return [dict(zip(moved.values(), weights.tolist(), strict=True)) for weights in (best, gain)]


def _sharpness(model: Model, time: float) -> float:
    """How many times finer than its deviation the law of the price at that time can vary.

    Volatility that varies mixes in narrow laws, and with |rho| near 1 gives the law a sharp edge.
    """
    variation = transition(model, time)[1] / (math.sqrt(mean_square(model, time)) or math.inf)
    return 1 + _SHARPENING * variation / max(1 - model.rho**2, _LEAST_BLUR) ** 0.5


def longest_bump(model: Model, product: Product, derivative: Derivative, paths: int) -> Bump:
    """A long step has the least noise where the payoff jumps or has a kink."""
    if derivative.parameter == "spot":
        grid = TimeGrid.of(product)
        time, distance = product.spot_smoothness(model, grid)
        early, late = (bending_scale(model, t, "spot") / _sharpness(model, t) for t in (time, grid.maturity))
        step = _LONGEST_SPOT_STEP * max(early, min(distance, late))
    else:
        share = min(_LONGEST_STEP, _LONGEST_SPOT_STEP / _sharpness(model, product.maturity))
        step = share * bending_scale(model, product.maturity, derivative.parameter)
    return Bump(derivative, step * min(_MANY_PATHS / paths, 1) ** (1 / 8))

"""A derivative of `reference` in any parameter, from prices on a stencil."""

import math
from dataclasses import replace

import numpy as np

from ousv.curve import shifted
from ousv.model import Model
from ousv.numerics.arrays import Array
from ousv.pricers.reference import reference
from ousv.products import StandardProduct
from ousv.result import Reference
from ousv.transforms.bridge import mean_square

METHOD = "differences of references, on seven points"

# In steps, nearest first, so that the leading points are a stencil of lower order. The later ones serve at
# the edge of a parameter's range.
_STENCILS = ((0, 1, -1, 2, -2, 3, -3), (0, 1, 2, 3, 4, 5, 6), (0, -1, -2, -3, -4, -5, -6))
# The first step, as a share of the change over which a price bends; each later one is this much shorter.
_FIRST_STEP, _SHORTENING, _TRIES = 0.02, 4, 4
_SAFETY = 2
# Two orders can agree by chance. A gain beyond this over the two before them is not believed.
_BEST_GAIN = 1000
_LEAST_LEVEL = 0.01


def _bending_scale(model: Model, maturity: float, name: str) -> float:
    level = max(math.sqrt(mean_square(model, maturity)), _LEAST_LEVEL)
    speed = max(model.kappa, 1 / maturity)
    return {
        "spot": model.spot * min(level * math.sqrt(maturity), 1),
        "sigma0": level,
        "theta": level,
        "kappa": speed,
        "xi": max(model.xi, level * math.sqrt(speed) / 4),
        "rho": 1.0,
        "rate": min(level / math.sqrt(maturity), 1),
        "dividend": min(level / math.sqrt(maturity), 1),
    }[name]


def _moved_models(model: Model, name: str, step: float) -> dict[int, Model]:
    """On the first stencil that stays in the parameter's range."""
    for stencil in _STENCILS:
        try:
            moves = {offset: {name: shifted(getattr(model, name), offset * step)} for offset in stencil}
            return {offset: replace(model, **move) for offset, move in moves.items()}  # type: ignore[arg-type]
        except ValueError:
            continue
    raise ValueError(f"{name} cannot move either way within its range, so it has no sensitivity")


def _weights(offsets: list[int], order: int) -> Array:
    """Of the derivative at 0 of the polynomial through these points."""
    return math.factorial(order) * np.linalg.inv(np.vander(offsets, increasing=True))[order]


def by_differences(
    model: Model, product: StandardProduct, name: str, tolerance: float | None, order: int = 1
) -> Reference:
    """Steps shorten until the tolerance is met, or until the prices' own errors are the larger part."""
    step, tries = _FIRST_STEP * _bending_scale(model, product.maturity, name), []
    for _ in range(_TRIES):
        models = _moved_models(model, name, step)
        rules = [_weights(list(models)[:points], order) / step**order for points in (3, 5, 7)]
        magnification = float(abs(rules[-1]).sum())
        allowed = tolerance and tolerance / (2 * magnification)
        prices = [reference(moved, product, tolerance=allowed) for moved in models.values()]
        values = np.array([price.value - prices[0].value for price in prices])
        rough, fair, best = (float(rule @ values[: len(rule)]) for rule in rules)
        truncation = _SAFETY * max(abs(best - fair), abs(fair - rough) / _BEST_GAIN)
        inherited = float(abs(rules[-1]) @ [price.error for price in prices])
        tries.append(Reference(best, truncation + inherited, METHOD, {"step": step}))
        if tries[-1].error <= (tolerance or _SHORTENING**order * inherited):
            break
        step /= _SHORTENING
    return min(tries, key=lambda result: result.error)

"""`ousv.greeks` without simulation: from the product's own transform, or else from prices on a stencil."""

import numpy as np

from ousv.core.errors import require
from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products import Product
from ousv.products.reference import reference
from ousv.sensitivities.ageing import Dated, as_of
from ousv.sensitivities.stencils import GREEKS, bending_scale, moved_models, stencil_weights
from ousv.transforms.dynamics import Dynamics

METHOD = "differences of references, on seven points"

# The first step, as a share of the change over which a price bends; each later one is this much shorter.
_FIRST_STEP, _SHORTENING, _TRIES = 0.02, 4, 4
_SAFETY = 2
# Two orders can agree by chance. A gain beyond this over the two before them is not believed.
_BEST_GAIN = 1000
_USUAL_SPOT = 100


def by_differences(
    model: Model, product: Product, name: str, tolerance: float | None, order: int = 1
) -> Reference:
    """Steps shorten until the tolerance is met, or until the prices' own errors are the larger part."""
    step, tries = _FIRST_STEP * bending_scale(model, product.maturity, name), []
    for _ in range(_TRIES):
        models = moved_models(model, name, step, points=7)
        rules = [stencil_weights(list(models)[:points], order) / step**order for points in (3, 5, 7)]
        magnification = float(abs(rules[-1]).sum())
        allowed = tolerance and tolerance / (2 * magnification)
        prices = [reference(*as_of(moved, product), tolerance=allowed) for moved in models.values()]
        values = np.array([price.value - prices[0].value for price in prices])
        rough, fair, best = (float(rule @ values[: len(rule)]) for rule in rules)
        truncation = _SAFETY * max(abs(best - fair), abs(fair - rough) / _BEST_GAIN)
        inherited = float(abs(rules[-1]) @ [price.error for price in prices])
        tries.append(Reference(best, truncation + inherited, METHOD, {"step": step}))
        if tries[-1].error <= (tolerance or _SHORTENING**order * inherited):
            break
        step /= _SHORTENING
    return min(tries, key=lambda result: result.error)


def quadrature_decay(model: Model, product: Product, tolerance: float | None) -> Reference:
    found = by_differences(Dated.of(model, product), product, "today", tolerance)
    require(found.error, tolerance or np.inf, found.value, "for decay")
    return found


def quadrature_greeks(
    model: Model, product: Product, parameters: tuple[str, ...], tolerance: float | None
) -> dict[str, Reference]:
    """Delta, gamma, vega, and the derivative in each of `parameters`. A given tolerance holds for all."""
    # The defaults follow the price level, as the Greeks do.
    levels = (_USUAL_SPOT / model.spot) ** np.array([1, 2, 0]) * product.scale(model)
    tolerances = levels * product.greek_tolerances if tolerance is None else np.full(3, tolerance)
    own = [] if model.is_riskless else product.greeks(Dynamics(model, TimeGrid.of(product)), tolerances)
    found = dict(zip(GREEKS, own, strict=False))
    for (greek, (parameter, order)), allowed in zip(GREEKS.items(), tolerances.tolist(), strict=True):
        if greek not in found:
            found[greek] = by_differences(model, product, parameter, allowed, order)
        require(found[greek].error, allowed, found[greek].value, f"for {greek}")
    for name in parameters:
        same = [greek for greek, derivative in GREEKS.items() if derivative == (name, 1)]
        found[name] = found[same[0]] if same else by_differences(model, product, name, tolerance)
        require(found[name].error, tolerance or np.inf, found[name].value, f"for {name}")
    return found

"""Where a parameter is moved to find a derivative by differences, with or without simulation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ousv.core.curve import shifted
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.sensitivities.ageing import Dated
from ousv.transforms.bridge import mean_square

# In steps, nearest first, so that the leading points are a stencil of lower order. The later ones serve at
# the edge of a parameter's range.
_STENCILS = ((0, 1, -1, 2, -2, 3, -3), (0, 1, 2, 3, 4, 5, 6), (0, -1, -2, -3, -4, -5, -6))
_LEAST_LEVEL = 0.01


class Derivative(NamedTuple):
    parameter: str
    order: int


GREEKS = {"delta": Derivative("spot", 1), "gamma": Derivative("spot", 2), "vega": Derivative("sigma0", 1)}


def bending_scale(model: Model, maturity: float, name: str) -> float:
    """The change in that parameter over which a price bends."""
    if isinstance(model, Dated):
        return model.first_date
    level = max(math.sqrt(mean_square(model, maturity)), _LEAST_LEVEL)
    speed = max(model.kappa, 1 / maturity)
    return {
        "spot": model.spot * min(level * math.sqrt(maturity), 1),
        "sigma0": level,
        "theta": level,
        "kappa": speed,
        "xi": max(model.xi, level * math.sqrt(speed) / 4),
        "rho": max(1 - model.rho**2, 1 / 4),
        "rate": min(level / math.sqrt(maturity), 1),
        "dividend": min(level / math.sqrt(maturity), 1),
    }[name]


def moved_models(model: Model, name: str, step: float, points: int) -> dict[int, Model]:
    """On the first stencil that stays in the parameter's range."""
    for stencil in _STENCILS:
        try:
            moves = {
                offset: {name: shifted(getattr(model, name), offset * step)} for offset in stencil[:points]
            }
            return {offset: replace(model, **move) for offset, move in moves.items()}  # type: ignore[arg-type]
        except ValueError:
            continue
    raise ValueError(f"{name} cannot move either way within its range, so it has no sensitivity")


def stencil_weights(offsets: Sequence[float], order: int) -> Array:
    """Of the derivative at 0 of the polynomial through these points."""
    return math.factorial(order) * np.linalg.inv(np.vander(offsets, increasing=True))[order]

"""Which line Re z = c each European's Fourier integral should follow.

Rounding is in proportion to the integrand's height, which is about Chernoff's bound on the option. So a value
far out of the money keeps its digits only on a line near the least such bound (Lord and Kahl, 2007).
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ousv.model import Model
from ousv.transforms.riccati import moment_is_finite

# Strikes share a line if that costs none of them more than three digits.
_SHARING_LOSS = math.log(1e3)
# Beyond this order, the rounding of a strike alone would spoil half of a float's digits.
_HIGHEST_ORDER = 1e8
# A line nearer than this to a pole at 0 or 1 gains nothing on it.
_NEAREST_POLE = 0.01
# Fractions of the way from a pole to the moment explosion. Quarter octaves lose under three digits on the
# narrowest saddle that does not underflow, and they crowd at the far end, where heavy tails put it.
_FRACTIONS = 1 / (1 + 2.0 ** np.arange(-9, 34, 0.25))
_BISECTIONS = 24


class Contour(NamedTuple):
    order: float  # c
    pole: float  # the distance from c to 0 or 1
    explosion: float  # and to the first infinite moment, or less
    peak: float  # log M(c), which the transform's modulus nowhere exceeds on the line


LEWIS = (0.5, 0.5, 0.5)
"""The line on which every transform is finite, less its peak."""


def _reach(model: Model, maturity: float, pole: float, side: float) -> float:
    """How far past the pole the moments surely stay finite."""
    finite, infinite = _NEAREST_POLE, _HIGHEST_ORDER
    for _ in range(_BISECTIONS):
        middle = math.sqrt(finite * infinite)
        if moment_is_finite(model, pole + side * middle, maturity):
            finite = middle
        else:
            infinite = middle
    return finite


def _candidates(model: Model, maturity: float) -> Any:
    """Rows of (order, pole, explosion), with Lewis's line first."""
    rows = [np.array([LEWIS])]
    for pole, side in ((0.0, -1.0), (1.0, 1.0)):
        reach = _reach(model, maturity, pole, side)
        gaps = reach * _FRACTIONS[reach * _FRACTIONS > _NEAREST_POLE]
        rows.append(np.column_stack([pole + side * gaps, gaps, reach - gaps]))
    return np.concatenate(rows)


def shared_contours(
    model: Model, maturity: float, transform: Callable[[Any], Any], log_strikes: Any
) -> Iterator[tuple[Contour, Any, Any]]:
    """A few lines that serve all the strikes: (line, its strikes' indices, the logs of their least bounds).

    `log_strikes` are log(K / S). A bound is on the option that is out of the money, per unit of strike.
    """
    lines = _candidates(model, maturity)
    orders = lines[:, 0]
    peaks = transform(orders).real
    heights = peaks - np.log(np.maximum(abs(orders), abs(1 - orders)))
    bounds = np.where(np.isfinite(heights), heights, np.inf) - log_strikes[:, None] * orders
    least = bounds.min(axis=1)
    losses = bounds - least[:, None]
    serves = losses <= _SHARING_LOSS
    waiting = np.ones(len(log_strikes), bool)
    line = 0
    while waiting.any():
        if (served := np.flatnonzero(waiting & serves[:, line])).size:
            yield Contour._make([*lines[line].tolist(), float(peaks[line])]), served, least[served]
        waiting[served] = False
        # The line that serves the most, and of those the one that loses the least.
        line = int(
            np.minimum(losses[waiting] - 2 * _SHARING_LOSS, 0).sum(axis=0, where=serves[waiting]).argmin()
        )

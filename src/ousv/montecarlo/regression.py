"""The controls' coefficients: beta-hat of section 4.1."""

import numpy as np

from ousv.montecarlo import sums
from ousv.numerics.arrays import Array

_PATHS_PER_CONTROL = 10
# A control's sample mean is far off past this many standard errors, and this many deviations per path.
_FAR_IN_ERRORS, FAR_IN_DEVIATIONS = 6, 1e-3**0.5


def regression_slopes(total: Array, known: Array, screened: bool) -> Array:
    """0 for a control that is constant or repeats earlier ones.

    If `screened`, so too for one whose sample mean is far off: its mean rests on paths that were not drawn.
    """
    paths, means, original = sums.count(total), sums.means(total), sums.comoments(total)
    swept, used = np.column_stack([original, means - known]), []
    for j in range(1, min(len(means), 1 + paths // _PATHS_PER_CONTROL)):
        pivot = swept[j, j]
        if screened and swept[j, -1] ** 2 * paths > pivot * max(
            _FAR_IN_ERRORS**2 / paths, FAR_IN_DEVIATIONS**2
        ):
            continue
        if pivot > max(1e-11 * original[j, j], paths * (1e-9 * means[j]) ** 2, 1e-60):
            row = swept[j] / pivot
            swept -= swept[:, j, None] * row
            swept[j] = row
            used.append(j)
    slopes = np.zeros(len(means))
    slopes[used] = swept[used, 0]
    return slopes[1:]


def cross_fitted_slopes(folds: list[Array], known: Array) -> list[Array]:
    """Each fold's coefficients come from the other folds, so its residuals cannot be overfitted."""
    if len(folds) == 1:
        return [np.zeros(len(known) - 1)]
    others = (sums.pooled(folds[:index] + folds[index + 1 :]) for index in range(len(folds)))
    return [regression_slopes(rest, known, screened=True) for rest in others]

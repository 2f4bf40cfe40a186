"""From running sums to a value, its standard error, and any reason to doubt that error."""

import math
from typing import NamedTuple

import numpy as np

from ousv.errors import AccuracyError
from ousv.estimators.contract import Estimator
from ousv.montecarlo import sums
from ousv.numerics.jit import Array

_PATHS_PER_CONTROL = 10
# Fewer paths than this carrying the variance, and a 95% interval covers under 92% of the time.
_FEWEST_EFFECTIVE_PATHS = 10
# E[|r|]^2 / E[r^2], which is 0.64 for normal residuals.
_WELL_SPREAD = 0.08
_ROUNDING = 1e-12


class Statistics(NamedTuple):
    value: float
    stderr: float
    sd: float  # per path, after the controls
    doubt: str | None


def _regression_slopes(total: Array, known: Array, screened: bool) -> Array:
    """beta-hat of section 4.1, with 0 for a control that is constant or repeats earlier ones.

    If `screened`, so too for one whose sample mean is far off: its mean rests on paths that were not drawn.
    """
    paths, means, original = sums.count(total), sums.means(total), sums.comoments(total)
    swept, used = np.column_stack([original, means - known]), []
    for j in range(1, min(len(means), 1 + paths // _PATHS_PER_CONTROL)):
        pivot = swept[j, j]
        if screened and swept[j, -1] ** 2 * paths > pivot * max(36 / paths, 1e-3):
            continue
        if pivot > max(1e-11 * original[j, j], paths * (1e-9 * means[j]) ** 2, 1e-60):
            row = swept[j] / pivot
            swept -= swept[:, j, None] * row
            swept[j] = row
            used.append(j)
    slopes = np.zeros(len(means))
    slopes[used] = swept[used, 0]
    return slopes[1:]


def _doubt(estimator: Estimator, total: Array, sd: float) -> str | None:
    paths = sums.count(total)
    magnitudes, squares, fourth_powers = total[
        0, [sums.MAGNITUDES, sums.SQUARES, sums.FOURTH_POWERS]
    ].tolist()
    if estimator.is_certain() and sd == 0:
        return None
    if estimator.variance_is_infinite():
        return "the price has infinite variance under this model; estimator='best' avoids it"
    if paths < 3 * _FEWEST_EFFECTIVE_PATHS:
        return f"{paths} paths are too few to measure it"
    if sd == 0:
        return f"all {paths:,} paths gave the same result, so any outcome rarer than that is unseen"
    carriers = squares / fourth_powers * squares if fourth_powers > 0 else math.inf
    # One outlier among residuals that are otherwise well spread only widens the interval.
    if carriers < _FEWEST_EFFECTIVE_PATHS and magnitudes * magnitudes < _WELL_SPREAD * paths * squares:
        return f"about {carriers:.0f} of {paths:,} paths carry the variance; use more paths"
    return None


def _student_factor(freedom: int) -> float:
    """Widens an error bar from few scrambles, so that 1.96 of them still make a 95% interval."""
    from scipy.special import ndtri, stdtrit

    return float(stdtrit(freedom, 0.975) / ndtri(0.975))


def pooled(groups: list[Array]) -> Array:
    total = np.zeros_like(groups[0])
    for group in groups:
        sums.merge(total, group)
    if not np.isfinite(total[1:]).all():
        raise AccuracyError("the simulated prices overflow; take more substeps, or a shorter maturity")
    return total


def statistics(estimator: Estimator, groups: list[Array]) -> Statistics:
    """`groups` holds the sums of all the independent paths, or of each Sobol scramble."""
    total = pooled(groups)
    paths, means, comoments = sums.count(total), sums.means(total), sums.comoments(total)
    # Weighted paths have one more control: the weight.
    known = np.array([0.0, *estimator.controls.values(), 1.0])[: len(means)]
    slopes = estimator.slopes(means)
    if slopes is None:
        slopes = _regression_slopes(total, known, screened=estimator.request.name == "best")
    weights = np.array([1.0, *-slopes])
    value = float(weights @ (means - known)) + estimator.offset
    squares = float(weights @ comoments @ weights)
    if squares <= 1e-14 * float(weights**2 @ comoments.diagonal()) + paths * (_ROUNDING * means[0]) ** 2:
        squares = 0.0
    freedom = paths - 1 - np.count_nonzero(slopes)
    if freedom < 1:
        return Statistics(value, math.inf, math.inf, "one path cannot measure it")
    sd = math.sqrt(squares / freedom)
    stderr = sd / math.sqrt(paths)
    if len(groups) > 1:
        estimates = np.array([sums.means(group) - means for group in groups]) @ weights
        stderr = float(estimates.std(ddof=1)) / math.sqrt(len(groups)) * _student_factor(len(groups) - 1)
    rounding = _ROUNDING * (float(abs(weights) @ abs(means)) + abs(estimator.offset))
    return Statistics(value, max(stderr, rounding), sd, _doubt(estimator, total, sd))

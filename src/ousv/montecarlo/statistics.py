"""From running sums to a value, its standard error, and any reason to doubt that error."""

import math
from typing import NamedTuple

import numpy as np

from ousv.errors import AccuracyError
from ousv.estimators.contract import Output
from ousv.montecarlo import sums
from ousv.montecarlo.regression import cross_fitted_slopes, regression_slopes
from ousv.montecarlo.sampling import FOLDS
from ousv.numerics.arrays import Array

INFINITE_VARIANCE = "the samples have infinite variance; price a put and use parity, as estimator='best' does"
# With fewer paths than these carrying the squares of the residuals, or sharing in their sizes, a 95% interval
# covers too seldom. The first alone would pass the very runs that miss the largest outcomes. An outcome that
# pays a fixed amount needs about 60 paths. tests/montecarlo/test_error_bars.py holds both to that coverage.
_FEWEST_CARRIERS, _FEWEST_SHARERS = 25, 250
# E[|r|]^2 / E[r^2], which is 0.64 for normal residuals.
_WELL_SPREAD = 0.08
_ROUNDING = 1e-12
FEWEST_PATHS, PATHS_PER_CONTROL = 30, 90


class Statistics(NamedTuple):
    value: float
    stderr: float
    sd: float  # per path, after the controls
    slopes: Array  # of the controls
    covariance: Array  # of the controls
    doubt: str | None


def is_rare(found: Statistics) -> bool:
    """Whether more paths would settle the doubt."""
    return found.doubt not in (None, INFINITE_VARIANCE)


def _doubt(output: Output, total: Array, sd: float) -> str | None:
    paths = sums.count(total)
    if output.certain and sd == 0:
        return None
    if output.infinite_variance():
        return INFINITE_VARIANCE
    # Fitted controls need more paths than a plain mean before the error is near normal.
    if paths < FEWEST_PATHS + PATHS_PER_CONTROL * len(output.controls) * output.cross_fitted:
        return f"{paths} paths are too few to measure it"
    if sd == 0:
        return f"all {paths:,} paths gave the same result, so any outcome rarer than that is unseen"
    for magnitudes, squares, fourth_powers in sums.residual_powers(total)[
        : len(output.controls) + 1
    ].tolist():
        # Powers vanish where they underflow, or where each block's controls fit its few outcomes exactly.
        carriers = squares / fourth_powers * squares if fourth_powers else 0.0
        sharers = magnitudes / squares * magnitudes if squares else 0.0
        # One outlier among residuals that are otherwise well spread only widens the interval.
        if sharers < _WELL_SPREAD * paths and (carriers < _FEWEST_CARRIERS or sharers < _FEWEST_SHARERS):
            return f"about {max(carriers, 1):.0f} of {paths:,} paths carry the variance; use more paths"
    return None


def checked_total(groups: list[Array]) -> Array:
    total = sums.pooled(groups)
    if not np.isfinite(total[1:]).all():
        raise AccuracyError("the simulated prices overflow; take more substeps, or a shorter maturity")
    return total


def statistics(output: Output, groups: list[Array], student_factor: float | None) -> Statistics:
    """`groups` holds the sums of each Sobol scramble if there is a `student_factor`, else of each fold."""
    total = checked_total(groups)
    paths, means = sums.count(total), sums.means(total)
    # Weighted paths have one more control: the weight.
    known = np.array([0.0, *(control.mean for control in output.controls), 1.0])[: len(means)]
    if output.cross_fitted:
        folds = [sums.pooled(groups[fold::FOLDS]) for fold in range(min(FOLDS, len(groups)))]
        slopes, freedom = cross_fitted_slopes(folds, known), paths - 1
    else:
        given = output.slopes(means) if output.slopes else None
        folds, slopes = [total], [regression_slopes(total, known, screened=False) if given is None else given]
        freedom = paths - 1 - int(np.count_nonzero(slopes[0]))
    weights = [np.array([1.0, *-fold_slopes]) for fold_slopes in slopes]
    estimates = np.array([w @ (sums.means(fold) - known) for w, fold in zip(weights, folds, strict=True)])
    counts = np.array([sums.count(fold) for fold in folds])
    mean = float(counts @ estimates) / paths
    used = np.mean(slopes, axis=0)[: len(output.controls)]
    covariance = sums.comoments(total)[1 : len(used) + 1, 1 : len(used) + 1] / paths
    if freedom < 1:
        return Statistics(
            mean + output.offset, math.inf, math.inf, used, covariance, "one path cannot measure it"
        )

    squares, noise = float(counts @ (estimates - mean) ** 2), paths * (_ROUNDING * means[0]) ** 2
    for w, fold in zip(weights, folds, strict=True):
        squares += float(w @ sums.comoments(fold) @ w)
        noise += 1e-14 * float(w**2 @ sums.comoments(fold).diagonal())
    sd = math.sqrt(squares / freedom) if squares > noise else 0.0
    stderr = sd / math.sqrt(paths)
    if student_factor:
        scrambles = [
            weights[k % len(weights)] @ (sums.means(group) - known) for k, group in enumerate(groups)
        ]
        stderr = float(np.std(scrambles, ddof=1)) / math.sqrt(len(groups)) * student_factor
    rounding = _ROUNDING * (float(abs(weights[0]) @ abs(means)) + abs(output.offset))
    return Statistics(
        value=mean + output.offset,
        stderr=max(stderr, rounding),
        sd=sd,
        slopes=used,
        covariance=covariance,
        doubt=_doubt(output, total, sd),
    )

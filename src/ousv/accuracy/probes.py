"""A scheme's distance from the model: its largest bias over test payoffs, each in its standard deviations.

By Cauchy and Schwarz, any payoff's bias is at most its deviation times the chi-square distance of the two
laws. That holds for what control variates leave of a payoff, and for a difference of payoffs, too. The waves
exp(z R) of the log return estimate that distance. Unlike one product's bias, it is never small by accident.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ousv.accuracy import tuning
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray
from ousv.schemes.contract import Scheme
from ousv.schemes.transition import transition_of
from ousv.transforms.bridge import deviation
from ousv.transforms.dynamics import Dynamics


class Probes(NamedTuple):
    """What is compared, beside the final return's waves."""

    whole_path: bool  # its tails, single returns, the volatility and the realised variance
    any_payoff: bool  # which may rest on one return, or add up the errors of all, as a cliquet does
    order: float = 0.0  # the waves around this tilt, relative to the rare outcomes there


class Waves(NamedTuple):
    z: ComplexArray
    log_scales: Array  # of the root mean squares
    means: ComplexArray  # under the model, over those scales
    deviations: Array


_model_on = remembered(Dynamics)


def is_simple(grid: TimeGrid) -> bool:
    """Whether quadrature on it takes far less time than any run does."""
    return len(grid.lengths) * grid.dates <= tuning.MOST_PROBED


@remembered
@np.errstate(all="ignore")
def waves(exact: Dynamics, count: int, wait: int, tails: bool, stretch: float = 1) -> Waves:
    """Of the return over `count` intervals, after `wait` of them."""
    start, end = (
        deviation(exact.model, time) if time else 0 for time in exact.grid.times[[wait, wait + count]]
    )
    sd = math.sqrt(max(end**2 - start**2, 0))
    # A return that is lost in the rounding of the price has no law to compare.
    tilts = np.array(tuning.TILTS[: None if tails else 1]) / sd if sd > tuning.LEAST_BIAS else np.zeros(0)
    first = second = 0 * tilts
    if tails:
        step = exact.real_step(np.outer([1, 2], tilts), count, wait)
        first, second = (exact.real_step(0.0, wait).then(step) if wait else step).log_mgf(exact.model.sigma0)
    seen = 2 * first - second > math.log(tuning.RAREST_TILT)
    z = (tilts[seen, None] + 1j * stretch * np.array(tuning.FREQUENCIES) / (sd or 1)).ravel()
    scales = np.repeat(second[seen] / 2, len(tuning.FREQUENCIES))
    means = np.exp(exact.log_mgf(z, count, wait) - scales)
    return Waves(z, scales, means, np.sqrt(1 - abs(means) ** 2))


@remembered
@np.errstate(all="ignore")
def _tilted_waves(exact: Dynamics, order: float) -> Waves:
    """Their frequencies follow the return's deviation under that tilt."""
    nudge = order / 1000
    moments = exact.real_step(order - nudge * np.arange(3), exact.grid.dates).log_mgf(exact.model.sigma0)
    if not (variance := np.diff(moments, 2)[0] / nudge**2) > 0:
        # An average's tilt, spread evenly, can pass the moment explosion.
        if abs(order) > 0.1:
            return _tilted_waves(exact, 0.9 * order)
        return waves(exact, exact.grid.dates, 0, False)
    z = order + 1j * np.array([0, *tuning.FREQUENCIES]) / math.sqrt(variance)
    return Waves(z, moments[:1], np.exp(exact.log_mgf(z, exact.grid.dates) - moments[0]), np.ones(1))


def _largest(ratios: Array) -> float:
    return float(np.nan_to_num(ratios, nan=1.0).clip(max=1).max(initial=0))


def _wave_distance(dynamics: Dynamics, exact: Waves, count: int, wait: int = 0) -> float:
    if not exact.z.size:
        return 0.0
    means = np.exp(dynamics.log_mgf(exact.z, count, wait) - exact.log_scales)
    return _largest(abs(means - exact.means) / exact.deviations)


def _single_returns(grid: TimeGrid, any_payoff: bool) -> dict[int, float]:
    """The intervals to probe, and the weight of each one's distance."""
    weights = {0: 1.0}
    for kind in {0, len(grid.lengths) - 1}:
        alike = np.flatnonzero(grid.kinds == kind).tolist()
        # An average or an extreme feels one return by that return's share of the deviation.
        share = tuning.UNDERSTATEMENT * math.sqrt(grid.lengths[kind] / grid.maturity)
        weight = max(math.sqrt(len(alike)), tuning.UNDERSTATEMENT) if any_payoff else share
        weights[alike[-1]] = max(weight, weights.get(alike[-1], 0))
    return weights


def _path_distance(dynamics: Dynamics, exact: Dynamics, any_payoff: bool, allowed: float) -> float:
    # Collocation resolves tilted waves poorly, so it is asked for them only where nothing else is known.
    grid, tails = exact.grid, any_payoff or dynamics.closed_form
    weights = _single_returns(grid, any_payoff)
    singles = [_wave_distance(dynamics, waves(exact, 1, wait, tails), 1, wait) for wait in weights]
    ratios = [weight * single for weight, single in zip(weights.values(), singles, strict=True)]
    # The errors of the intervals at most add up. Where that settles it either way, the rest is spared.
    if (summed := tuning.UNDERSTATEMENT * grid.dates * max(singles)) < tuning.QUADRATURE_SHARE * allowed:
        return summed
    if max(ratios) > tuning.UNDERSTATEMENT * allowed:
        return max(ratios)
    whole = _wave_distance(dynamics, waves(exact, grid.dates, 0, tails), grid.dates)
    ratios.append(tuning.UNDERSTATEMENT * whole)
    if total := deviation(exact.model, grid.maturity) ** 2:
        (means, variances), (true_means, true_variances) = (d.volatility_moments() for d in (dynamics, exact))
        shifts = np.hypot(means - true_means, math.sqrt(2) * (np.sqrt(variances) - np.sqrt(true_variances)))
        least = tuning.LEAST_SPREAD * math.sqrt(total / grid.maturity)
        ratios.append((shifts / np.sqrt(true_variances).clip(least)).max())
        # Realised variance averages its noise away but keeps its bias. This is its least deviation.
        squares, true_squares = (d.squared_returns()[0].sum() for d in (dynamics, exact))
        ratios.append(abs(squares - true_squares) / total * math.sqrt(grid.dates / 2))
    return _largest(np.array(ratios))


def _even_stand_in(grid: TimeGrid) -> TimeGrid:
    """Its steps are as long as the grid's longest, and each of them is a date."""
    steps = math.ceil(grid.maturity / max(grid.step_lengths))
    return TimeGrid(grid.maturity, steps) if grid.ends else grid


@remembered
def distance(scheme: Scheme, model: Model, grid: TimeGrid, probes: Probes, allowed: float) -> float:
    """To an accuracy that `allowed` sets. Raises AccuracyError if quadrature cannot serve."""
    if not is_simple(grid):
        grid = _even_stand_in(grid)
    sd = deviation(model, grid.maturity) or 1.0
    # What a candidate's closed form misses, such as KL's floor, counts as distance: more steps remove it.
    slack = math.inf if scheme.name in tuning.CANDIDATES else tuning.QUADRATURE_SHARE * allowed * sd
    dynamics = transition_of(scheme, model, grid, slack)
    if dynamics.is_exact:
        return 0.0
    exact = _model_on(model, replace(grid, substeps=1, by_length=False))

    @np.errstate(all="ignore")
    def measure(each: Dynamics) -> Reference:
        if probes.whole_path:
            found = _path_distance(each, exact, probes.any_payoff, allowed)
        else:
            found = _wave_distance(each, waves(exact, grid.dates, 0, False), grid.dates)
        if probes.any_payoff and each.closed_form:
            # Near rho = +-1 the price's range has a sharp edge, which only short waves resolve.
            short = waves(exact, grid.dates, 0, False, 2 * max(tuning.FREQUENCIES))
            found = max(found, _wave_distance(each, short, grid.dates))
        if probes.order:
            found = max(found, _wave_distance(each, _tilted_waves(exact, probes.order), grid.dates))
        return Reference(found, 0.0, "")

    first = measure(dynamics)
    # A distance far past what is allowed needs no digits.
    accuracy = tuning.QUADRATURE_SHARE * max(allowed, first.value)
    settled = dynamics.settled(lambda each, _: first if each is dynamics else measure(each), accuracy)
    return float(settled.value) + dynamics.slack / sd

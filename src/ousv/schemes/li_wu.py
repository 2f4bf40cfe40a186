"""Li and Wu's exact scheme (section 2.2): exact (sigma, A), and I by inverting its transform on each path.

With u_j = (j + 1/2) delta, the CDF is F(x) = 1/2 - sum Im(exp(-i u_j x) transform(u_j)) / (pi (j + 1/2)).
Paths need different numbers of terms, so the vectors run along j.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ousv.grid import TimeGrid
from ousv.model import Model
from ousv.numerics.elementary import exp, log, wave
from ousv.numerics.jit import Array, inline, kernel, reduction, routine
from ousv.numerics.normal import cdf
from ousv.numerics.streams import Source, draw_normals
from ousv.schemes.contract import Stepper, tally, walk_dates
from ousv.schemes.integrals import (
    ExactPair,
    IntegralScheme,
    average_variance_moments,
    end_and_average,
    exact_pair,
    return_mean,
)
from ousv.schemes.li_wu_transform import CDF_ERROR, GRIDS_PER_OCTAVE, TAIL, TERMS_AT_ONCE, Grids, grids
from ousv.transforms.bridge import volatility_range
from ousv.transforms.dynamics import Dynamics

_REACH = math.sqrt(2 * TAIL)
# The sum oscillates, so its remainder is at least this many times smaller than its last term.
_OSCILLATION = 10
# Halley's method cubes the error, so a step this small, in standard deviations, leaves about CDF_ERROR.
_LAST_STEP = 5e-4
_MOST_ITERATIONS = 40
_VOLATILITY_SDS = 12.0


class LiWuCoefficients(NamedTuple):
    pair: ExactPair
    standard: ExactPair  # with s = 1, for the moments of X
    s: float
    inverse_s: float
    grids: Grids


@routine
def _transform(weights: Array, b2: float, e2: float, sizes: Array, phases: Array) -> int:
    """Fills in the transform's modulus and phase, and returns how many terms matter."""
    re, im, count = weights[0], weights[1], TERMS_AT_ONCE
    while count < sizes.size:
        if re[0, count - 1] + b2 * re[1, count - 1] + e2 * re[2, count - 1] < math.log(_OSCILLATION) - TAIL:
            break
        count += TERMS_AT_ONCE
    for j in range(count):
        sizes[j] = exp(re[0, j] + b2 * re[1, j] + e2 * re[2, j])
    for j in range(count):
        phases[j] = im[0, j] + b2 * im[1, j] + e2 * im[2, j]
    return count


@reduction
def distribution(work: Array, count: int, spacing: float, x: float) -> tuple[float, float, float]:
    """F(x) and its first two derivatives."""
    sizes, phases, halves, inverses = work[0], work[1], work[2], work[3]
    value = density = slope = 0.0
    for j in range(count):
        cos, sin = wave(phases[j] - halves[j] * (spacing * x))
        value += sizes[j] * sin * inverses[j]
        density += sizes[j] * cos
        slope += sizes[j] * sin * halves[j]
    return 0.5 - value / math.pi, density * spacing / math.pi, slope * spacing**2 / math.pi


@routine
def new_work(terms: int) -> Array:
    work = np.empty((4, terms))
    for j in range(terms):
        work[2, j], work[3, j] = j + 0.5, 1 / (j + 0.5)
    return work


@inline
def _lognormal_quantile(mean: float, sd: float, z: float) -> float:
    spread = math.sqrt(math.log1p((sd / mean) ** 2))
    return mean * exp(spread * (z - spread / 2))


@routine
def standard_excess(c: LiWuCoefficients, b: float, e: float, z: float, work: Array) -> float:
    """The quantile of X at Phi(z), less its mean. b and e are in units of s."""
    mean, variance = average_variance_moments(c.standard, b - e, b + e, 0.0)
    sd, spacings = math.sqrt(variance), c.grids.spacings
    low, high = max(mean - _REACH * sd, 0.0), mean + _REACH * sd + c.grids.tail_length
    octaves = log((high - low) * spacings[0] / (2 * math.pi)) / math.log(2)
    grid = min(math.ceil(GRIDS_PER_OCTAVE * octaves), spacings.size - 1)
    count = _transform(c.grids.exponents[grid], b * b, e * e, work[0], work[1])
    target, x = cdf(z), min(max(_lognormal_quantile(mean, sd, z), low), high)
    for _ in range(_MOST_ITERATIONS):
        value, density, slope = distribution(work, count, spacings[grid], x)
        if abs(value - target) < CDF_ERROR / 10:
            break
        low, high = (x, high) if value < target else (low, x)
        newton = (target - value) / density
        change = newton / min(max(1.0 + 0.5 * newton * slope / density, 0.25), 4.0)
        if not low <= x + change <= high:
            x = (low + high) / 2
            continue
        x += change
        if abs(change) < _LAST_STEP * sd:
            break
    return x - mean


@routine
def _step(
    c: LiWuCoefficients, source: Source, v: Array, means: Array, variances: Array, fresh: bool, scratch: Array
) -> None:
    z0, z1, z2, pair, work = scratch[0], scratch[1], scratch[2], c.pair, new_work(c.grids.exponents.shape[3])
    draw_normals(source, z0)
    draw_normals(source, z1)
    draw_normals(source, z2)
    for i in range(v.size):
        w, a = end_and_average(pair, v[i], z0[i], z1[i])
        b, e = 0.5 * (v[i] + w) - a, 0.5 * (w - v[i])
        excess = standard_excess(c, b * c.inverse_s, e * c.inverse_s, z2[i], work)
        I = pair.h * max(average_variance_moments(pair, v[i], w, a)[0] + c.s * c.s * excess, 0.0)
        tally(means, i, return_mean(pair.law, v[i], w, pair.h * a, I), fresh)
        tally(variances, i, pair.law.independent * I, fresh)
        v[i] = w


@kernel
def _walk(c: LiWuCoefficients, source: Source, sigma0: float, substeps: int, arrays: tuple) -> None:
    walk_dates(_step, c, source, sigma0, substeps, arrays)


@dataclass(frozen=True, kw_only=True)
class LiWu(IntegralScheme):
    """Four normals and one inversion a step. Exact, at any step length, to 1e-9 in the CDF of I."""

    name = "liwu"

    @property
    def normals(self) -> int:
        return 4

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        lam, s = model.kappa * h, model.xi * math.sqrt(h)
        inverse_s = 1 / s if s else 0.0
        standard = exact_pair(Model(spot=1, sigma0=0, theta=0, kappa=model.kappa, xi=1, rho=0, rate=0), h)
        standard = standard._replace(
            mean=(standard.mean[0] / h, *standard.mean[1:]),
            variance=(standard.variance[0] / h**2, standard.variance[1] / h, standard.variance[2] / h),
        )
        gap = max(abs(end - model.theta) for end in volatility_range(model, 0, h * steps, _VOLATILITY_SDS))
        largest = min(lam, 1) * gap * inverse_s + _VOLATILITY_SDS  # of b / s and e / s
        least_sd, largest_sd = (
            math.sqrt(average_variance_moments(standard, 0.0, 2 * size, 0.0)[1]) for size in (0.0, largest)
        )
        shared = grids(lam, least_sd, largest_sd)
        return Stepper(_walk, LiWuCoefficients(exact_pair(model, h), standard, s, inverse_s, shared))

    def transition(self, model: Model, grid: TimeGrid) -> Dynamics:
        """The model's own, but for the error of the inversions, whose effect is of the order of xi T."""
        return Dynamics(model, grid, slack=CDF_ERROR * min(model.xi * grid.maturity, 1) / 10)

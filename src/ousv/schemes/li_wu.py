"""Li and Wu's exact scheme (section 2.2): exact (sigma, A), and I by inverting its transform on each path.

X = (I - h a^2) / (h s^2) is positive. With y = lam^2 / 4 and y' = y + beta / 2, the printed transform is

    log E[exp(-beta X)] = -2 (b/s)^2 (t1(y') - t1(y)) - 2 (e/s)^2 (t0(y') - t0(y)) + D(y') - D(y),
    D(y) = log(r / sinh r) + log(t1(y)) / 2,     r = sqrt(y),

where nothing cancels in v, w or A. The CDF is Bromwich's integral by the midpoint rule, with the aliases of
F = 1 taken out:

    F(x) = 1 / (exp(DAMPING) + 1) + 2 sum Re(exp(beta_j x) L(beta_j) / (beta_j period)).

All paths share a few grids of beta_j = (DAMPING + 2 pi i (j + 1/2)) / period.
They need different numbers of terms, so the vectors run along j.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ousv.core import limits
from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray
from ousv.numerics.elementary import exp, log, positive_part, wave
from ousv.numerics.jit import reduction, routine
from ousv.numerics.normal import cdf
from ousv.numerics.streams import Source
from ousv.numerics.tracing import rowwise
from ousv.schemes.contract import Stepper, traced_walk
from ousv.schemes.integrals import Integrals, IntegralScheme, integrals
from ousv.transforms.bridge import phi, volatility_range
from ousv.transforms.dynamics import Dynamics

# What aliasing and the omitted frequencies may each lose.
CDF_ERROR = 1e-9
TAIL = -math.log(CDF_ERROR)
# Over one period, in the exponent. It shrinks the period that the right tail needs about threefold.
DAMPING = 14.0
TERMS_AT_ONCE = 16
GRIDS_PER_OCTAVE = 4
# The slowest decay is at lam = b = e = 0, far in the right tail, and reaches CDF_ERROR within this many.
_TERMS = 80 * TERMS_AT_ONCE
# Past this the sum's terms, which oscillate and carry a factor below 1 / 100, no longer matter.
_NEGLIGIBLE = math.log(100 * CDF_ERROR)
# Halley's method cubes the error, so a step this small, in standard deviations, leaves about CDF_ERROR.
_LAST_STEP = 5e-4
_MOST_ITERATIONS = 40
# The period over the quantile's distance from the left end. Damping magnifies errors by exp(DAMPING / this).
_ROOM = 1.5
_VOLATILITY_SDS = 12.0
_REAL, _IMAGINARY = _SIZE, _PHASE = range(2)
# Rows of a step's work: two normals; the third, which becomes X less its mean; and the law of X.
_Z0, _Z1, _X, _B2, _E2, _MEAN, _SD = range(7)


class Inversion(NamedTuple):
    step: Integrals
    inverse_s2: float
    tail_scale: float  # twice the largest weight among the chi-squares that X is a sum of
    periods: Array
    exponents: Array  # (periods, real and imaginary, the weights of 1, (b/s)^2 and (e/s)^2, terms)
    terms: Array  # (3, terms): 2 pi (j + 1/2), and the real and imaginary parts of 1 / (beta_j period)


def _changes(y: float, shift: ComplexArray) -> tuple[ComplexArray, ComplexArray, float]:
    """t0(y + shift) - t0(y), the same for t1, and t1(y). The continued fraction carries the difference."""
    depth = int(30 + 6 * abs(y + shift).max() ** 0.25 * math.sqrt(2))
    t, change = 2.0 * depth + 3, np.zeros_like(shift)
    for j in range(depth, -1, -1):
        t1, change1 = t, change
        t, change = 2 * j + 1 + y / t, (shift - y / t * change) / (t + change)
    return change, change1, t1


def exponents(lam: float, beta: ComplexArray) -> ComplexArray:
    """The weights of 1, (b/s)^2 and (e/s)^2 in the log of the transform."""
    r, shift = lam / 2, beta / 2
    t0_change, t1_change, t1 = _changes(r * r, shift)
    root = np.sqrt(r * r + shift)
    sinh_change = shift / (root + r) + np.log(-np.expm1(-2 * root) / (2 * root * phi(2 * r)))
    return np.array([np.log(1 + t1_change / t1) / 2 - sinh_change, -2 * t1_change, -2 * t0_change])


def _grids(lam: float, shortest: float, longest: float) -> tuple[Array, Array, Array]:
    count = math.ceil(GRIDS_PER_OCTAVE * math.log2(longest / shortest)) + 1
    periods = shortest * 2.0 ** (np.arange(count) / GRIDS_PER_OCTAVE)
    scaled = DAMPING + 2j * math.pi * (np.arange(_TERMS) + 0.5)
    weights = exponents(lam, (scaled / periods[:, None]).astype(complex)).swapaxes(0, 1)
    terms = np.array([scaled.imag, (1 / scaled).real, (1 / scaled).imag])
    return periods, np.stack([weights.real, weights.imag], axis=1).copy(), terms


@routine
def _bracket(mean: float, sd: float, tail_scale: float, level: float) -> tuple[float, float, float]:
    """Bounds on the quantile at `level`, and a period that keeps both aliases within CDF_ERROR between them.

    X passes mean + sd sqrt(2 t) + tail_scale t, or mean - sd sqrt(2 t), with probability at most exp(-t)
    (Laurent and Massart 2000; Birge 2001).
    """
    below, above = min(-log(level), TAIL), min(-log(1.0 - level), TAIL)
    low = max(mean - sd * math.sqrt(2 * below), 0.0)
    high = mean + sd * math.sqrt(2 * above) + tail_scale * above
    right = mean + sd * math.sqrt(2 * (TAIL - DAMPING)) + tail_scale * (TAIL - DAMPING)
    left = max(mean - sd * math.sqrt(2 * (TAIL + DAMPING)), 0.0)
    return low, high, max(right - low, _ROOM * (high - left))


@routine
def _exponent(weights: Array, grid: int, part: int, j: int, b2: float, e2: float) -> float:
    return weights[grid, part, 0, j] + b2 * weights[grid, part, 1, j] + e2 * weights[grid, part, 2, j]


@routine
def _transform(weights: Array, grid: int, b2: float, e2: float, shift: float, work: Array) -> int:
    """Fills in the modulus, times exp(shift), and the phase. Returns how many terms matter."""
    count = TERMS_AT_ONCE
    while count < work.shape[1] and shift + _exponent(weights, grid, _REAL, count, b2, e2) > _NEGLIGIBLE:
        count += TERMS_AT_ONCE
    for j in range(count):
        work[_SIZE, j] = exp(shift + _exponent(weights, grid, _REAL, j, b2, e2))
    for j in range(count):
        work[_PHASE, j] = _exponent(weights, grid, _IMAGINARY, j, b2, e2)
    return count


@reduction
def _sums(work: Array, terms: Array, count: int, periods: float) -> tuple[float, float, float]:
    """Those of F and its first two derivatives, at x = `periods` periods."""
    value = density = slope = 0.0
    for j in range(count):
        size, angle = work[_SIZE, j], terms[0, j]
        cos, sin = wave(work[_PHASE, j] + angle * periods)
        value += size * (cos * terms[1, j] - sin * terms[2, j])
        density += size * cos
        slope -= size * sin * angle
    return value, density, slope + DAMPING * density


@routine
def _quantile(c: Inversion, b2: float, e2: float, mean: float, sd: float, z: float, work: Array) -> float:
    """Of X, at Phi(z). b and e are in units of s."""
    level = cdf(z)
    low, high, needed = _bracket(mean, sd, c.tail_scale, level)
    grid = min(math.ceil(GRIDS_PER_OCTAVE / math.log(2) * log(needed / c.periods[0])), c.periods.size - 1)
    period, highest = c.periods[grid], high
    count = _transform(c.exponents, grid, b2, e2, DAMPING * highest / period, work)
    target = level - 1 / (math.exp(DAMPING) + 1)
    # The first guess takes X as lognormal.
    spread = math.sqrt(log(1.0 + (sd / mean) ** 2))
    x = min(max(mean * exp(spread * (z - spread / 2)), low), high)
    for iteration in range(_MOST_ITERATIONS):
        # The first step only improves the guess, and a quarter of the terms are enough for that.
        used = count if iteration else (count // (4 * TERMS_AT_ONCE) + 1) * TERMS_AT_ONCE
        value, density, slope = _sums(work, c.terms, used, x / period)
        miss = target / (2 * exp(DAMPING * (x - highest) / period)) - value
        if iteration:
            low, high = (x, high) if miss > 0 else (low, x)
        newton = miss / density
        change = period * newton / min(max(1.0 + 0.5 * newton * slope / density, 0.25), 4.0)
        if not low <= x + change <= high:
            x = (low + high) / 2
            continue
        x += change
        if iteration and abs(change) < _LAST_STEP * sd:
            break
    return x


@rowwise
def _law_of_x(v: Array, z: Array, c: Integrals, inverse_s2: float) -> None:
    b2, e2 = (square * inverse_s2 for square in c.pair(v, z[_Z0], z[_Z1])[2:])
    z[_B2], z[_E2] = b2, e2
    z[_MEAN], z[_SD] = c.mean.at(1.0, b2, e2), np.sqrt(c.variance.at(1.0, b2, e2))


@routine
def _invert(c: Inversion, v: Array, z: Array, _: Source) -> None:
    _law_of_x(v, z, c.step, c.inverse_s2)
    work = np.empty((2, c.terms.shape[1]))
    for i in range(v.size):
        z[_X, i] = _quantile(c, z[_B2, i], z[_E2, i], z[_MEAN, i], z[_SD, i], z[_X, i], work) - z[_MEAN, i]


def _step(c: Inversion, v: Array, z: Array) -> tuple[Array, Array, Array]:
    w, a, b2, e2 = c.step.pair(v, z[_Z0], z[_Z1])
    I = c.step.h * positive_part(c.step.moments(a, b2, e2)[0] + c.step.s2 * z[_X])
    return c.step.results(v, w, c.step.h * a, I)


_walk = traced_walk(_step, 3, _invert)


@dataclass(frozen=True, kw_only=True)
class LiWu(IntegralScheme):
    """Four normals and one inversion a step. Exact, at any step length, to 1e-9 in the CDF of I."""

    name = "liwu"
    normals = 4
    most_lengths = limits.TABLED_LENGTHS

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        lam, s = model.kappa * h, model.xi * math.sqrt(h)
        step, inverse_s = integrals(model, h), 1 / s if s else 0.0
        gap = max(abs(end - model.theta) for end in volatility_range(model, 0, h * steps, _VOLATILITY_SDS))
        largest = min(lam, 1) * gap * inverse_s + _VOLATILITY_SDS  # of b / s and e / s
        tail_scale = 2 / (lam**2 + 4 * math.pi**2)
        least, most = (step.variance.at(1.0, size**2, size**2) for size in (0.0, largest))
        shortest = math.sqrt(2 * (TAIL - DAMPING) * least) + tail_scale * (TAIL - DAMPING)
        longest = _ROOM * (2 * math.sqrt(2 * (TAIL + DAMPING) * most) + tail_scale * TAIL)
        return Stepper(_walk, Inversion(step, inverse_s**2, tail_scale, *_grids(lam, shortest, longest)))

    def transition(self, model: Model, grid: TimeGrid) -> Dynamics:
        """The model's own, but for the error of the inversions, whose effect is of the order of xi T."""
        return Dynamics(model, grid, slack=CDF_ERROR * min(model.xi * grid.maturity, 1) / 10)

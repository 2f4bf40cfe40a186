"""The integral of `time_values` by the trapezoid rule, on many lines in two calls of the transform.

By Poisson summation, the rule of spacing 2 pi / L gives the integral at the log strike k, plus exp(c n L)
times the integral at k + n L for every other whole n. Each of those aliased images is an intrinsic value, and
these sum in closed form, less an option far out of the money, which a moment bounds. The log price is a
quadratic form in normals, so the transform's modulus only falls along a line, and that bounds the tail.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray
from ousv.quadrature.filon import EPSILON
from ousv.transforms.riccati import net_log_mgf

# Past this many nodes on a line, Filon's rule is the cheaper.
_MOST_NODES = 4096
# M is surveyed at these distances: right and left of a line for Chernoff bounds, and up it for the cut-off.
# A ratio of 1.6 wastes a third of the nodes, but a finer survey costs more. It serves deviations down to
# 2e-4.
_DISTANCES = 1.6 ** np.arange(-1, 24)
_SURVEY = np.array([_DISTANCES, -_DISTANCES, [0, *(1j * _DISTANCES[1:])]])
_IMAGE_ROUNDINGS = 64
_STEPS = np.arange(_MOST_NODES, dtype=float)


class Line(NamedTuple):
    """Options of one maturity, to be integrated up Re z = c."""

    maturity: float
    order: float  # c
    conditioning: float  # as in `Contour`
    log_strikes: Array  # log(K / forward), increasing
    cut: float  # the share of the integral's size at which its images and its tail are cut

    @property
    def negligible(self) -> float:
        """`cut` in the units of `Integrals`, in which the integral is at most about 1 / |c|."""
        return self.cut / max(self.order, 1 - self.order)


class Integrals(NamedTuple):
    """In units of each option's height M(c) exp(-c k). An error is infinite where nothing was reached."""

    log_heights: Array
    values: Array  # (models, options)
    errors: Array
    nodes: int
    cutoff: float


class Rule(NamedTuple):
    peak: float  # log M(c)
    period: float  # L
    cutoff: float  # the last frequency. This or the period is infinite if the survey found none

    @property
    def size(self) -> int:
        """The count of nodes, or 1 if too many are needed."""
        count = self.cutoff * self.period / (2 * math.pi) + 2
        return int(count) if count <= _MOST_NODES else 1

    def nodes(self, order: float) -> ComplexArray:
        return order + 2j * math.pi / self.period * np.arange(self.size, dtype=np.complex128)


def rules_for(lines: Sequence[Line], transform: Callable[[ComplexArray], ComplexArray]) -> Iterator[Rule]:
    """`transform` gives log M for z with a row for each line."""
    origins = np.array([(max(line.order, 1), min(line.order, 0), line.order) for line in lines], complex)
    z = origins[:, :, None] + _SURVEY
    exponents = transform(z.reshape(len(lines), -1)).reshape(z.shape)
    peaks = exponents.real[:, 2:, :1]
    heights = exponents.real - (peaks + np.array([[[math.log(line.negligible)]] for line in lines]))
    # Chernoff: the nearest image on the side of the order p is below M(p) / M(c) exp(-|p - c| (L +- k)).
    reaches = heights / abs(z.real - z.real[:, 2:])
    reaches = np.where(abs(exponents.imag) < 1, reaches, np.inf).min(axis=2).tolist()
    cutoffs = np.where(heights[:, 2] < 0, _DISTANCES, np.inf).min(axis=1).tolist()
    for line, peak, (above, below, _), cutoff in zip(lines, peaks.flat, reaches, cutoffs, strict=True):
        lowest, highest = float(line.log_strikes[0]), float(line.log_strikes[-1])
        # Any shorter, and the images' intrinsic values would be so large that their rounding passed the cut.
        margin = min(_IMAGE_ROUNDINGS * EPSILON / line.cut, 1) / max(line.order, 1 - line.order)
        yield Rule(float(peak), max(above - lowest, below + highest, max(highest, -lowest) + margin), cutoff)


def _intrinsic_images(gap: float, period: float, log_heights: Array) -> Array:
    """A geometric series: the cash's for gap = c, and the forward's for gap = 1 - c."""
    decay = abs(gap) * period
    return np.exp(-decay - log_heights) * math.copysign(1 / math.expm1(-decay), gap)


def _integrals(
    line: Line, rule: Rule, exponents: ComplexArray, factors: ComplexArray
) -> tuple[Array, Array, Array]:
    c, k, peak, period, count = line.order, line.log_strikes, rule.peak, rule.period, len(factors)
    if count == 1:
        return peak - c * k, np.zeros((len(exponents), len(k))), np.full(len(k), math.inf)
    spacing, exponents = 2 * math.pi / period, exponents - peak
    terms = np.exp(exponents) * factors
    # exp(-i u k) as a geometric sequence, which is several times cheaper than that many exponentials.
    waves = np.exp(-1j * spacing * k)[None].repeat(count - 1, axis=0).cumprod(axis=0)
    # The first term is by far the largest, and every addition to it would round.
    sums = spacing / math.pi * (0.5 * terms.real[:, :1] + (terms[:, 1:] @ waves).real)
    # A step turns a wave by at most 2 pi, so it adds a few roundings to the phase.
    roundings = (
        abs(exponents[0]) + 2.5 * _STEPS[:count] + (3 + abs(peak) * line.conditioning / 2 + count**0.5 / 4)
    )
    roundings[0] = 2 + abs(peak) * line.conditioning / 4
    error = 2 * EPSILON * spacing / math.pi * float(abs(terms[0]) @ roundings) + 3 * line.negligible

    log_heights = peak - c * k
    cash = _intrinsic_images(c, period, log_heights)
    forward = _intrinsic_images(1 - c, period, log_heights + k)
    rounding = EPSILON * (2 + abs(peak) + 2 * max(c, 1 - c) * period) * (abs(cash) + abs(forward))
    return log_heights, sums - cash - forward, rounding + error


def trapezoid_integrals(models: Sequence[Model], lines: Sequence[Line]) -> list[Integrals]:
    """The first model sets the nodes and the errors."""
    maturities = np.array([line.maturity for line in lines], complex)
    # NumPy is quicker on small arrays if they need no broadcasting.
    surveyed = maturities.repeat(_SURVEY.size)
    rules = list(rules_for(lines, lambda z: net_log_mgf(models[0], z.ravel(), surveyed)))
    nodes = [rule.nodes(line.order) for line, rule in zip(lines, rules, strict=True)]
    z, maturities = np.concatenate(nodes), maturities.repeat(list(map(len, nodes)))
    exponents, factors = np.array([net_log_mgf(model, z, maturities) for model in models]), 1 / (z * (1 - z))
    found, start = [], 0
    for line, rule, own in zip(lines, rules, nodes, strict=True):
        end = start + len(own)
        parts = _integrals(line, rule, exponents[:, start:end], factors[start:end])
        found.append(Integrals(*parts, len(own), float(own[-1].imag)))
        start = end
    return found

"""The transition of a scheme whose step is a polynomial, in closed form.

Where the next volatility is linear in v and the draws, and the return's mean and variance are quadratic, the
expectation over the draws is a Gaussian integral and the step has a `StepLaw`. Euler, the trapezoid and
splitting are such steps, and KL is but for its floor. The polynomials are read off the step itself, and what
they miss of it is measured.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.random import default_rng

from ousv.core.grid import TimeGrid
from ousv.core.memory import cached_property, remembered
from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray, IndexArray, Indices, Numbers
from ousv.transforms.bridge import mean_square, transition, volatility_range
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import Advance, StepLaw, StepOfKind, envelope, in_turn, log1p, repeat

# A form in n draws has n^2 / 2 coefficients to read off, and integrating them out costs n^3.
MOST_DRAWS = 64
# Draws at which the misfit is measured. A polynomial's is only rounding, which a few will show.
_TRIAL_POINTS, _FEW_POINTS = 512, 8
_TRIAL_SHARES = np.linspace(0, 1, 13).tolist()
_TRIAL_SDS = 6.0
# Coefficients below this share of a form's largest are the rounding of differences.
_ROUNDING = 1e-14
# A margin on the slack. A barrier's delta can pass 1, and the misfit is itself a sample mean.
_SAFETY = 4
# The log of a transform that is taken as 0.
_DEAD = -1000.0
# A step that is quadratic to within this slack keeps a positive variance. Its transform then cannot grow
# below this frequency, in units of one over its return's deviation.
EXACT_SLACK, _LOW_FREQUENCY = 1e-9, 8


@cache
def _pairs(draws: int) -> tuple[Array, IndexArray]:
    """The points e_i + e_j, for e = half of each unit draw, a step in v, and 0.

    Returns their draws, and the index of each (i, j) among the values from three starts.
    """
    halves, in_v = np.eye(draws, draws + 2) / 2, np.arange(draws + 2) == draws
    size = (draws + 2) ** 2
    index = np.add.outer(1 * in_v, in_v) * size + np.arange(size).reshape(draws + 2, -1)
    return (halves[:, :, None] + halves[:, None]).reshape(draws, -1), index


def _forms(advance: Advance, draws: int, v: float) -> Array:
    """Symmetric M for each of w, mean and variance, which is then x M x / 2 in x = (draws, v, 1)."""
    points, index = _pairs(draws)
    values = advance(v * np.array([1, 2, 3]), points).reshape(3, -1)[:, index]
    centre, singles = values[:, -1:, -1:], values[:, -1:]
    forms = (values - singles) - (singles - centre).mT
    slopes = (singles - centre)[:, 0] - forms.diagonal(0, 1, 2) / 2
    # w must be linear. If it is not, that shows in the misfit.
    forms[0] = 0
    forms[:, -1] = forms[:, :, -1] = slopes
    forms[:, -1, -1] = 2 * centre[:, 0, 0]
    # So far, volatility is measured from v.
    forms[:, -1] -= forms[:, -2]
    forms[:, :, -1] -= forms[:, :, -2]
    sizes, per_unit = abs(forms), np.array([2.0] * draws + [1 / v, 1])
    forms[sizes < _ROUNDING * sizes.max(axis=(1, 2), keepdims=True)] = 0
    return forms * per_unit * per_unit[:, None]


@cache
def _trial_draws(draws: int, count: int) -> tuple[Array, Array]:
    """Importance sampling: half of the normals are widened, to reach a kink far out in the tails."""
    points, stretch = default_rng(0).standard_normal((draws, count)), 1 + 2 / math.sqrt(draws)
    points[:, ::2] *= stretch
    log_ratio = (points**2).sum(axis=0) * (1 - stretch**-2) / 2 - draws * math.log(stretch)
    weights = 1 / (1 + np.exp(log_ratio))
    return points, weights / weights.sum()


def _trial_starts(model: Model, last: float) -> tuple[Array, Array]:
    """Volatilities that steps start from until time `last`, and their weights. Zero is where floors bite."""
    low, high = volatility_range(model, 0, last, _TRIAL_SDS)
    decay, sd = transition(model, last)
    starts = np.array([*(low + (high - low) * share for share in _TRIAL_SHARES), min(max(0, low), high)])
    ends = model.sigma0, model.theta + (model.sigma0 - model.theta) * decay
    distances = (starts - starts.clip(min(ends), max(ends))) / max(sd, 1e-9)
    weights = np.exp(-0.5 * distances * distances)
    return starts, weights / weights.sum()


def _evaluated(forms: Array, starts: Array, z: Array) -> Array:
    """x M x / 2, laid out as an `Advance` gives it."""
    v, products = starts[:, None], forms[:, None, :, :-2] @ z
    at_zero = (products[:, :, :-2] * z).sum(axis=2) / 2 + products[:, :, -1] + forms[:, -1:, -1:] / 2
    return at_zero + v * (products[:, :, -2] + forms[:, -2:-1, -1:]) + v * v / 2 * forms[:, -2:-1, -2:-1]


def fit_quadratic(
    advances: Sequence[Advance], draws: int, model: Model, grid: TimeGrid, is_polynomial: bool
) -> "QuadraticDynamics":
    """One advance for each of the grid's lengths. Read off far from zero volatility, where no floor is."""
    starts, start_weights = _trial_starts(model, grid.maturity - grid.step_lengths[grid.kinds[-1]])
    points, weights = _trial_draws(draws, _FEW_POINTS if is_polynomial else _TRIAL_POINTS)
    farthest = max(starts.tolist(), key=abs)
    all_forms, slack = [], 0.0
    steps = np.bincount(grid.kinds) * grid.counts
    for advance, length, h, count in zip(advances, grid.lengths, grid.step_lengths, steps, strict=True):
        far = max(abs(farthest), abs(model.theta), 4 * transition(model, h)[1]) or 1.0
        all_forms.append(forms := _forms(advance, draws, math.copysign(far, farthest)))
        misfit = abs(advance(starts, points) - _evaluated(forms, starts, points)) @ weights @ start_weights
        # What a unit of volatility, mean and variance is worth: vega, delta and gamma, per unit of the price.
        sd = math.sqrt(mean_square(model, grid.maturity) * length) or 1.0
        slack += float(_SAFETY * count * misfit.dot([math.sqrt(grid.maturity), 1, 1 + 1 / sd]))
    return QuadraticDynamics(model, grid, slack, forms=np.stack(all_forms, axis=-1), starts=starts)


@dataclass(frozen=True, eq=False, kw_only=True)
class QuadraticDynamics(Dynamics):
    """The last axis of `forms` runs over the grid's lengths."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    forms: Array = field(repr=False)
    starts: Array = field(repr=False)

    @cached_property
    def _parts(self) -> tuple[Array, Array, Array]:
        """The mean and variance in (draws, v, 1, t), with t w beside them, split at the unlinked draws.

        No two of those have a cross term, as holds for most of KL's, so they are integrated out all at once.
        The parts are their squares' coefficients, their links to the rest, and the rest.
        """
        draws = self.forms.shape[1] - 2
        forms = np.zeros((3, draws + 3, draws + 3, self.forms.shape[-1]))
        forms[1:, :-1, :-1] = self.forms[1:]
        forms[0, -1, :-1] = forms[0, :-1, -1] = self.forms[0, -1]
        forms[0, -1, -2] = forms[0, -2, -1] = self.forms[0, -1, -1] / 2
        links, unlinked = abs(forms).sum(axis=(0, 3)).tolist(), list[int]()
        for draw in reversed(range(draws)):
            if not any(links[draw][other] for other in unlinked):
                unlinked.append(draw)
        count = len(unlinked)
        order = unlinked + [index for index in range(draws + 3) if index not in unlinked]
        forms = forms.take(order, axis=1).take(order, axis=2)
        squares = forms.diagonal(0, 1, 2)[..., :count].mT
        return squares, forms[:, :count, count:], forms[:, count:, count:]

    def _one_step(self, z: np.ndarray, kind: Indices) -> StepLaw:
        """Integrates the draws out of z mean + z^2 variance / 2 + t w, a form in (draws, v, 1, t)."""
        kind = np.array(kind, ndmin=max(z.ndim, np.ndim(kind)))
        squares, links, form = (
            w + z * (mean + z / 2 * variance) for w, mean, variance in (p[..., kind] for p in self._parts)
        )
        A = -log1p(-squares).sum(axis=0) / 2
        form += np.einsum("ij...,ik...->jk...", links, links * (1 / (1 - squares))[:, None])
        while len(form) > 3:
            A = A - log1p(-form[0, 0]) / 2
            form = form[1:, 1:] + form[1:, :1] * (form[:1, 1:] / (1 - form[0, 0]))
        return StepLaw(A + form[1, 1] / 2, form[0, 1], form[0, 0] / 2, form[0, 2], form[1, 2], form[2, 2])

    @np.errstate(all="ignore")
    def _highest_frequency(self, kind: int) -> float:
        """Without its floor a variance can be negative, and the transform grows again past some frequency."""
        u = 2.0 ** np.arange(-4, 60, 0.5)
        step = self._one_step(1j * u[:, None], kind)
        sound = (step.nu2.real > 0) | (step.nu2 == 0)
        height = step.log_mgf(self.starts).real.max(axis=1)
        sound = np.logical_and.accumulate(sound[:, 0] & (height < 1e-6))
        if sound.all() or not sound.any():
            return math.inf
        heights = envelope(step.take(sound)).log_mgf(self.starts).max(axis=1)
        return float(u[np.flatnonzero(heights <= heights.min() + 1e-6)[-1]])

    @cached_property
    def _highest_frequencies(self) -> Array:
        return np.array([self._highest_frequency(kind) for kind in range(len(self.grid.lengths))])

    def _sound_step(self, z: ComplexArray, kind: Indices) -> StepLaw:
        sd = math.sqrt(mean_square(self.model, self.grid.maturity) * max(self.grid.step_lengths))
        if self.slack < EXACT_SLACK and abs(z.imag).max(initial=0) * sd < _LOW_FREQUENCY:
            return self._one_step(z, kind)
        alive = abs(z.imag) <= self._highest_frequencies[kind]
        step = self._one_step(np.where(alive, z, z.real.clip(0, 1)), kind)
        return step._replace(A=np.where(alive, step.A, _DEAD))

    def _joined(self, one_step: StepOfKind, z: np.ndarray, count: Indices, start: int) -> StepLaw:
        counts, kinds = self.grid.counts, self.grid.kinds[start:]
        if self.grid.ends is None:
            return repeat(one_step(z, 0), count * self.grid.substeps)
        return in_turn(lambda z, kind: repeat(one_step(z, kind), counts[kind]), z, kinds, count)

    def interval_law(self, z: Numbers, kind: Indices) -> StepLaw:
        return repeat(self._sound_step(np.asarray(z, complex), kind), self.grid.counts[kind])

    def _net_step(self, z: Numbers, count: Indices, start: int) -> StepLaw:
        return self._joined(self._sound_step, np.asarray(z, complex), count, start)

    def _net_real_step(self, orders: float | Array, count: Indices, start: int) -> StepLaw:
        # A Gaussian integral that diverges shows as the logarithm of a negative number.
        with np.errstate(all="ignore"):
            return self._joined(self._one_step, np.asarray(orders, float), count, start)

    @remembered
    def mean_totals(self) -> tuple[float, float]:
        kinds = np.repeat(self.grid.kinds, self.grid.counts[self.grid.kinds])
        law = in_turn(self._one_step, np.zeros(()), kinds, np.arange(1, len(kinds) + 1))
        means = np.append(self.model.sigma0, law.mean(self.model.sigma0)[:-1])
        squares = means**2 + np.append(0, law.nu2[:-1])
        moments = np.eye(self.forms.shape[1])[:, :, None] * np.bincount(kinds)
        moments[-2, -2] = np.bincount(kinds, squares)
        moments[-2, -1] = moments[-1, -2] = np.bincount(kinds, means)
        mean, variance = (self.forms[1:] * moments).sum(axis=(1, 2, 3)) / 2
        return float(mean), float(variance)

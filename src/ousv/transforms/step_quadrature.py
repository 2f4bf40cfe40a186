"""The expectation of exp(z R) over one step's draws, by a product of rules for each draw."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from ousv.core.errors import AccuracyError
from ousv.numerics.arrays import Array, ComplexArray
from ousv.numerics.elementary import exp, wave, where
from ousv.numerics.jit import kernel
from ousv.numerics.tracing import WIDTH, rowwise
from ousv.transforms.law import Advance

AddWaves = Callable[[tuple[float, ...], ComplexArray, Array, Array, Array], None]

# A normal passes this with probability 3e-12.
_REACH = 7.0
# The search for jumps cuts each suspect cell into this many parts, until the cells are about 1e-12 wide.
_PARTS, _LEVELS, _MOST_CELLS = 8, 14, 2000
# As a share of the step's values. Rounding leaves 1e-13 in an eighth difference.
_LEAST_JUMP = 1e-9
_OTHER_DRAWS = 6

_legendre = lru_cache(leggauss)


class Draw(NamedTuple):
    """The step is smooth in this normal between `thresholds`, or constant there if it is `discrete`."""

    thresholds: tuple[float, ...] = ()
    discrete: bool = False

    def rule(self, spacing: float) -> list[Array]:
        """Nodes and weights for each piece: the trapezoid rule on the whole line, else Gauss-Legendre."""
        reach = max([_REACH, *(abs(threshold) + 1 for threshold in self.thresholds)])
        pieces = []
        for low, high in pairwise((-reach, *self.thresholds, reach)):
            if self.thresholds or self.discrete:
                x, weights = _legendre(1 if self.discrete else math.ceil(1.6 * (high - low) / spacing) + 2)
                nodes = (low + high + (high - low) * x) / 2
            else:
                side = math.ceil(high / spacing)
                nodes = np.linspace(-side * spacing, side * spacing, 2 * side + 1)
                weights = np.ones_like(nodes)
            weights = weights * np.exp(-(nodes**2) / 2)
            pieces.append(np.array([nodes, weights / weights.sum()]))
        masses = np.diff([0, *(math.erfc(-x / math.sqrt(2)) / 2 for x in self.thresholds), 1])
        return [piece * [[1], [mass]] for piece, mass in zip(pieces, masses, strict=True)]


def locate_jumps(advance: Advance, starts: Array, draws: int, axis: int) -> Draw:
    """Closes in on the cells where a high difference of the step stays large, which only a jump's does.

    Raises AccuracyError if a jump's place depends on the volatility or on another draw.
    """
    others = np.random.default_rng(0).standard_normal((draws, _OTHER_DRAWS, 1))
    # Off-centre, so that round thresholds fall inside cells.
    cells = np.arange(-_REACH, _REACH) + 1 / math.pi
    width, scale = 1.0, None
    for _ in range(_LEVELS):
        width /= _PARTS
        x = cells[:, None] + width * np.arange(_PARTS + 1)
        points = others.repeat(x.size, axis=2)
        points[axis] = x.ravel()
        values = advance(starts, points.reshape(draws, -1)).reshape(3, len(starts), -1, *x.shape)
        scale = abs(values).max(axis=(1, 2, 3, 4), keepdims=True) if scale is None else scale
        rough = (abs(np.diff(values, _PARTS)) > _LEAST_JUMP * scale).any(axis=(0, 4))
        suspect = rough.any(axis=(0, 1))
        cells = x[suspect, :-1].ravel()
        if not cells.size:
            return Draw()
        if cells.size > _MOST_CELLS:
            break
    rough = rough[:, :, suspect]
    # A jump that moves is met at a given place from one start only, or with one set of the other draws.
    if cells.size > _MOST_CELLS or min(rough.any(axis=k).sum(axis=0).min() for k in (0, 1)) < 2:
        raise AccuracyError(f"the step jumps at values of z[{axis}] that are not fixed")
    return Draw(tuple(x[suspect, _PARTS // 2].tolist()))


def waves_kernel(exponent: Callable[..., tuple[Array, Array]]) -> AddWaves:
    """Sums E[exp(z R)] over weighted points. `exponent(k, Re z, Im z, point)` is its log, in two parts.

    A point's rows are an `Advance`'s, with the mean's change from node to node, over pi, in place of w.
    """

    @rowwise
    def add(out: Array, point: Array, weight: float, k: tuple[float, ...], re: float, im: float) -> None:
        log_size, phase = exponent(k, re, im, point)
        # Where the phase moves by over half a turn from one point to the next, the true integral cancels
        # and the rule would alias. So the 16th power of that move fades the point out.
        fading = im * point[0]
        for _ in range(4):
            fading = fading * fading
        size = weight * exp(log_size - fading)
        cos, sin = wave(where(size != 0.0, phase, 0.0))
        out[0] += size * cos
        out[1] += size * sin

    def add_waves(k: tuple[float, ...], z: ComplexArray, points: Array, weights: Array, out: Array) -> None:
        for f in range(z.size):
            for j in range(weights.size):
                add(out[f], points[j], weights[j], k, z[f].real, z[f].imag)

    add_waves.__module__ = exponent.__module__  # The cache on disk goes by this.
    return kernel(add_waves)


@waves_kernel
def _normal_waves(_: tuple[float, ...], re: float, im: float, point: Array) -> tuple[Array, Array]:
    mean, variance = point[1], point[2]
    return re * mean + 0.5 * (re * re - im * im) * variance, im * mean + re * im * variance


class OneStep(NamedTuple):
    """A scheme's step of one length."""

    advance: Advance
    draws: tuple[Draw, ...]
    add_waves: AddWaves = _normal_waves
    k: tuple[float, ...] = ()

    def points(self, spacing: float) -> int:
        return math.prod(sum(piece.shape[1] for piece in draw.rule(spacing)) for draw in self.draws)


def _change_per_node(values: Array, axis: int, pieces: list[Array]) -> Array:
    """Within each piece, since a jump between two is no oscillation."""
    parts = np.split(values, np.cumsum([piece.shape[1] for piece in pieces[:-1]], dtype=int), axis)
    return np.concatenate([np.gradient(x, axis=axis) if x.shape[axis] > 1 else 0 * x for x in parts], axis)


class StepQuadrature:
    """One step from each of `starts`. `ends` and `weights` span the draws that move the volatility."""

    def __init__(self, step: OneStep, starts: Array, spacing: float) -> None:
        rules = [draw.rule(spacing) for draw in step.draws]
        nodes, weights = zip(*map(np.hstack, rules), strict=True)
        values = step.advance(starts, np.array(np.meshgrid(*nodes, indexing="ij")).reshape(len(rules), -1))
        mean = values[1].reshape(len(starts), *map(len, nodes))
        changes = [_change_per_node(mean, axis, rule) for axis, rule in enumerate(rules, 1)]
        slopes = np.linalg.norm(changes, axis=0) / math.pi
        ends = values[0].reshape(len(starts), len(nodes[0]), -1)
        moving = 1 if (ends == ends[:, :, :1]).all() else len(rules)
        self.weights, self._other_weights = (
            reduce(np.kron, (np.ones(1), *some)) for some in (weights[:moving], weights[moving:])
        )
        self.ends = values[0].reshape(len(starts), len(self.weights), -1)[:, :, 0].copy()
        values[0] = slopes.reshape(len(starts), -1)
        points = values.reshape(len(values), self.ends.size, -1).transpose(2, 0, 1)
        whole_vectors = np.arange(self.ends.size + -self.ends.size % WIDTH)
        self._step, self._points = step, points.take(whole_vectors, axis=2, mode="clip")

    def waves(self, z: ComplexArray) -> Array:
        """E[exp(z R) | start, end], as (frequencies, real and imaginary, starts, ends)."""
        out = np.zeros((len(z), 2, self._points.shape[2]))
        self._step.add_waves(self._step.k, np.array(z, complex), self._points, self._other_weights, out)
        return out[:, :, : self.ends.size].reshape(len(z), 2, *self.ends.shape)

"""Scrambled Sobol points, turned into the normals that schemes draw.

W2 and W1 each come from a Brownian bridge. At every node the pair of normals is rotated so that the earlier
dimension drives the price's own Brownian motion, rho W2 + sqrt(1 - rho^2) W1.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ousv.montecarlo.sampling import Chunk, Layout, Sampler, narrowest_block, round_up, widest_block
from ousv.numerics.arrays import Array, aligned
from ousv.numerics.brownian_bridge import brownian_bridge, to_increments
from ousv.numerics.elementary import exp
from ousv.numerics.jit import kernel
from ousv.numerics.sobol_points import BITS, MOST_DIMENSIONS, fill_normals, scrambles
from ousv.numerics.streams import GENERATE, LANES, Source, draw_normals, new_source, start_stream, stream_key

Rows = NDArray[np.int64]

FEWEST_SCRAMBLES = 16
# A step's other draws matter only where steps are long, and so few: up to this many draws in a path.
_FEW_DRAWS = 64
_MOST_VALUES = 2**17
_SCRAMBLE, _PADDING = 1, 2
_STRETCHED, _STRETCH = 2, 1.4


def split_paths(paths: int) -> tuple[int, int]:
    """(scrambles, points in each): 16 to 31 scrambles of a power of two, at most 1/16 more than `paths`.

    Their product splits the same way again, so a result's own `paths` repeats it.
    """
    points = min(1 << max((paths // FEWEST_SCRAMBLES).bit_length() - 1, 0), 2**BITS)
    count = max(-(-paths // points), FEWEST_SCRAMBLES)
    if count == 2 * FEWEST_SCRAMBLES and points < 2**BITS:
        return FEWEST_SCRAMBLES, 2 * points
    return count, points


@kernel
def _stretch(rows: Rows, factor: float, supplied: Array) -> None:
    """Widens the leading normals, and leaves the likelihood ratio in the last row.

    That weight makes the integrand vanish at the faces of the unit cube, where it is otherwise singular.
    """
    weight = supplied[-1]
    weight.fill(0.0)
    for row in rows:
        z = supplied[row]
        for i in range(z.size):
            weight[i] += z[i] * z[i]
            z[i] *= factor
    scale = factor**rows.size
    for i in range(weight.size):
        weight[i] = scale * exp(0.5 * (1.0 - factor * factor) * weight[i])


@kernel
def _weigh(samples: Array, rows: Rows, weights: Array) -> None:
    """The last of `rows` becomes the weight itself, a control whose mean is 1."""
    samples[rows[-1]].fill(1.0)
    for row in rows:
        x = samples[row]
        for i in range(x.size):
            x[i] *= weights[i]


@kernel
def _pad(stream: Source, rows: Rows, supplied: Array) -> None:
    for row in rows:
        draw_normals(stream, supplied[row])


@kernel
def _rotate(w2_rows: Rows, w1_rows: Rows, rho: float, supplied: Array) -> None:
    """On entry W1's rows hold the price's Brownian motion, and W2's the one independent of it."""
    rest = math.sqrt(1.0 - rho * rho)
    for k in range(w1_rows.size):
        other, own = supplied[w2_rows[k]], supplied[w1_rows[k]]
        for i in range(own.size):
            other[i], own[i] = rho * own[i] + rest * other[i], rest * own[i] - rho * other[i]


class SobolSampler(Sampler):
    """One task per scramble. The rows supplied are W2's steps, then W1's, a scheme's other draws, weights.

    A chunk's paths do not depend on how many follow it, so a longer run can go on from a shorter one.
    """

    def __init__(self, layout: Layout, paths: int, seed: int, rho: float, weighted: bool) -> None:
        self._rho, self.weighted = rho, weighted
        self.tasks, self._points = split_paths(paths)
        self.paths, self.groups = self.tasks * self._points, self.tasks
        self._w2 = brownian_bridge(layout.steps, layout.steps // layout.dates, layout.intervals)
        drawn = layout.intervals and layout.intervals[layout.dates - layout.price_draws :]
        self._w1 = brownian_bridge(layout.price_draws, 1, drawn) if layout.conditional else self._w2
        self._w1_rows = layout.steps + self._w1.rows
        self._assign_dimensions(layout)
        widest = min(widest_block(layout), max(_MOST_VALUES // self._height, narrowest_block(layout), LANES))
        self._points_per_block = min(1 << (widest.bit_length() - 1), self._points)
        self.width = round_up(self._points_per_block, LANES)
        self._key = stream_key(seed, _PADDING)
        # Widens an error bar from few scrambles, so that 1.96 of them still make a 95% interval.
        self.student_factor = float(special.stdtrit(self.tasks - 1, 0.975) / special.ndtri(0.975))
        generator = np.random.default_rng(stream_key(seed, _SCRAMBLE))
        self._scrambles = scrambles(generator, self.tasks, len(self._sobol_rows), self._points)

    def _assign_dimensions(self, layout: Layout) -> None:
        motions = np.concatenate([self._w2.rows, self._w1_rows])
        ranks = np.concatenate([2 * np.arange(layout.steps) + 1, 2 * np.arange(self._w1_rows.size)])
        order = np.full((layout.per_step, layout.steps), GENERATE)
        drivers = 1 if layout.conditional else 2
        order[:drivers] = np.arange(drivers * layout.steps).reshape(drivers, -1)
        others = order[drivers:] if layout.draws <= _FEW_DRAWS else order[:0]
        self._height = motions.size + others.size
        others[:] = np.arange(motions.size, self._height).reshape(others.shape)
        self._order = np.concatenate([order.T.ravel(), layout.steps + np.arange(layout.price_draws)])
        ranked = np.concatenate([motions[np.argsort(ranks)], others.ravel()])
        # Late dimensions carry little variance, and pseudo-random numbers are cheaper.
        self._sobol_rows, self._padded_rows = ranked[:MOST_DIMENSIONS], ranked[MOST_DIMENSIONS:]

    def new_source(self) -> Source:
        supplied = aligned(self._height + 1, self.width)
        supplied.fill(0.0)
        return new_source(supplied, self._order)

    def chunks(self, task: int) -> Iterator[Chunk]:
        for first in range(0, self._points, self._points_per_block):
            yield Chunk(task, first, self._points_per_block)

    def weigh(self, samples: Array, rows: Rows, source: Source) -> None:
        _weigh(samples, rows, source.supplied[-1])

    def load(self, chunk: Chunk, source: Source) -> None:
        supplied, block = source.supplied, chunk.task * 2**BITS + chunk.first
        fill_normals(self._scrambles[chunk.task], chunk.first, chunk.size, self._sobol_rows, supplied)
        if self.weighted:
            _stretch(self._sobol_rows[:_STRETCHED], _STRETCH, supplied)
        if self._padded_rows.size:
            start_stream(source.state, self._key, 2 * block + 1)
            _pad(Source(source.state, supplied, self._order[:0]), self._padded_rows, supplied)
        _rotate(self._w2.rows, self._w1_rows, self._rho, supplied)
        to_increments(self._w2, supplied)
        to_increments(self._w1, supplied[self._w2.rows.size :])
        start_stream(source.state, self._key, 2 * block)

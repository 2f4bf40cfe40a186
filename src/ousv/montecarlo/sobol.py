"""Scrambled Sobol points, turned into the normals that schemes draw.

The principal components of Brownian increments are the basis of the type-4 cosine transform, so the points
feed its coefficients, lowest frequency first. Each pair of coefficients of W2 and W1 is rotated so that the
earlier dimension drives the price's own Brownian motion, rho W2 + sqrt(1 - rho^2) W1.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.stats import qmc

from ousv import limits
from ousv.montecarlo.sampling import Chunk, Layout, round_up, widest_block
from ousv.numerics.jit import Array, kernel
from ousv.numerics.normal import quantiles
from ousv.numerics.streams import GENERATE, LANES, Source, draw_normals, new_source, start_stream, stream_key

FEWEST_SCRAMBLES = 16
_BITS = 30
# Later dimensions carry almost no variance and would only slow the scrambling; they stay pseudo-random.
_MOST_DIMENSIONS = 512
_MOST_VALUES = 2**17
_SCRAMBLE, _PADDING = 1, 2
_TILE = 256


def split_paths(paths: int) -> tuple[int, int]:
    """(scrambles, points in each): 16 to 32 scrambles of a power of two, at most 1/16 more than `paths`."""
    points = min(1 << max((paths // FEWEST_SCRAMBLES).bit_length() - 1, 0), 2**_BITS)
    return max(-(-paths // points), FEWEST_SCRAMBLES), points


@kernel
def _to_normals(points: Array, rows: NDArray[np.int64], supplied: Array) -> None:
    """Transposes (paths, dimensions) uniforms, moved to the middle of their cells, into rows of normals."""
    column = np.empty(_TILE)
    for start in range(0, len(points), _TILE):
        tile = points[start : start + _TILE]
        for dimension in range(rows.size):
            for i in range(len(tile)):
                column[i] = tile[i, dimension] + 0.5 ** (_BITS + 1)
            quantiles(column, supplied[rows[dimension], start : start + len(tile)])


@kernel
def _pad(stream: Source, rows: NDArray[np.int64], supplied: Array) -> None:
    for row in rows:
        draw_normals(stream, supplied[row])


@kernel
def _rotate(w2: Array, w1: Array, rho: float) -> None:
    """On entry w1 holds the price's Brownian motion and w2 the one independent of it."""
    rest = math.sqrt(1.0 - rho * rho)
    for k in range(len(w1)):
        other, own = w2[k], w1[k]
        for i in range(own.size):
            other[i], own[i] = rho * own[i] + rest * other[i], rest * own[i] - rho * other[i]


class SobolSampler:
    """One task per scramble. Rows of `supplied` are W2's steps, then W1's, then other draws."""

    replicated = True

    def __init__(self, layout: Layout, paths: int, seed: int, rho: float, smooths: bool) -> None:
        if layout.draws > limits.SOBOL_DRAWS_PER_PATH:
            allowed = f"at most {limits.SOBOL_DRAWS_PER_PATH:,} draws per path"
            raise ValueError(f"sampler='sobol' takes {allowed}, got {layout.draws:,}: use fewer substeps")
        self._seed, self._rho, self._unrotated = seed, rho, int(smooths)
        self._w2, self._w1 = layout.steps, layout.price_draws if layout.conditional else layout.steps
        self._assign_dimensions(layout)
        self.tasks, self._stop = split_paths(paths)
        self._start = 0
        self._widest = min(widest_block(layout), max(_MOST_VALUES // self._height, LANES))
        self._engines: dict[int, Any] = {}
        self._keys = [stream_key(seed, _PADDING, task) for task in range(self.tasks)]

    def _assign_dimensions(self, layout: Layout) -> None:
        w2, w1 = np.arange(self._w2), self._w2 + np.arange(self._w1)
        # Both motions by frequency, the price's first. An estimator that smooths ignores W1's lowest.
        ranks = np.concatenate([2 * w2 + 1, 2 * (w1 - self._w2)])
        motions = np.argsort(ranks)[self._unrotated :]
        order = np.full((layout.steps, layout.per_step), GENERATE)
        order[:, 0] = w2
        drivers = 1 if layout.conditional else 2
        if not layout.conditional:
            order[:, 1] = w1
        # A step's other draws matter only where steps are long, and so few.
        others = (layout.per_step - drivers) * layout.steps * (layout.draws <= _MOST_DIMENSIONS // 4)
        self._height = self._w2 + self._w1 + others
        extra = np.arange(self._height - others, self._height)
        if others:
            order[:, drivers:] = extra.reshape(-1, layout.steps).T
        self._order = np.concatenate([order.ravel(), w1[: layout.price_draws]])
        ranked = np.concatenate([motions, extra])
        self._sobol_rows, self._padded_rows = ranked[:_MOST_DIMENSIONS], ranked[_MOST_DIMENSIONS:]

    @property
    def paths(self) -> int:
        return self.tasks * (self._stop - self._start)

    @property
    def width(self) -> int:
        return round_up(self._points_per_block, LANES)

    @property
    def _points_per_block(self) -> int:
        return min(1 << (self._widest.bit_length() - 1), self._stop)

    def extend(self, points: int) -> None:
        """The next run takes each scramble on from where the last ended, to `points` in all."""
        self._start, self._stop = self._stop, points

    def new_source(self) -> Source:
        return new_source(np.zeros((self._height, self.width)), self._order)

    def chunks(self, task: int) -> Iterator[Chunk]:
        first = self._start
        while first < self._stop:
            count = self._points_per_block - first % self._points_per_block
            yield Chunk(task, first, count)
            first += count

    def _points(self, chunk: Chunk) -> Array:
        if chunk.task not in self._engines:
            generator = np.random.default_rng(stream_key(self._seed, _SCRAMBLE, chunk.task))
            self._engines[chunk.task] = qmc.Sobol(len(self._sobol_rows), bits=_BITS, rng=generator)
        engine = self._engines[chunk.task]
        if engine.num_generated != chunk.first:
            engine.reset()
            if chunk.first:
                engine.fast_forward(chunk.first)
        return np.ascontiguousarray(engine.random(chunk.count))

    def load(self, chunk: Chunk, source: Source) -> None:
        supplied = source.supplied
        start_stream(source.state, self._keys[chunk.task], chunk.first)
        _to_normals(self._points(chunk), self._sobol_rows, supplied)
        _pad(Source(source.state, supplied, self._order[:0]), self._padded_rows, supplied)
        source.state[-1] = 0
        w2, w1 = supplied[: self._w2], supplied[self._w2 : self._w2 + self._w1]
        w1[: self._unrotated] = 0.0
        _rotate(w2[self._unrotated :], w1[self._unrotated :], self._rho)
        for motion in (w2, w1):
            if len(motion) > 1:
                increments = fft.dct(motion, type=4, axis=0, norm="ortho", overwrite_x=True, workers=1)
                if not np.may_share_memory(increments, motion):
                    motion[:] = increments

"""Scrambled Sobol points, turned into the normals that schemes draw.

W2 and W1 each come from a Brownian bridge. At every node the pair of normals is rotated so that the earlier
dimension drives the price's own Brownian motion, rho W2 + sqrt(1 - rho^2) W1.
"""

import math
from collections.abc import Iterator

import numpy as np

from ousv.core.memory import remembered
from ousv.montecarlo.importance import Steering
from ousv.montecarlo.sampling import Chunk, Layout, Rows, Sampler, round_up
from ousv.montecarlo.statistics import student_factor
from ousv.numerics.arrays import Array
from ousv.numerics.brownian_bridge import Bridge, brownian_bridge, to_increments
from ousv.numerics.elementary import exp
from ousv.numerics.jit import kernel
from ousv.numerics.sobol_points import BITS, MOST_DIMENSIONS, fill_normals, scrambles
from ousv.numerics.streams import LANES, Source, draw_normals, start_stream, stream_key

FEWEST_SCRAMBLES = 16
# A step's other draws matter only where steps are long, and so few: up to this many draws in a path.
_FEW_DRAWS = 64
_SCRAMBLE, _PADDING = 1, 2
# With few dates, the error of an unbounded payoff lies in the tails of the leading normals. The scrambles'
# means are then skewed, unless those normals are widened and the paths reweighted.
_FEW_DATES, _STRETCHED, _STRETCH = 12, 2, 1.4
# Failing that, this widening makes Student's interval cover the mean of 16 exponential samples.
_SKEW_FACTOR = 1.3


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


@remembered
def _dimensions(layout: Layout) -> tuple[Bridge, Bridge, Rows, Rows]:
    """The bridges of W2 and W1, the row of each draw in turn, and the rows from the most important down."""
    grid, undrawn = layout.grid, layout.grid.dates - layout.price_draws
    w2 = brownian_bridge(grid.intervals, grid.counts[grid.kinds])
    w1 = w2
    if layout.conditional:
        w1 = brownian_bridge(grid.intervals[undrawn:], np.ones(layout.price_draws, int))
    order = layout.supplied_order(layout.draws <= _FEW_DRAWS)
    motions = np.append(w2.rows, grid.steps + w1.rows)
    ranks = np.append(2 * np.arange(grid.steps) + 1, 2 * np.arange(w1.rows.size))
    ranked = np.append(motions[ranks.argsort()], range(motions.size, order.max() + 1))
    return w2, w1, order, ranked.astype(np.int64)


class SobolSampler(Sampler):
    """One task per scramble.

    A chunk's paths do not depend on how many follow it, so a longer run can go on from a shorter one.
    """

    def __init__(
        self, layout: Layout, paths: int, seed: int, rho: float, steering: Steering | None, may_weigh: bool
    ) -> None:
        self._w2, self._w1, self.order, ranked = _dimensions(layout)
        self._rho, self.steering, is_skewed = rho, steering, layout.grid.dates <= _FEW_DATES
        self._stretches = is_skewed and may_weigh
        self.weighted = self._stretches or bool(steering)
        self.tasks, self._points = split_paths(paths)
        self.paths, self.groups = self.tasks * self._points, self.tasks
        # Late dimensions carry little variance, and pseudo-random numbers are cheaper.
        self._sobol_rows, self._padded_rows = ranked[:MOST_DIMENSIONS], ranked[MOST_DIMENSIONS:]
        self._points_per_block = min(1 << (layout.widest_block(ranked.size).bit_length() - 1), self._points)
        self.width = round_up(self._points_per_block, LANES)
        self._key = stream_key(seed, _PADDING)
        # Widens an error bar from few scrambles, so that 1.96 of them still make a 95% interval.
        self.student_factor = student_factor(self.tasks - 1) * (
            _SKEW_FACTOR if is_skewed and not may_weigh else 1
        )
        generator = np.random.default_rng(stream_key(seed, _SCRAMBLE))
        self._scrambles = scrambles(generator, self.tasks, len(self._sobol_rows), self._points)

    def chunks(self, task: int) -> Iterator[Chunk]:
        for first in range(0, self._points, self._points_per_block):
            yield Chunk(task, first, self._points_per_block)

    def load(self, chunk: Chunk, source: Source) -> None:
        supplied, block, steps = source.supplied, chunk.task * 2**BITS + chunk.first, self._w2.rows.size
        fill_normals(self._scrambles[chunk.task], chunk.first, chunk.size, self._sobol_rows, supplied)
        if self.weighted:
            _stretch(self._sobol_rows[: _STRETCHED * self._stretches], _STRETCH, supplied)
        if self._padded_rows.size:
            start_stream(source.state, self._key, 2 * block + 1)
            _pad(source._replace(order=source.order[:0]), self._padded_rows, supplied)
        _rotate(self._w2.rows, steps + self._w1.rows, self._rho, supplied)
        to_increments(self._w2, supplied)
        to_increments(self._w1, supplied[steps:])
        self._tilt(chunk, source)
        start_stream(source.state, self._key, 2 * block)

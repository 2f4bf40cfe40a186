"""How a run is cut into blocks, and where each block's random numbers come from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ousv.core.grid import TimeGrid
from ousv.montecarlo.importance import UNTILTED_SHARE, Steering, steer
from ousv.numerics.arrays import aligned
from ousv.numerics.streams import GENERATE, LANES, Source, draw_normals, new_source, start_stream, stream_key

Rows = NDArray[np.int64]

# Wide enough that Python's share is small and threads seldom meet; narrow enough to stay in cache.
_PATH_DATES_PER_BLOCK = 110_000
_NARROWEST, _WIDEST = 512, 8192
# A call of a kernel costs a few microseconds, which this many steps of single paths make small.
_PATH_STEPS_PER_CALL = 6000
_MOST_VALUES, _MOST_SUPPLIED = 2**21, 2**16
_MOST_DRAWS = 2**25
# Blocks or scrambles are dealt into this many folds, over which controls can be cross-fitted.
FOLDS = 4


class Layout(NamedTuple):
    """The order of one path's draws: `per_step` by the scheme in each step, then the price's own normals.

    Those belong to the last `price_draws` intervals. Normals that are supplied in advance are held as rows:
    W2's steps, then W1's, any of the scheme's other draws, and last each path's likelihood ratio.
    """

    grid: TimeGrid
    per_step: int
    price_draws: int
    conditional: bool
    stretches: int  # runs of equal intervals, each of which is one call of the scheme's kernel

    @property
    def draws(self) -> int:
        return self.grid.steps * self.per_step + self.price_draws

    @property
    def price_rows(self) -> Rows:
        """W1's row for each interval, or -1 for none; for each step, if the scheme draws it itself."""
        if not self.conditional:
            return self.grid.steps + np.arange(self.grid.steps)
        drawn = np.arange(self.price_draws - self.grid.dates, self.price_draws)
        return np.where(drawn < 0, -1, self.grid.steps + drawn)

    def supplied_order(self, with_others: bool) -> Rows:
        """The row of each draw in turn."""
        steps, drivers = self.grid.steps, 1 if self.conditional else 2
        order = np.arange(self.per_step * steps).reshape(self.per_step, steps)
        order[drivers:] = order[drivers:] + self.price_draws if with_others else GENERATE
        return np.concatenate([order.T.ravel(), steps + np.arange(self.price_draws)])

    def widest_block(self, supplied_rows: int = 0) -> int:
        """Depends on the problem alone, never on the machine or the threads, since it shapes the streams."""
        dates, steps = self.grid.dates, self.grid.steps
        # Below this width, the calls for each stretch of an uneven grid would be much of the cost.
        narrowest = _PATH_STEPS_PER_CALL * (self.stretches - 1) // steps
        width = min(max(_PATH_DATES_PER_BLOCK // dates, _NARROWEST, narrowest), _WIDEST)
        width = min(width, _MOST_VALUES // dates, _MOST_DRAWS // (steps * (self.per_step + 1)))
        if supplied_rows:
            width = min(width, max(_MOST_SUPPLIED // supplied_rows, narrowest))
        return max(width // LANES * LANES, LANES)


class Chunk(NamedTuple):
    task: int
    first: int  # index of its first path, within the run or the scramble
    size: int


class Sampler(ABC):
    paths: int
    width: int
    tasks: int
    groups: int  # task k's sums go to group k % groups
    # If each group is an independent estimate of its own: the factor on the error that their spread gives.
    student_factor: float | None = None
    parts = 1  # of a block, each of which is a group of its own
    weighted = False
    order: Rows | None = None  # if normals are supplied in advance
    steering: Steering | None = None

    def new_source(self) -> Source:
        if self.order is None:
            return new_source()
        supplied = aligned(int(self.order.max()) + 2, self.width)
        supplied.fill(0.0)
        return new_source(supplied, self.order)

    @abstractmethod
    def chunks(self, task: int) -> Iterator[Chunk]: ...

    @abstractmethod
    def load(self, chunk: Chunk, source: Source) -> None: ...

    def _tilt(self, chunk: Chunk, source: Source) -> None:
        if self.steering:
            untilted = math.ceil(UNTILTED_SHARE * chunk.size)
            steer(self.steering, untilted, untilted / chunk.size, source.supplied, aligned(3, self.width))


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


class RandomSampler(Sampler):
    """One task, and one stream keyed by (seed, block), per block."""

    groups = FOLDS

    def __init__(self, paths: int, seed: int, widest: int, folds: int) -> None:
        blocks = -(-paths // widest)
        if blocks == 1 and not self.weighted:
            self.parts = min(folds, paths)
        else:
            blocks = max(blocks, folds)
        self.paths, self.width = paths, round_up(-(-paths // blocks), LANES)
        if self.width % 512 == 0:
            # Rows a multiple of 4 KB apart would compete for the same cache sets.
            self.width += LANES
        self.tasks = -(-paths // self.width)
        self._key = stream_key(seed)

    def chunks(self, task: int) -> Iterator[Chunk]:
        yield Chunk(task, task * self.width, min(self.width, self.paths - task * self.width))

    def load(self, chunk: Chunk, source: Source) -> None:
        start_stream(source.state, self._key, chunk.task)


class TiltedSampler(RandomSampler):
    weighted = True

    def __init__(self, layout: Layout, paths: int, seed: int, steering: Steering) -> None:
        self.order, self.steering = layout.supplied_order(with_others=False), steering
        super().__init__(paths, seed, layout.widest_block(int(self.order.max()) + 1), FOLDS)

    def load(self, chunk: Chunk, source: Source) -> None:
        super().load(chunk, source)
        draw_normals(source._replace(order=source.order[:0]), source.supplied[:-1].reshape(-1))
        source.supplied[-1] = 1.0
        self._tilt(chunk, source)
        source.state[-1] = 0  # The count of rows that were drawn.

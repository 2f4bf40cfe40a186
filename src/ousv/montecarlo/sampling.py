"""How a run is cut into blocks, and where each block's random numbers come from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

from ousv.numerics.arrays import Array
from ousv.numerics.streams import LANES, Source, new_source, start_stream, stream_key

# Wide enough that Python's share is small and threads seldom meet; narrow enough to stay in cache.
_PATH_DATES_PER_BLOCK = 110_000
_NARROWEST, _WIDEST = 512, 8192
# A call of a kernel costs a few microseconds, which this many steps of single paths make small.
_PATH_STEPS_PER_CALL = 6000
_MOST_VALUES = 2**21
_MOST_DRAWS = 2**25
# Blocks or scrambles are dealt into this many folds, over which controls can be cross-fitted.
FOLDS = 4


class Layout(NamedTuple):
    """The order of one path's draws: `steps` times `per_step` by the scheme, then the price's own normals.

    Those belong to the last `price_draws` intervals.
    """

    dates: int
    steps: int
    per_step: int
    price_draws: int
    conditional: bool
    intervals: tuple[float, ...] | None = None  # their lengths, if those differ
    stretches: int = 1  # of equal intervals, each of which is one call of the scheme's kernel

    @property
    def draws(self) -> int:
        return self.steps * self.per_step + self.price_draws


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
    weighted = False

    @abstractmethod
    def new_source(self) -> Source: ...

    @abstractmethod
    def chunks(self, task: int) -> Iterator[Chunk]: ...

    @abstractmethod
    def load(self, chunk: Chunk, source: Source) -> None: ...

    def weigh(self, samples: Array, rows: Any, source: Source) -> None:
        """If `weighted`: multiplies the rows by each path's weight, and puts that weight in the last."""
        raise NotImplementedError


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def narrowest_block(layout: Layout) -> int:
    """Below this width, the calls for each stretch of an uneven grid would be much of the cost."""
    return _PATH_STEPS_PER_CALL * (layout.stretches - 1) // layout.steps


def widest_block(layout: Layout) -> int:
    """Depends on the problem alone, never on the machine or the threads, since it shapes the streams."""
    width = min(max(_PATH_DATES_PER_BLOCK // layout.dates, _NARROWEST, narrowest_block(layout)), _WIDEST)
    width = min(width, _MOST_VALUES // layout.dates, _MOST_DRAWS // (layout.steps * (layout.per_step + 1)))
    return max(width // LANES * LANES, LANES)


class RandomSampler(Sampler):
    """One task, and one stream keyed by (seed, block), per block."""

    groups = FOLDS

    def __init__(self, paths: int, seed: int, widest: int, fewest_blocks: int) -> None:
        blocks = max(-(-paths // widest), fewest_blocks)
        self.paths, self.width = paths, round_up(-(-paths // blocks), LANES)
        if self.width % 512 == 0:
            # Rows a multiple of 4 KB apart would compete for the same cache sets.
            self.width += LANES
        self.tasks = -(-paths // self.width)
        self._key = stream_key(seed)

    def new_source(self) -> Source:
        return new_source()

    def chunks(self, task: int) -> Iterator[Chunk]:
        yield Chunk(task, task * self.width, min(self.width, self.paths - task * self.width))

    def load(self, chunk: Chunk, source: Source) -> None:
        start_stream(source.state, self._key, chunk.task)

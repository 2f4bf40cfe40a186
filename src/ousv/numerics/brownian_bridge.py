"""The Brownian bridge construction: an orthogonal map from normals ranked by importance to increments."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ousv.numerics.arrays import Array
from ousv.numerics.jit import kernel


class Bridge(NamedTuple):
    """Row `rows[0]` holds the normal for the sum of all increments, and `rows[k]` the one for split k."""

    rows: NDArray[np.int64]
    starts: NDArray[np.int64]  # the first row of the stretch that each normal splits
    cosines: Array


def brownian_bridge(steps: int, unit: int = 1, lengths: Sequence[float] | None = None) -> Bridge:
    """Splits at multiples of `unit` come first, so bridges over steps and over dates rank alike.

    `lengths` holds the time that each unit takes, if they differ. Stretches are then halved in time.
    """
    elapsed = np.arange(steps + 1) if lengths is None else np.append(0, np.repeat(lengths, unit).cumsum())
    times = elapsed.tolist()
    splits = [(0, 0, 1.0)] if steps else []
    stretches, within_units = deque([(0, steps)]), deque[tuple[int, int]]()
    for waiting, grain in ((stretches, unit), (within_units, 1)):
        while waiting:
            start, stop = waiting.popleft()
            if stop - start > grain:
                halfway = bisect_right(times, (times[start] + times[stop]) / 2, start, stop) - 1
                middle = start + max((halfway - start) // grain, 1) * grain
                # Steps too short to move the clock may share a normal in any way.
                share = (times[middle] - times[start]) / (times[stop] - times[start] or 1)
                splits.append((middle, start, math.sqrt(share)))
                waiting += ((start, middle), (middle, stop))
            elif stop - start > 1:
                within_units.append((start, stop))
    rows, starts, cosines = np.array(splits).reshape(-1, 3).T
    return Bridge(rows.astype(np.int64), starts.astype(np.int64), cosines.copy())


@kernel
def to_increments(bridge: Bridge, normals: Array) -> None:
    """In place. A stretch's first row holds its standardised sum until a rotation shares that out."""
    for k in range(1, bridge.rows.size):
        left, right = normals[bridge.starts[k]], normals[bridge.rows[k]]
        cos = bridge.cosines[k]
        sin = math.sqrt(1.0 - cos * cos)
        for i in range(left.size):
            left[i], right[i] = cos * left[i] + sin * right[i], sin * left[i] - cos * right[i]

"""The Brownian bridge construction: an orthogonal map from normals ranked by importance to increments."""

import math
from bisect import bisect_right
from collections import deque
from typing import NamedTuple

import numpy as np

from ousv.numerics.arrays import Array, IndexArray
from ousv.numerics.jit import kernel


class Bridge(NamedTuple):
    """Row `rows[0]` holds the normal for the sum of all increments, and `rows[k]` the one for split k."""

    rows: IndexArray
    starts: IndexArray  # the first row of the stretch that each normal splits
    cosines: Array


def brownian_bridge(lengths: Array, counts: IndexArray) -> Bridge:
    """Over intervals of those lengths, each cut into its count of equal steps. Stretches are halved in time.

    Splits at the intervals' ends come first, so bridges over steps and over dates rank alike.
    """
    times = [0.0, *np.repeat(lengths / counts, counts).cumsum().tolist()]
    steps, ends = len(times) - 1, [0, *counts.cumsum().tolist()]
    splits = [(0, 0, 1.0)] if steps else []
    stretches, within = deque([(0, len(counts))]), deque[tuple[int, int]]()
    for waiting, nodes in ((stretches, ends), (within, range(steps + 1))):
        while waiting:
            first, last = waiting.popleft()
            start, stop = nodes[first], nodes[last]
            if last - first > 1:
                halfway = (times[start] + times[stop]) / 2
                node = max(bisect_right(nodes, halfway, first, last, key=times.__getitem__) - 1, first + 1)
                # Steps too short to move the clock may share a normal in any way.
                share = (times[nodes[node]] - times[start]) / (times[stop] - times[start] or 1)
                splits.append((nodes[node], start, math.sqrt(share)))
                waiting += ((first, node), (node, last))
            elif stop - start > 1:
                within.append((start, stop))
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

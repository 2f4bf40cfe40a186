"""Random numbers: SFC64 in vector lanes, and normals from it by Box-Muller.

Kernels draw from a `Source`, which either generates numbers or hands out normals supplied in advance
(Sobol points, or a test's), so no scheme knows which it is using.
"""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ousv.numerics.arrays import Array, Words, aligned
from ousv.numerics.box_muller import box_muller
from ousv.numerics.elementary import ONE_BITS, where
from ousv.numerics.intrinsics import on_stack, short_loops
from ousv.numerics.jit import kernel, routine
from ousv.numerics.normal import cdf
from ousv.numerics.tracing import formula, rowwise

Choice = tuple[float, float]  # a threshold, and the value above it

LANES = 64
"""Rows of draws are filled this many entries at a time, so their length must be a multiple of it."""

_U = np.uint64
_GOLDEN = _U(0x9E3779B97F4A7C15)
_WARM_UP_ROUNDS = 12
# Few enough to stay in the nearest cache, and a multiple of LANES.
_WORDS_AT_ONCE = 256

GENERATE = -1
_NO_ROWS = np.empty((0, 0))
_NO_ORDER = np.empty(0, np.int64)


class Source(NamedTuple):
    state: Words  # SFC64's a, b, c and counter, LANES of each; then the number of rows drawn
    supplied: Array  # (rows, width)
    order: NDArray[np.int64]  # for each draw in turn, a row of `supplied` or GENERATE; then all generate


def new_source(supplied: Array = _NO_ROWS, order: NDArray[np.int64] = _NO_ORDER) -> Source:
    state = aligned(1, 4 * LANES + 1)[0].view(np.uint64)
    state.fill(0)
    return Source(state, supplied, order)


def stream_key(seed: int, *purpose: int) -> Words:
    """Three words of a hash, which takes a tenth of the time of NumPy's SeedSequence."""
    text = b"%d " * (1 + len(purpose)) % (seed, *purpose)
    return np.frombuffer(bytearray(hashlib.blake2b(text, digest_size=24).digest()), np.uint64)


@formula
def _mix(x: np.uint64) -> np.uint64:
    """SplitMix64's finaliser (Steele, Lea and Flood 2014), a bijection."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB
    return x ^ (x >> 31)


def _sfc64(state: Words) -> Words:
    """One round of Doty-Humphrey's generator in each lane."""
    a, b, c, counter = (state[part * LANES : (part + 1) * LANES] for part in range(4))
    word = a + b + counter
    a[:], b[:], c[:] = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word
    counter[:] = counter + 1
    return word


@rowwise
def next_words(out: Array, state: Words) -> None:
    """LANES words of raw output, stored bit for bit in floats."""
    out[:] = _sfc64(state).view(np.float64)


@rowwise
def _next_uniforms(out: Array, state: Words) -> None:
    """Each is the midpoint of one of 2^52 cells of (0, 1), chosen by a word's high bits."""
    out[:] = ((_sfc64(state) >> 12) | ONE_BITS).view(np.float64) - (1.0 - 2.0**-53)


@kernel
def start_stream(state: Words, key: Words, block: int) -> None:
    """Give every lane of every block its own starting state."""
    short_loops()
    for lane in range(LANES):
        position = _mix(_U(block * LANES + lane + 1) * _GOLDEN)
        for part in range(3):
            state[part * LANES + lane] = _mix(key[part] + position)
        state[3 * LANES + lane] = 1
    state[4 * LANES] = 0
    discarded = on_stack(LANES, np.float64)
    for _ in range(_WARM_UP_ROUNDS):
        next_words(discarded, state)


@rowwise
def copy_row(out: Array, rows: Array, row: int) -> None:
    out[:] = rows[row]


@routine
def _next_row(source: Source) -> int:
    """Which row is supplied for this draw, or GENERATE."""
    drawn = np.int64(source.state[4 * LANES])
    source.state[4 * LANES] = drawn + 1
    return source.order[drawn] if drawn < len(source.order) else GENERATE


@kernel
def draw_normals(source: Source, out: Array) -> None:
    row = _next_row(source)
    if row != GENERATE:
        copy_row(out, source.supplied, row)
        return
    words = on_stack(_WORDS_AT_ONCE, np.float64)
    for start in range(0, len(out), 2 * _WORDS_AT_ONCE):
        some = out[start : start + 2 * _WORDS_AT_ONCE]
        pairs = len(some) >> 1
        for first in range(0, pairs, LANES):
            next_words(words[first : first + LANES], source.state)
        box_muller(some[:pairs], some[pairs:], words, pairs)


@kernel
def draw_uniforms(source: Source, out: Array) -> None:
    row = _next_row(source)
    if row != GENERATE:
        for i in range(out.size):
            out[i] = cdf(source.supplied[row, i])
        return
    for start in range(0, out.size, LANES):
        _next_uniforms(out[start : start + LANES], source.state)


@rowwise
def _pick(out: Array, levels: Array, below: float | Array, first: Choice, second: Choice) -> None:
    out[:] = where(levels > second[0], second[1], where(levels > first[0], first[1], below))


@kernel
def draw_discrete(source: Source, table: Array, out: Array) -> None:
    """The table's rows are the values, and the uniform and the normal above which each is taken."""
    row, uniforms = _next_row(source), on_stack(_WORDS_AT_ONCE, np.float64)
    values, thresholds, last = table[0], table[1 if row == GENERATE else 2], table.shape[1] - 1
    for start in range(0, out.size, _WORDS_AT_ONCE):
        chunk = out[start : start + _WORDS_AT_ONCE]
        if row == GENERATE:
            for first in range(0, chunk.size, LANES):
                _next_uniforms(uniforms[first : first + LANES], source.state)
        levels = uniforms if row == GENERATE else source.supplied[row][start:]
        # The first pass is all that a coin or three points need.
        j, k = min(1, last), min(2, last)
        _pick(chunk, levels, values[0], (thresholds[j], values[j]), (thresholds[k], values[k]))
        for j in range(3, last + 1):
            _pick(chunk, levels, chunk, (thresholds[j], values[j]), (thresholds[j], values[j]))

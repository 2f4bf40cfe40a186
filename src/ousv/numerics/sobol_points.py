"""Sobol points with Matousek's linear scrambling and a digital shift, as rows of normals."""

from functools import cache
from pathlib import Path

import numpy as np

from ousv.numerics.arrays import Array, IndexArray, Integers
from ousv.numerics.jit import kernel
from ousv.numerics.normal import quantiles

BITS = 30
MOST_DIMENSIONS = 512
# `scipy.stats.qmc` gives no access to these numbers, and is slower to import than most runs.
_TABLE = Path(__file__).with_name("joe_kuo.txt")
_DIGITS = 1 << np.arange(BITS - 1, -1, -1, dtype=np.int32)


@cache
def direction_numbers() -> Integers:
    """(dimensions, BITS). Point i is the exclusive or of the numbers at the bits of i."""
    rows = [[1] * BITS]
    for line in _TABLE.read_text(encoding="ascii").splitlines()[-(MOST_DIMENSIONS - 1) :]:
        _, degree, inner, *m = map(int, line.split())
        lags = [lag for lag in range(1, degree + 1) if (2 * inner + 1) >> (degree - lag) & 1]
        while len(m) < BITS:
            number = m[-degree]
            for lag in lags:
                number ^= m[-lag] << lag
            m.append(number)
        rows.append(m)
    return np.array(rows, np.int32) * _DIGITS


def scrambles(generator: np.random.Generator, count: int, dimensions: int, points: int) -> Integers:
    """For each scramble and dimension: the direction numbers that so many points use, and then the shift.

    Asking for more scrambles or more points leaves the first ones as they were.
    """
    used = (points - 1).bit_length()
    noise = generator.integers(2**BITS, size=(count, dimensions, BITS + 1), dtype=np.int32)
    found = np.zeros((count, dimensions, used + 1), np.int32)
    found[..., -1] = noise[..., -1]
    # A random triangular matrix: each digit flips itself, and some of the later ones.
    for place, digit in enumerate(_DIGITS[:used]):
        flips = digit | noise[..., place, None] & (digit - 1)
        found[..., place:used] ^= flips * (direction_numbers()[:dimensions, place:used] & digit > 0)
    return found


@kernel
def fill_normals(scrambled: Integers, first: int, count: int, rows: IndexArray, out: Array) -> None:
    """A row of `out` for each dimension. `count` is a power of two, and `first` a multiple of it."""
    cells, uniforms = np.empty(count, np.int32), np.empty(count)
    for dimension in range(rows.size):
        numbers = scrambled[dimension]
        cells[0] = numbers[-1]
        for bit in range(numbers.size - 1):
            cells[0] ^= numbers[bit] if first >> bit & 1 else 0
        for bit in range(numbers.size - 1):
            number, known = numbers[bit], 1 << bit
            earlier, later = cells[:known], cells[known : 2 * known]
            for i in range(later.size):
                later[i] = earlier[i] ^ number
        for i in range(count):
            uniforms[i] = (cells[i] + 0.5) * 2.0**-BITS
        quantiles(uniforms, out[rows[dimension]])

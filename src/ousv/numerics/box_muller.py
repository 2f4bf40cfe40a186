"""Two normals from 64 random bits, by Box and Muller's transform in single precision.

The radius takes 41 bits, and so reaches 7.63. The angle takes the other 23. Each is rounded to float32, and
their product is exact in float64, so the normals' moments are products of two finite sums. The tests add
those up, by running these formulas on NumPy arrays. Kernels run them on `Lanes`, to the same bits.
"""

import math
from functools import partial

import numpy as np

from ousv.numerics.arrays import Array, Integers, Singles
from ousv.numerics.coefficients import SINGLE_COS, SINGLE_LOG, SINGLE_SIN
from ousv.numerics.elementary import horner
from ousv.numerics.tracing import rowwise

_MANTISSA_WIDTH = 23
_MANTISSA = 2**_MANTISSA_WIDTH - 1
_SQRT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_SIGN_SHIFT = 31

# Of the first 32 bits, the leading 23 are the uniform's coarse part. The last 9 of each 32 refine it.
_FINE_WIDTH = 9
_FINE = 2**_FINE_WIDTH - 1
_COARSE_CELL, _FINE_CELL = 2.0**-_MANTISSA_WIDTH, 2.0 ** -(_MANTISSA_WIDTH + 2 * _FINE_WIDTH)
# Of the second 32, the leading 21 are an angle in a quarter circle. The next two choose the quarter.
_ANGLE_WIDTH = 21
_ANGLE_SHIFT, _ANGLE_CELL = 32 - _ANGLE_WIDTH, math.pi / 2 * 2.0**-_ANGLE_WIDTH
_FLIP_BIT, _SWAP_BIT = _FINE_WIDTH, _FINE_WIDTH + 1


def uniform(first: Integers, second: Integers) -> Singles:
    """The midpoint of one of 2^41 cells of (0, 1), rounded once."""
    coarse = first >> _FINE_WIDTH & _MANTISSA
    fine = (first & _FINE) << _FINE_WIDTH | second & _FINE
    return coarse.astype(np.float32) * _COARSE_CELL + (fine.astype(np.float32) + 0.5) * _FINE_CELL


def radius(u: Singles) -> Singles:
    """sqrt(-2 log u), with the logarithm as in `elementary.log`."""
    bits = u.view(np.int32) - _SQRT_HALF_BITS
    k = (bits >> _MANTISSA_WIDTH).astype(np.float32)
    m = ((bits & _MANTISSA) + _SQRT_HALF_BITS).view(np.float32)
    s = (m - 1) / (m + 1)
    s2 = s * s
    log_m = (s + s) + s * s2 * horner(s2, SINGLE_LOG)
    return np.sqrt(-2 * (k * math.log(2) + log_m))


def direction(second: Integers) -> tuple[Singles, Singles]:
    """The cosine and sine of an angle that is uniform on the circle."""
    t = ((second >> _ANGLE_SHIFT).astype(np.float32) + 0.5) * _ANGLE_CELL
    t2 = t * t
    sin, cos = t + t * t2 * horner(t2, SINGLE_SIN), 1 + t2 * horner(t2, SINGLE_COS)
    cos = (cos.view(np.int32) ^ (second >> _FLIP_BIT << _SIGN_SHIFT)).view(np.float32)
    swap = second & (1 << _SWAP_BIT) != 0
    return np.where(swap, sin, cos), np.where(swap, cos, sin)


def normals(first: Integers, second: Integers) -> list[Array]:
    """Two from each pair of int32."""
    length = radius(uniform(first, second)).astype(np.float64)
    return [length * component.astype(np.float64) for component in direction(second)]


# Four AVX2 registers of each value hide the latency of the formulas.
@partial(rowwise, width=32)
def box_muller(some: Array, others: Array, words: Array, pairs: int) -> None:
    """Fills two rows of `pairs` normals from as many 64-bit words."""
    halves = words.view(np.int32)
    some[:], others[:] = normals(halves[:pairs], halves[pairs:][:pairs])

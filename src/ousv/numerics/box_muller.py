"""Two normals from 64 random bits, by Box and Muller's transform in single precision.

The radius takes 41 bits, and so reaches 7.63. The angle takes the other 23. Each is rounded to float32, and
their product is exact in float64, so the normals' moments are products of two finite sums. The tests add
those up.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from ousv.numerics.arrays import Array
from ousv.numerics.coefficients import SINGLE_COS, SINGLE_LOG, SINGLE_SIN
from ousv.numerics.intrinsics import as_single, on_stack, single_bits
from ousv.numerics.jit import unfused

PAIRS_AT_ONCE = 256
"""Few enough to stay in the nearest cache, and a multiple of the generator's lanes."""

# numba widens every integer, and any float that meets a Python one, so each is narrowed by name.
_F, _I = np.float32, np.int32
_LOG, _SIN, _COS = (tuple(map(_F, terms)) for terms in (SINGLE_LOG, SINGLE_SIN, SINGLE_COS))
_MANTISSA_WIDTH = 23
_MANTISSA = 2**_MANTISSA_WIDTH - 1
_SQRT_HALF_BITS = int(_F(math.sqrt(0.5)).view(_I))
_SIGN_SHIFT = 31
_POLAR_VALUES = 3 * PAIRS_AT_ONCE

# Of the first 32 bits, the leading 23 are the uniform's coarse part. The last 9 of each 32 refine it.
_FINE_WIDTH = 9
_FINE = 2**_FINE_WIDTH - 1
_COARSE_CELL, _FINE_CELL = _F(2.0**-_MANTISSA_WIDTH), _F(2.0 ** -(_MANTISSA_WIDTH + 2 * _FINE_WIDTH))
# Of the second 32, the leading 21 are an angle in a quarter circle. The next two choose the quarter.
_ANGLE_WIDTH = 21
_ANGLE_SHIFT, _ANGLE_CELL = 32 - _ANGLE_WIDTH, _F(math.pi / 2 * 2.0**-_ANGLE_WIDTH)
_FLIP_BIT, _SWAP_BIT = _FINE_WIDTH, _FINE_WIDTH + 1


@unfused
def uniform(first: Any, second: Any) -> Any:
    """The midpoint of one of 2^41 cells of (0, 1), rounded once."""
    coarse = _I(first >> _FINE_WIDTH & _MANTISSA)
    fine = _I((first & _FINE) << _FINE_WIDTH | second & _FINE)
    return _F(coarse) * _COARSE_CELL + (_F(fine) + _F(0.5)) * _FINE_CELL


@unfused
def radius(u: Any) -> Any:
    """sqrt(-2 log u), with the logarithm as in `elementary.log`."""
    bits = _I(single_bits(u) - _SQRT_HALF_BITS)
    k, m = _F(_I(bits >> _MANTISSA_WIDTH)), as_single(_I((bits & _MANTISSA) + _SQRT_HALF_BITS))
    s = (m - _F(1)) / (m + _F(1))
    s2 = s * s
    log_m = (s + s) + s * s2 * (_LOG[0] + s2 * (_LOG[1] + s2 * _LOG[2]))
    return np.sqrt(_F(-2) * (k * _F(math.log(2)) + log_m))


@unfused
def direction(second: Any) -> tuple[Any, Any]:
    """The cosine and sine of an angle that is uniform on the circle."""
    t = (_F(_I(second >> _ANGLE_SHIFT)) + _F(0.5)) * _ANGLE_CELL
    t2 = t * t
    sin = t + t * t2 * (_SIN[0] + t2 * (_SIN[1] + t2 * _SIN[2]))
    cos = _F(1) + t2 * (_COS[0] + t2 * (_COS[1] + t2 * (_COS[2] + t2 * _COS[3])))
    cos = as_single(_I(single_bits(cos) ^ (second >> _FLIP_BIT << _SIGN_SHIFT)))
    swap = second & (1 << _SWAP_BIT)
    return (sin if swap else cos), (cos if swap else sin)


@unfused
def box_muller(bits: Any, out: Array) -> None:
    """Fills `out`, of at most 2 PAIRS_AT_ONCE, from as many random int32."""
    pairs = out.size // 2
    firsts, seconds, xs, ys = bits[:pairs], bits[pairs:], out[:pairs], out[pairs:]
    polar = carray(on_stack(_POLAR_VALUES, _F), (3, PAIRS_AT_ONCE))
    # Three loops, so that the first two run on vectors of float32 alone.
    for i in range(pairs):
        polar[0, i] = radius(uniform(firsts[i], seconds[i]))
    for i in range(pairs):
        polar[1, i], polar[2, i] = direction(seconds[i])
    for i in range(pairs):
        length = np.float64(polar[0, i])
        xs[i], ys[i] = length * polar[1, i], length * polar[2, i]

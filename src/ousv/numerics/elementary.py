"""exp, log, sin and cos without calls or branches, so that loops over them vectorise."""

import math

import numpy as np

from ousv.numerics.coefficients import COS, EXP, LOG, SIN
from ousv.numerics.intrinsics import as_bits, as_float, polynomial
from ousv.numerics.jit import inline

ONE_BITS = np.uint64(1023 << 52)
_MANTISSA_WIDTH = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_SQRT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.uint64)
_TWO_52_BITS = np.float64(2.0**52).view(np.uint64)
# Adding these rounds to an integer, and leaves it, or it as a biased exponent, in the low bits.
_INTEGER_ROUNDER = 1.5 * 2.0**52
_ROUNDER = _INTEGER_ROUNDER + 1023
# log 2 in two parts, the first short enough that its product with any exponent is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)


@inline
def clamp(x: float, low: float, high: float) -> float:
    """NaN passes through."""
    x = low if x < low else x
    return high if x > high else x


@inline
def positive_part(x: float) -> float:
    """NaN passes through."""
    return 0.0 if x < 0.0 else x


@inline
def larger(x: float, y: float) -> float:
    """As `max`, which numba is slower to compile."""
    return y if y > x else x


@inline
def exp(x: float) -> float:
    """0 below -708.8 and infinite above 709.4."""
    x = clamp(x, -709.0, 710.0)
    shifted = x * _LOG2_E + _ROUNDER
    k = shifted - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    return (1.0 + (r + r * r * polynomial(r, EXP))) * as_float(as_bits(shifted) << _MANTISSA_WIDTH)


@inline
def log(x: float) -> float:
    """For positive finite x. Zero and subnormals give about -709."""
    bits = as_bits(x) + (ONE_BITS - _SQRT_HALF_BITS)
    k = as_float((bits >> _MANTISSA_WIDTH) | _TWO_52_BITS) - (2.0**52 + 1023)
    m = as_float((bits & _MANTISSA) + _SQRT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    return k * _LN2_HIGH + (s * (2.0 + s2 * polynomial(s2, LOG)) + k * _LN2_LOW)


@inline
def sin_cos(t: float) -> tuple[float, float]:
    """For |t| <= pi/4."""
    t2 = t * t
    return t + t * t2 * polynomial(t2, SIN), 1.0 + t2 * polynomial(t2, COS)


@inline
def wave(angle: float) -> tuple[float, float]:
    """The cosine and sine of an angle below 1e15, to within its own rounding."""
    quarters = angle * (2 / math.pi)
    shifted = quarters + _INTEGER_ROUNDER
    sin, cos = sin_cos((quarters - (shifted - _INTEGER_ROUNDER)) * (math.pi / 2))
    quadrant = as_bits(shifted)
    x, y = (-sin, cos) if quadrant & np.uint64(1) else (cos, sin)
    return (-x, -y) if quadrant & np.uint64(2) else (x, y)

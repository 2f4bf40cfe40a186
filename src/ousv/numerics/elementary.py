"""exp, log, sin and cos without calls or branches, so that loops over them vectorise."""

import math
from typing import TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ousv.numerics.arrays import Array, Real, Singles, Words
from ousv.numerics.coefficients import COS, EXP, LOG, SIN
from ousv.numerics.tracing import formula

Floats = TypeVar("Floats", float, Array, Singles)

ONE_BITS = 1023 << 52
_MANTISSA_WIDTH = 52
_MANTISSA = 2**52 - 1
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.uint64))
_TWO_52_BITS = int(np.float64(2.0**52).view(np.uint64))
# Adding these rounds to an integer, and leaves it, or it as a biased exponent, in the low bits.
_INTEGER_ROUNDER = 1.5 * 2.0**52
_ROUNDER = _INTEGER_ROUNDER + 1023
# log 2 in two parts, the first short enough that its product with any exponent is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)


def where(condition: bool | np.bool_ | NDArray[np.bool_], x: Real | float, y: Real | float) -> Real:
    """`np.where`, typed for one path as well as for rows."""
    return np.where(condition, x, y)  # type: ignore[return-value]


@overload
def as_bits(x: float) -> np.uint64: ...
@overload
def as_bits(x: Array) -> Words: ...
@formula
def as_bits(x: float | Array) -> np.uint64 | Words:
    return (np.float64(x) if isinstance(x, float | int) else x).view(np.uint64)


def horner(x: Floats, terms: tuple[float, ...]) -> Floats:
    """sum terms[k] x^k."""
    return terms[0] + x * (horner(x, terms[1:]) if len(terms) > 2 else terms[1])


def polynomial(x: Real, terms: tuple[float, ...]) -> Real:
    """The same in two or four independent chains, to cut the latency."""
    square, half = x * x, polynomial if len(terms) > 16 else horner
    return half(square, terms[1::2]) * x + half(square, terms[0::2])


@formula
def clamp(x: Real, low: float, high: float) -> Real:
    """NaN passes through."""
    x = where(x < low, low, x)
    return where(x > high, high, x)


@formula
def positive_part(x: Real) -> Real:
    """NaN passes through."""
    return where(x < 0.0, 0.0, x)


@formula
def larger(x: float, y: float) -> float:
    """As `max`, which numba is slower to compile."""
    return where(y > x, y, x)


@formula
def exp(x: Real) -> Real:
    """0 below -708.8 and infinite above 709.4."""
    x = clamp(x, -709.0, 710.0)
    shifted = x * _LOG2_E + _ROUNDER
    k = shifted - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    return (1.0 + (r + r * r * polynomial(r, EXP))) * (as_bits(shifted) << _MANTISSA_WIDTH).view(np.float64)


@formula
def log(x: Real) -> Real:
    """For positive finite x. Zero and subnormals give about -709."""
    bits = as_bits(x) + (ONE_BITS - _SQRT_HALF_BITS)
    k = ((bits >> _MANTISSA_WIDTH) | _TWO_52_BITS).view(np.float64) - (2.0**52 + 1023)
    m = ((bits & _MANTISSA) + _SQRT_HALF_BITS).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    return k * _LN2_HIGH + (s * (2.0 + s2 * polynomial(s2, LOG)) + k * _LN2_LOW)


@formula
def sin_cos(t: Real) -> tuple[Real, Real]:
    """For |t| <= pi/4."""
    t2 = t * t
    return t + t * t2 * polynomial(t2, SIN), 1.0 + t2 * polynomial(t2, COS)


@formula
def wave(angle: Real) -> tuple[Real, Real]:
    """The cosine and sine of an angle below 1e15, to within its own rounding."""
    quarters = angle * (2 / math.pi)
    shifted = quarters + _INTEGER_ROUNDER
    sin, cos = sin_cos((quarters - (shifted - _INTEGER_ROUNDER)) * (math.pi / 2))
    is_odd, is_opposite = (as_bits(shifted) & bit != 0 for bit in (1, 2))
    x, y = where(is_odd, -sin, cos), where(is_odd, cos, sin)
    return where(is_opposite, -x, x), where(is_opposite, -y, y)

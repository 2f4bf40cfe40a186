"""Black's formula and its inverse, in logarithms, so that neither underflows in the wings.

An option out of the money is worth a share b of min(F, K), undiscounted. With x = |log(K / F)| and the
deviation s = volatility * sqrt(maturity), b = N(d) - exp(x) N(d - s), where d = s / 2 - x / s.
The form in erfcx is Jäckel's (2015), "Let's be rational".
"""

import math

import numpy as np
from scipy.special import erfcx, erfinv, ndtri_exp

from ousv.numerics.arrays import Array
from ousv.quadrature.filon import EPSILON

# Nearer to 1 than this, b is lost in rounding.
_LOG_LARGEST_SHARE = -1e-15
# This far past the turn at s^2 = 2 x, b is 1 to rounding. Much further, erfcx would overflow.
_LARGEST_DEVIATION = 40
# Halley's method triples the digits, so after a step of this relative size only rounding is left.
_LAST_STEP = 1e-6
_MOST_STEPS = 40
# Below this ratio of their gap to their place, two erfcx cancel more than the midpoint's slope errs.
_NARROW = 1e-5


def log_share(x: Array, s: Array) -> tuple[Array, Array]:
    """log b, and its derivative in s."""
    s = np.minimum(s, _LARGEST_DEVIATION + np.sqrt(2 * x))
    middle, half_gap = x / (math.sqrt(2) * s), s / math.sqrt(8)
    difference = erfcx(middle - half_gap) - erfcx(middle + half_gap)
    if np.count_nonzero(narrow := half_gap < _NARROW * (1 + middle)):
        # erfcx'(y) = 2 y erfcx(y) - 2 / sqrt(pi) cancels too, and far out its series takes over.
        direct = 1 - math.sqrt(math.pi) * middle * erfcx(middle)
        slope = np.where(middle < 1e3, direct, 1 / (2 * middle**2 + 3))
        difference = np.where(narrow, 4 / math.sqrt(math.pi) * half_gap * slope, difference)
    return np.log(difference / 2) - (middle - half_gap) ** 2, math.sqrt(2 / math.pi) / difference


def rounding(x: Array, s: Array) -> Array:
    """A bound on the error of `log_share`: the two erfcx cancel, and the square is rounded."""
    middle, half_gap = x / (math.sqrt(2) * s), s / math.sqrt(8)
    return 8 * EPSILON * (np.minimum((1 + middle) / half_gap, 1 / _NARROW) + (1 + middle + half_gap) ** 2)


@np.errstate(all="ignore")
def deviation(x: Array, log_b: Array) -> tuple[Array, Array]:
    """The s that gives log b, which must be finite, and the derivative of log b there."""
    log_b = np.minimum(log_b, _LOG_LARGEST_SHARE)
    # Two bounds from below: b < N(d), and b is largest at the money. log b is concave, so steps rise to s.
    d = ndtri_exp(log_b)
    root = np.sqrt(d * d + 2 * x)
    s = np.maximum(np.where(d < 0, 2 * x / (root - d), root + d), math.sqrt(8) * erfinv(np.exp(log_b)))
    for _ in range(_MOST_STEPS):
        value, slope = log_share(x, s)
        newton = (log_b - value) / slope
        bend = (x / s) ** 2 / s - s / 4 - slope
        step = newton / np.maximum(1 + newton * bend / 2, 0.3)
        s = s + step
        if not np.count_nonzero(abs(step) > _LAST_STEP * s):
            break
    return s, slope

"""The standard normal distribution and Black's formula, in vectorisable form."""

import math

from ousv.numerics.arrays import Array
from ousv.numerics.coefficients import NORMAL_QUANTILE, NORMAL_TAIL, QUANTILE_SHIFT, TAIL_SCALE
from ousv.numerics.elementary import exp, log, positive_part
from ousv.numerics.intrinsics import polynomial
from ousv.numerics.jit import inline, routine

# Added to a variance, this turns Phi(x / sd) into a step function where 0/0 would be NaN.
TINY_VARIANCE = 1e-300
# How near to 0 or 1 `quantiles` holds.
LEAST_UNIFORM = 2.0**-32


@inline
def cdf(x: float) -> float:
    u = TAIL_SCALE / (TAIL_SCALE + abs(x))
    tail = exp(-0.5 * x * x) * u * polynomial(u - 0.5, NORMAL_TAIL)
    return 1.0 - tail if x > 0.0 else tail


@routine
def quantiles(uniforms: Array, out: Array) -> None:
    """For uniforms from LEAST_UNIFORM to 1 less that."""
    for i in range(out.size):
        out[i] = log(4.0 * uniforms[i] * (1.0 - uniforms[i]))
    # A loop of its own: one long dependency chain would leave the processor idle.
    for i in range(out.size):
        t = math.sqrt(QUANTILE_SHIFT - out[i]) - 3.0
        out[i] = (2.0 * uniforms[i] - 1.0) * polynomial(t, NORMAL_QUANTILE)


@inline
def _scaled_tail(x: float) -> float:
    """(1 - Phi(x)) exp(x^2 / 2) for positive x, and -Phi(x) exp(x^2 / 2) otherwise."""
    u = TAIL_SCALE / (TAIL_SCALE + abs(x))
    ratio = u * polynomial(u - 0.5, NORMAL_TAIL)
    return ratio if x > 0.0 else -ratio


@routine
def black(
    forward: Array, d2: Array, sd: Array, strike: float, sign: float, value: Array, asset_leg: Array
) -> None:
    """The undiscounted call (sign 1) or put (-1), and forward times its delta.

    One exp serves both legs, since forward exp(-d1^2 / 2) = strike exp(-d2^2 / 2).
    """
    # Three loops: one long dependency chain would leave the processor idle.
    for i in range(value.size):
        asset_leg[i] = strike * exp(-0.5 * d2[i] * d2[i])
    for i in range(value.size):
        d = sign * d2[i]
        value[i] = (strike if d > 0.0 else 0.0) - asset_leg[i] * _scaled_tail(d)
    for i in range(value.size):
        d = sign * (d2[i] + sd[i])
        asset_leg[i] = sign * ((forward[i] if d > 0.0 else 0.0) - asset_leg[i] * _scaled_tail(d))
        value[i] = positive_part(asset_leg[i] - sign * value[i])

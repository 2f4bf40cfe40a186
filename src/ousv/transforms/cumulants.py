"""Cumulants of one step's log return given the volatility v and w at its ends. Nothing divides by xi.

Given v and w, A is linear and I quadratic in the bridge's independent normals (section 2.4). With
y = z (rho kappa / xi - 1/2) + z^2 (1 - rho^2) / 2, the log of E[exp(z R)] is then, past its linear term,

    z^2 (1 - rho^2) E[I] / 2 + sum_n load_n^2 / (2 (1 - u_n)) - (log(1 - u_n) + u_n) / 2,

where u_n = y (xi h a_n)^2 and load_n is the coefficient of Z_n in y I - z rho kappa theta A / xi.
"""

import math
from typing import NamedTuple

import numpy as np

from ousv.core.model import Model
from ousv.numerics.arrays import Array, Real
from ousv.transforms import bridge
from ousv.transforms.bridge import Quadratic

_ORDER = 4


class StepCumulants(NamedTuple):
    theta: float
    decay: float
    sd: float
    integrated_variance: Quadratic
    # rho E[integral of sigma dW2 | Z0] = (leverage + leverage_gap (v - theta)) Z0 + convexity (Z0^2 - 1)
    leverage: float
    leverage_gap: float
    convexity: float
    second: Quadratic
    third: Quadratic
    fourth: Quadratic

    def endpoint(self, v: Real, z0: Real) -> tuple[Real, Real, Real, Real]:
        """(w, p, e, mean of the return net of carry), where z0 is the normal that moves the volatility."""
        gap = v - self.theta
        next_gap = gap * self.decay + self.sd * z0
        p, e = 0.5 * (next_gap + gap), 0.5 * (next_gap - gap)
        leverage = (self.leverage + self.leverage_gap * gap + self.convexity * z0) * z0 - self.convexity
        return self.theta + next_gap, p, e, leverage - 0.5 * self.integrated_variance.at(p, e)


def _times(left: Array, right: Array) -> Array:
    """The product of power series in z, held as (order + 1, modes)."""
    return np.array([(left[: k + 1] * right[k::-1]).sum(axis=0) for k in range(_ORDER + 1)])


def _series(model: Model, h: float) -> Array:
    """Rows are powers of z, columns the fields of a Quadratic."""
    z = np.eye(_ORDER + 1)[:, :, None]
    independent = (1 - model.rho**2) / 2
    y_rest = -z[1] / 2 + independent * z[2]
    xi_y = model.rho * model.kappa * z[1] + model.xi * y_rest
    total = independent * z[2] * np.array(bridge.mean_integrated_variance(model, h))
    for first in (1, 2):
        frequency, a2, weight = bridge.modes(model.kappa * h, first)
        u = xi_y * (model.xi * h * h * a2)
        u2 = _times(u, u)
        u3, u4 = _times(u2, u), _times(u2, u2)
        half_inverse = (z[0] + u + u2) / 2
        total[:, 0] += (u2 / 4 + u3 / 6 + u4 / 8) @ weight
        per_end = xi_y * (2 * h**1.5 * frequency * a2**1.5)
        total[:, first + 1] += _times(_times(per_end, per_end), half_inverse) @ weight
        if first == 1:
            level = (xi_y + model.xi * y_rest) * (2 * model.theta * h**1.5 * np.sqrt(a2) / frequency)
            total[:, 0] += _times(_times(level, level), half_inverse) @ weight
            total[:, 1] += 2 * _times(_times(level, per_end), half_inverse) @ weight
    return total


def step_cumulants(model: Model, h: float) -> StepCumulants:
    lam = model.kappa * h
    decay, sd = bridge.transition(model, h)
    series = _series(model, h)
    second, third, fourth = (Quadratic(*(math.factorial(k) * series[k]).tolist()) for k in (2, 3, 4))
    exposure = model.rho * math.sqrt(h / bridge.phi(2 * lam))
    return StepCumulants(
        theta=model.theta,
        decay=decay,
        sd=sd,
        integrated_variance=bridge.mean_integrated_variance(model, h),
        leverage=exposure * model.theta * bridge.phi(lam),
        leverage_gap=exposure * decay,
        convexity=model.rho * model.xi * h * (1 - lam / bridge.continued_fraction(2 * lam)[1].value) / 2,
        second=second,
        third=third,
        fourth=fourth,
    )

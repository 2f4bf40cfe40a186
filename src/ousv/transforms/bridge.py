"""The Ornstein-Uhlenbeck bridge over one step, in forms that do not cancel as lam = kappa h -> 0."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ousv.core.model import Model
from ousv.numerics.arrays import Array, Real

_TIMES = np.linspace(0, 1, 33)
_TERMS_SUMMED = 2000
_TAIL_SPACING = 0.25


def phi(x: float) -> float:
    """(1 - exp(-x)) / x."""
    return -math.expm1(-x) / x if x else 1.0


def transition(model: Model, h: float) -> tuple[float, float]:
    """(decay, sd) in w = theta + (v - theta) decay + sd Z (section 2.1)."""
    lam = model.kappa * h
    return math.exp(-lam), model.xi * math.sqrt(h * phi(2 * lam))


@lru_cache(maxsize=16)
def mean_square(model: Model, horizon: float) -> float:
    """E[sigma^2] averaged over [0, horizon]."""
    lam, gap = model.kappa * horizon, model.sigma0 - model.theta
    t0, t1, _ = continued_fraction(2 * lam)
    # (1 - phi(2 lam)) / (2 lam), which tends to 1/2.
    spread = (1 + lam / t1.value) / (2 * (t0.value + lam))
    drift = model.theta**2 + 2 * model.theta * gap * phi(lam) + gap**2 * phi(2 * lam)
    return max(drift, 0.0) + model.xi**2 * horizon * spread


def deviation(model: Model, time: float) -> float:
    """Roughly the standard deviation of the log price at that time."""
    return math.sqrt(mean_square(model, time) * time)


def volatility_range(model: Model, first: float, last: float, sds: float) -> tuple[float, float]:
    """An interval that holds sigma's mean +- `sds` standard deviations at all times in [first, last]."""
    minus_lam = -max(model.kappa, 1e-100) * (first + (last - first) * _TIMES)
    mean = model.theta + (model.sigma0 - model.theta) * np.exp(minus_lam)
    reach = sds * model.xi * np.sqrt(np.expm1(2 * minus_lam) / (-2 * max(model.kappa, 1e-100)))
    return float((mean - reach).min()), float((mean + reach).max())


class Level(NamedTuple):
    """t_j and its first two derivatives in y = lam^2 / 4."""

    value: float
    slope: float
    curvature: float


@lru_cache(maxsize=16)
def continued_fraction(lam: float) -> tuple[Level, Level, Level]:
    """t_0, t_1, t_2 of t_j = 2j + 1 + y / t_(j+1), where t_0 = (lam/2) coth(lam/2)."""
    y, depth = lam * lam / 4, int(20 + 4 * math.sqrt(lam))
    t, d1, d2 = 2.0 * depth + 3, 0.0, 0.0
    levels = []
    for j in range(depth, -1, -1):
        d2 = (-2 * d1 - y * d2 + 2 * y * d1 * d1 / t) / (t * t)
        d1 = (1 - y * d1 / t) / t
        t = 2 * j + 1 + y / t
        levels.append((t, d1, d2))
    return Level(*levels[-1]), Level(*levels[-2]), Level(*levels[-3])


def modes(lam: float, first: int) -> tuple[Array, Array, Array]:
    """(n pi, a_n^2, weight) for the sine terms n = first, first + 2, ... of section 2.4.

    The sum of f over them is `weight @ f`: term by term at first, then as an integral over n.
    """
    n = first + 2.0 * np.arange(_TERMS_SUMMED)
    edge = n[-1] + 1
    beyond = edge * np.exp(np.arange(-30, 14 + math.log1p(lam / edge), _TAIL_SPACING))
    frequency = math.pi * np.concatenate([n, edge + beyond])
    weight = np.concatenate([np.ones_like(n), beyond * _TAIL_SPACING / 2])
    return frequency, 2 / (lam**2 + frequency**2), weight


def remainders(lam: float, terms: int) -> tuple[float, ...]:
    """Var G, Var P, Var Q, Cov(G, P) and Var R / 2 of section 3.3, which are sums over n > terms.

    A closed form less the first terms would lose every digit at small lam.
    """
    frequency, a2, weight = modes(lam, terms + 1 + terms % 2)
    odd = weight * a2 * a2  # NumPy's powers are several times slower.
    gg, pp = weight @ (a2 / frequency**2), odd @ (frequency**2 * a2)
    frequency, a2, weight = modes(lam, terms + 2 - terms % 2)
    even = weight * a2 * a2
    qq = even @ (frequency**2 * a2)
    return tuple(map(float, (gg, pp, qq, odd.sum(), odd.sum() + even.sum())))


class Quadratic(NamedTuple):
    """constant + p P + pp P^2 + ee E^2, in P = (v + w)/2 - theta and E = (w - v)/2."""

    constant: float
    p: float
    pp: float
    ee: float

    def at(self, p: Real, e: Real) -> Real:
        return self.constant + p * (self.p + p * self.pp) + e * e * self.ee


def mean_integrated_variance(model: Model, h: float) -> Quadratic:
    """E[I | v, w] = h (theta^2 + 2 theta E[Ubar] + E[Vbar]) of section 3.3."""
    lam = model.kappa * h
    t0, t1, _ = continued_fraction(lam)
    return Quadratic(
        constant=h * (model.theta**2 + model.xi**2 * h * (1 / t0.value + 1 / t1.value) / 8),
        p=2 * h * model.theta / t0.value,
        pp=h * (1 / t0.value + 1 - math.tanh(lam / 2) ** 2) / 2,
        ee=h * t0.slope,
    )

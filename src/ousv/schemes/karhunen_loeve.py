"""Choi's scheme (section 3.3): L sine terms of the volatility bridge, and the remainders G, P, Q and R."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ousv.core import checks, limits
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import positive_part
from ousv.numerics.jit import routine
from ousv.numerics.streams import Source, draw_normals
from ousv.numerics.tracing import rowwise
from ousv.schemes.contract import Stepper, traced_walk
from ousv.schemes.integrals import Integrals, IntegralScheme, integrals
from ousv.transforms import bridge


class Series(NamedTuple):
    step: Integrals
    integrated_variance: bridge.Quadratic
    # Weights that make the rows G, P, Q and R hold 2 h s G, 2 h s P, 2 h s Q and h s^2 R / 2.
    terms: Array  # (L, 3): of Z_n in G, of Z_n in P or Q, of Z_n^2 - 1 in R
    rest: tuple[float, ...]  # of Z_G in G and in P, of Z_P in P, of Z_Q in Q, of Z_R^2 - 1 in R


# Rows of a step's work.
_Z0, _Z, _ZG, _ZP, _ZQ, _ZR, _G, _P, _Q, _R = range(10)


@rowwise
def _clear(z: Array) -> None:
    z[_G] = z[_P] = z[_Q] = z[_R] = 0.0


@rowwise
def _add_term(z: Array, p_or_q: int, in_g: float, in_p_or_q: float, in_r: float) -> None:
    z[_G] += in_g * z[_Z]
    z[p_or_q] += in_p_or_q * z[_Z]
    z[_R] += in_r * (z[_Z] * z[_Z] - 1.0)


@routine
def _sum_terms(c: Series, v: Array, z: Array, source: Source) -> None:
    _clear(z)
    for n in range(len(c.terms)):
        draw_normals(source, z[_Z])
        _add_term(z, _Q if n & 1 else _P, c.terms[n, 0], c.terms[n, 1], c.terms[n, 2])
    for row in range(_ZG, _G):
        draw_normals(source, z[row])


def _step(c: Series, v: Array, z: Array) -> tuple[Array, Array, Array]:
    g, p_shared, p_own, q, r = c.rest
    G, P = z[_G] + g * z[_ZG], z[_P] + p_shared * z[_ZG] + p_own * z[_ZP]
    Q, R = z[_Q] + q * z[_ZQ], z[_R] + r * (z[_ZR] * z[_ZR] - 1.0)
    w, p, e = c.step.end(v, z[_Z0])
    A = c.step.h * (c.step.theta + p * c.step.inverse_t0) + G
    # R is drawn independently of the rest, so I can fall below zero.
    I = positive_part(c.integrated_variance.at(p, e) + (2.0 * c.step.theta * G + p * P - e * Q + R))
    return c.step.results(v, w, A, I)


def _on_arrays(c: Series, v: Array, normals: Array) -> tuple[Array, Array, Array]:
    """The same step, with its sine terms summed by NumPy."""
    series, (in_g, in_p_or_q, in_r) = normals[1:-4], c.terms.T
    z = np.empty((_R + 1, normals.shape[1]))
    z[_Z0], z[_ZG:_G] = normals[0], normals[-4:]
    z[_G], z[_R] = in_g @ series, in_r @ (series * series - 1)
    z[_P], z[_Q] = in_p_or_q[::2] @ series[::2], in_p_or_q[1::2] @ series[1::2]
    return _step(c, v, z)


_walk = traced_walk(_step, 1, _sum_terms)


@dataclass(frozen=True, kw_only=True)
class KarhunenLoeve(IntegralScheme):
    """`terms` + 6 normals a step. Exact as `terms` (the paper's L) grows."""

    name = "kl"

    terms: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, terms=checks.whole("terms", self.terms, 0, limits.KL_TERMS))

    @property
    def normals(self) -> int:
        return self.terms + 6

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        lam, s = model.kappa * h, model.xi * math.sqrt(h)
        linear, square = 2 * h * s, h * s * s / 2
        n = np.arange(1, self.terms + 1)
        frequency = n * math.pi
        a = np.sqrt(2 / (lam**2 + frequency**2))
        terms = np.column_stack([n % 2 * linear * a / frequency, linear * frequency * a**3, square * a**2])
        gg, pp, qq, gp, rr = bridge.remainders(lam, self.terms)
        # G and P are perfectly correlated to rounding once lam is small.
        variances = gg, gp**2 / gg, max(pp - gp**2 / gg, 0.0), qq
        rest = (*(linear * math.sqrt(variance) for variance in variances), square * math.sqrt(rr))
        c = Series(integrals(model, h), bridge.mean_integrated_variance(model, h), terms, rest)
        return Stepper(_walk, c, _on_arrays)

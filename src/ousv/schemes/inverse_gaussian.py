"""Brignone and Sgarra's scheme (section 3.2): exact (sigma, A), and a moment-matched inverse Gaussian I."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ousv.model import Model
from ousv.numerics.jit import Array, inline, kernel, routine
from ousv.numerics.streams import Source, draw_normals, draw_uniforms
from ousv.schemes.contract import Scales, Stepper, tally, walk_dates
from ousv.schemes.integrals import IntegralScheme, ReturnLaw, return_law, return_mean
from ousv.transforms.bridge import continued_fraction, transition


class InverseGaussianCoefficients(NamedTuple):
    h: float
    theta: float
    decay: float
    sd: float
    inverse_t0: float
    average_sd: float
    # Weights of 1, b^2 and e^2 in mu_I / h - a^2 and in v_I / h^2. None is negative, so nothing cancels.
    mean: tuple[float, float, float]
    variance: tuple[float, float, float]
    law: ReturnLaw


@inline
def average_variance_moments(
    c: InverseGaussianCoefficients, v: float, w: float, a: float
) -> tuple[float, float]:
    """The mean and variance of I / h, given v, w and a = A / h."""
    b, e = 0.5 * (v + w) - a, 0.5 * (w - v)
    b2, e2 = b * b, e * e
    mean = c.mean[0] + a * a + c.mean[1] * b2 + c.mean[2] * e2
    return mean, c.variance[0] + c.variance[1] * b2 + c.variance[2] * e2


@routine
def _step(
    c: InverseGaussianCoefficients, source: Source, v: Array, m: Array, q: Array, fresh: bool, scratch: Array
) -> None:
    z0, z1, z2, u = scratch[0], scratch[1], scratch[2], scratch[3]
    draw_normals(source, z0)
    draw_normals(source, z1)
    draw_normals(source, z2)
    draw_uniforms(source, u)
    for i in range(v.size):
        w = c.theta + (v[i] - c.theta) * c.decay + c.sd * z0[i]
        a = c.theta + (0.5 * (v[i] + w) - c.theta) * c.inverse_t0 + c.average_sd * z1[i]
        mu, variance = average_variance_moments(c, v[i], w, a)
        # Michael, Schucany and Haas: I is one of two roots whose product is mu^2.
        half = 0.5 * z2[i] * z2[i] * variance / mu
        upper = mu + half + math.sqrt(half * (half + 2.0 * mu))
        I = c.h * (mu * mu / upper if u[i] * (mu + upper) <= upper else upper)
        tally(m, i, return_mean(c.law, v[i], w, c.h * a, I), fresh)
        tally(q, i, c.law.independent * I, fresh)
        v[i] = w


@kernel
def _walk(
    c: InverseGaussianCoefficients, source: Source, sigma0: float, substeps: int, arrays: tuple
) -> None:
    walk_dates(_step, c, source, sigma0, substeps, arrays)


@dataclass(frozen=True, kw_only=True)
class InverseGaussian(IntegralScheme):
    """Four normals and a uniform a step. Only the third and higher moments of I are inexact."""

    name: ClassVar[str] = "ig"
    uniforms: ClassVar[int] = 1

    @property
    def normals(self) -> int:
        return 4

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        t0, t1, t2 = continued_fraction(model.kappa * h)
        s2 = model.xi**2 * h
        decay, sd = transition(model, h)
        coefficients = InverseGaussianCoefficients(
            h=h,
            theta=model.theta,
            decay=decay,
            sd=sd,
            inverse_t0=1 / t0.value,
            average_sd=math.sqrt(s2 / (t0.value * t1.value)) / 2,
            # The last term keeps mu_I positive where volatility is identically zero.
            mean=(s2 * (1 / t1.value + 1 / t2.value) / 8 + 1e-100, t1.slope, t0.slope),
            variance=(
                s2**2 * (t1.slope / t1.value**2 + t2.slope / t2.value**2) / 16,
                -s2 * t1.curvature / 2,
                -s2 * t0.curvature / 2,
            ),
            law=return_law(model, h),
        )
        return Stepper(_walk, coefficients)

    def step_error(self, model: Model, size: Scales) -> float:
        lam, nu = size.lam, size.nu
        return 1e-4 * (nu * lam**3 + size.xi_h**4) + 1e-3 * nu**4 * (1 + lam**2) / size.steps**3

"""What IG, Li-Wu and KL share: the law of a step's integrals A and I, and the return's given them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ousv.core.model import Model
from ousv.numerics.arrays import Real
from ousv.schemes.contract import Scheme
from ousv.transforms.bridge import continued_fraction, transition

# m_h divides by xi, so its rounding error of about 1e-17 / xi would exceed what a smaller xi contributes.
_SMALLEST_XI = 1e-8


def without_tiny_xi(model: Model) -> Model:
    """With deterministic volatility, rho has no effect on the price."""
    return model if model.xi >= _SMALLEST_XI else replace(model, xi=0.0, rho=0.0)


@dataclass(frozen=True, kw_only=True)
class IntegralScheme(Scheme):
    conditional = True

    def simulated_model(self, model: Model) -> Model:
        return without_tiny_xi(model)


class Weights(NamedTuple):
    """Of s^2 = xi^2 h, b^2 = ((v + w)/2 - a)^2 and e^2 = ((w - v)/2)^2, where a = A / h. None is negative."""

    s2: float
    b2: float
    e2: float

    def at(self, s2: float, b2: Real, e2: Real) -> Real:
        return self.s2 * s2 + self.e2 * e2 + self.b2 * b2


def moments_of_i(lam: float) -> tuple[Weights, Weights]:
    """mu_I / h - a^2 and v_I / (h s)^2: the mean and variance of I given v, w and A (section 3.2)."""
    t0, t1, t2 = continued_fraction(lam)
    mean = Weights((1 / t1.value + 1 / t2.value) / 8, t1.slope, t0.slope)
    noise = (t1.slope / t1.value**2 + t2.slope / t2.value**2) / 16
    return mean, Weights(noise, -t1.curvature / 2, -t0.curvature / 2)


class Integrals(NamedTuple):
    """One step of length h, from volatility v to w."""

    h: float
    s2: float
    theta: float
    decay: float
    sd: float
    inverse_t0: float
    average_sd: float
    mean: Weights
    variance: Weights
    # m_h = constant + per_square (w^2 - v^2) + per_a A + per_i I, and q_h = independent I.
    constant: float
    per_square: float
    per_a: float
    per_i: float
    independent: float

    def end(self, v: Real, z0: Real) -> tuple[Real, Real, Real]:
        """w, p = (v + w)/2 - theta and e = (w - v)/2."""
        w = self.theta + (v - self.theta) * self.decay + self.sd * z0
        return w, 0.5 * (v + w) - self.theta, 0.5 * (w - v)

    def pair(self, v: Real, z0: Real, z1: Real) -> tuple[Real, Real, Real, Real]:
        """w and a from their joint normal law, and then b^2 and e^2."""
        w, p, e = self.end(v, z0)
        a = self.theta + p * self.inverse_t0 + self.average_sd * z1
        b = 0.5 * (v + w) - a
        return w, a, b * b, e * e

    def moments(self, a: Real, b2: Real, e2: Real) -> tuple[Real, Real]:
        """The mean and variance of I / h."""
        variance = Weights(*(self.s2 * weight for weight in self.variance))
        return a * a + self.mean.at(self.s2, b2, e2), variance.at(self.s2, b2, e2)

    def results(self, v: Real, w: Real, A: Real, I: Real) -> tuple[Real, Real, Real]:
        """w, and m_h and q_h of section 2.1."""
        mean = self.constant + (self.per_square * (w - v) * (w + v) + self.per_a * A + self.per_i * I)
        return w, mean, self.independent * I


def integrals(model: Model, h: float) -> Integrals:
    t0, t1, _ = continued_fraction(model.kappa * h)
    decay, sd = transition(model, h)
    mean, variance = moments_of_i(model.kappa * h)
    ratio = model.rho / model.xi if model.rho else 0.0
    return Integrals(
        h=h,
        s2=model.xi**2 * h + 1e-100,  # This keeps mu_I positive where volatility is identically zero.
        theta=model.theta,
        decay=decay,
        sd=sd,
        inverse_t0=1 / t0.value,
        average_sd=model.xi * math.sqrt(h / (4 * t0.value * t1.value)),
        mean=mean,
        variance=variance,
        constant=-model.rho * model.xi * h / 2,
        per_square=ratio / 2,
        per_a=-ratio * model.kappa * model.theta,
        per_i=ratio * model.kappa - 0.5,
        independent=1 - model.rho**2,
    )

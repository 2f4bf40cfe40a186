"""Strang-Marchuk operator splitting: Proposition 1 of section 3.1."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ousv.model import Model
from ousv.numerics.elementary import positive_part
from ousv.numerics.jit import Array, inline, kernel, routine
from ousv.numerics.streams import Source, draw_normals
from ousv.schemes.contract import Scales, Scheme, Stepper, tally, walk_dates
from ousv.transforms.bridge import phi


class SplittingCoefficients(NamedTuple):
    theta: float
    half_decay: float
    s: float  # xi sqrt(h)
    growth: float
    rho_root_h: float
    convexity: float  # rho xi h / 2
    independent: float  # 1 - rho^2
    q0: float
    q1: float
    q2: float


@inline
def _half_step_variance(c: SplittingCoefficients, gap: float) -> float:
    """Q(theta + gap, h/2)."""
    return c.q0 + gap * (c.q1 + gap * c.q2)


@routine
def _step(
    c: SplittingCoefficients, source: Source, v: Array, m: Array, q: Array, fresh: bool, scratch: Array
) -> None:
    z2 = scratch[0]
    draw_normals(source, z2)
    for i in range(v.size):
        z, gap = z2[i], v[i] - c.theta
        gap_tilde = gap * c.half_decay
        gap_hat = gap_tilde + c.s * z
        I = positive_part(_half_step_variance(c, gap) + _half_step_variance(c, gap_hat))
        # rho (sigmahat^2 - sigmatilde^2 - xi^2 h) / (2 xi), with xi cancelled.
        leverage = (c.rho_root_h * (c.theta + gap_tilde) + c.convexity * z) * z - c.convexity
        tally(m, i, c.growth - 0.5 * I + leverage, fresh)
        tally(q, i, c.independent * I, fresh)
        v[i] = c.theta + gap_hat * c.half_decay


@kernel
def _walk(c: SplittingCoefficients, source: Source, sigma0: float, substeps: int, arrays: tuple) -> None:
    walk_dates(_step, c, source, sigma0, substeps, arrays)


@dataclass(frozen=True, kw_only=True)
class Splitting(Scheme):
    """The paper's own scheme: two normals a step, with a bias of second order in the step."""

    name: ClassVar[str] = "splitting"
    conditional: ClassVar[bool] = True

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        lam = model.kappa * h
        coefficients = SplittingCoefficients(
            theta=model.theta,
            half_decay=math.exp(-lam / 2),
            s=model.xi * math.sqrt(h),
            growth=model.carry * h,
            rho_root_h=model.rho * math.sqrt(h),
            convexity=model.rho * model.xi * h / 2,
            independent=1 - model.rho**2,
            q0=h / 2 * model.theta**2,
            q1=h * model.theta * phi(lam / 2),
            q2=h / 2 * phi(lam),
        )
        return Stepper(_walk, coefficients)

    def step_error(self, model: Model, size: Scales) -> float:
        lam, nu, drift, xi_h, steps, dates = size
        spread = nu**2 * steps / (1 + lam * steps)
        # With little correlation, conditioning leaves so little variance that the least bias shows.
        exposed = spread / (spread + 5 * model.rho**2 + 1e-300)
        return (
            lam**2 * (0.085 * model.rho**2 + 0.04 * exposed)
            + 0.14 * drift**2 / (1 + lam * steps)
            + nu**2 * (0.07 * lam + 0.06 / steps)
            + 0.3 * xi_h**2
            + (0.004 + exposed * (2.1 if dates == 1 else 7.5)) / steps**2
        )

"""Exact volatility, and a return that matches its conditional cumulants. Not in the paper.

In units of its standard deviation the return is a Z + b (Z^2 - 1) + c (Z^3 - 3 Z), which has
    variance  a^2 + 2 b^2 + 6 c^2,
    skewness  6 b (1 + 6 c - 2 b^2 / 3 + ...),
    kurtosis  24 c (1 + 9 c + 21 b^2 + ...) + 48 b^2 (1 - b^2).
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ousv import checks
from ousv.model import Model
from ousv.numerics.elementary import clamp, positive_part
from ousv.numerics.jit import Array, kernel, routine
from ousv.numerics.streams import Source, draw_normals
from ousv.schemes.contract import Scales, Scheme, Stepper, walk_dates
from ousv.transforms.cumulants import StepCumulants, endpoint, evaluate, step_cumulants

# The expansions above hold for mild skew and kurtosis; past these the variance alone stays exact.
_LARGEST_B = 0.4
_LARGEST_C = 0.1


class MomentsCoefficients(NamedTuple):
    cumulants: StepCumulants
    largest_c: float


@routine
def _step(k: MomentsCoefficients, source: Source, v: Array, m: Array, q: Array, scratch: Array) -> None:
    z0, z1, sd, skew, kurtosis = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    draw_normals(source, z0)
    draw_normals(source, z1)
    step = k.cumulants
    for i in range(v.size):
        v[i], p, e, mean = endpoint(step, v[i], z0[i])
        m[i] += mean
        sd[i] = math.sqrt(positive_part(evaluate(step.second, p, e)) + 1e-100)
        inverse = 1.0 / sd[i]
        cubed = inverse * inverse * inverse
        skew[i] = evaluate(step.third, p, e) * cubed
        kurtosis[i] = evaluate(step.fourth, p, e) * cubed * inverse
    for i in range(v.size):
        b0 = clamp(skew[i] * (1 / 6), -_LARGEST_B, _LARGEST_B)
        b2 = b0 * b0
        c0 = clamp(kurtosis[i] * (1 / 24) - 2.0 * b2, -0.25 * k.largest_c, 4.0 * k.largest_c)
        c = clamp(c0 / (1.0 + 7.0 * c0), -k.largest_c, k.largest_c)
        b = b0 * (1.0 + (2 / 3) * b2 - c * (6.0 - 24.0 * c))
        a = math.sqrt(positive_part(1.0 - 2.0 * b * b - 6.0 * c * c))
        z = z1[i]
        m[i] += sd[i] * (z * (a - 3.0 * c + z * (b + c * z)) - b)


@kernel
def _walk(k: MomentsCoefficients, source: Source, sigma0: float, substeps: int, arrays: tuple) -> None:
    walk_dates(_step, k, source, sigma0, substeps, arrays)


@dataclass(frozen=True, kw_only=True)
class Moments(Scheme):
    """Two normals a step, like splitting, with far less bias. `cumulants` is 3 or 4."""

    name: ClassVar[str] = "moments"
    conditional: ClassVar[bool] = False

    cumulants: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, cumulants=checks.whole("cumulants", self.cumulants, 3, 4))

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        largest_c = _LARGEST_C if self.cumulants == 4 else 0.0
        return Stepper(_walk, MomentsCoefficients(step_cumulants(model, h), largest_c))

    def step_error(self, model: Model, size: Scales) -> float:
        lam, nu, per_date = size.lam, size.nu, size.dates / size.steps
        fifth = nu**4 * (0.02 * per_date**2 + 3e-4 * lam**2) + 0.02 * size.xi_h**4
        fourth = nu**2 * (0.15 / size.steps + 0.03 * per_date + 0.02 * lam)
        return fifth + fourth * (self.cumulants == 3)

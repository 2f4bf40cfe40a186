"""Exact volatility, and a return that matches its conditional cumulants. Not in the paper.

The return is its mean plus a (Z + c (Z^3 - 3 Z)) + b (Z^2 - 1), whose variance is a^2 (1 + 6 c^2) + 2 b^2.
With beta = b / sd, its
    skewness is  6 beta (1 + 6 c - 2 beta^2 / 3 + ...),
    kurtosis is  24 c (1 + 9 c + ...) + 48 beta^2 (1 + ...).
The kernel inverts these series rather than solving for b and c, so mean and variance alone are exact.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ousv.core import checks
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import clamp, polynomial, positive_part
from ousv.numerics.jit import routine
from ousv.numerics.streams import Source
from ousv.numerics.tracing import rowwise
from ousv.schemes.contract import Scheme, Stepper, traced_walk
from ousv.transforms.cumulants import StepCumulants, step_cumulants

# The range of c (1 + 9 c) in which its inverse series holds.
_KURTOSIS_RANGE = (-0.02, 0.13)


class MomentsCoefficients(NamedTuple):
    cumulants: StepCumulants
    least_variance: float  # above the rounding of the second cumulant
    kurtosis_range: tuple[float, float]


# Rows of a step's work.
_Z0, _Z, _VARIANCE, _B, _C = range(5)
_MEAN = _Z0  # once that normal has moved the volatility


@rowwise
def _cumulants(v: Array, work: Array, k: MomentsCoefficients) -> None:
    """Moves v, and leaves the return's four cumulants."""
    step = k.cumulants
    v[:], p, e, work[_MEAN] = step.endpoint(v, work[_Z0])
    work[_VARIANCE] = positive_part(step.second.at(p, e)) + k.least_variance
    work[_B], work[_C] = step.third.at(p, e), step.fourth.at(p, e)


@rowwise
def _solve(work: Array, low: float, high: float) -> None:
    inverse = 1.0 / work[_VARIANCE]
    b = work[_B] * inverse * (1 / 6)
    beta2 = b * b * inverse
    excess = clamp(work[_C] * inverse * inverse * (1 / 24) - 2.0 * beta2, low, high)
    c = excess * polynomial(excess, (1.0, -9.0, 70.0, -230.0))
    work[_B], work[_C] = b * (1.0 + (2 / 3) * beta2 - c * (6.0 - 24.0 * c)), c


@routine
def _match(k: MomentsCoefficients, v: Array, work: Array, _: Source) -> None:
    # Three short loops keep the processor busier than one long chain of dependent operations would.
    _cumulants(v, work, k)
    _solve(work, *k.kurtosis_range)


def _step(_: MomentsCoefficients, w: Array, work: Array) -> tuple[Array, Array]:
    b, c, z = work[_B], work[_C], work[_Z]
    shrink = polynomial(c * c, (1.0, -6.0, 36.0, -216.0))
    a = np.sqrt(positive_part(work[_VARIANCE] - 2.0 * b * b) * shrink)
    return w, a * z * (1.0 + c * (z * z - 3.0)) + (work[_MEAN] + b * (z * z - 1.0))


_walk = traced_walk(_step, 2, _match)


@dataclass(frozen=True, kw_only=True)
class Moments(Scheme):
    """Two normals a step, like splitting, with far less bias. `cumulants` is 3 or 4."""

    name = "moments"
    conditional = False

    cumulants: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, cumulants=checks.whole("cumulants", self.cumulants, 3, 4))

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        step = step_cumulants(model, h)
        kurtosis_range = _KURTOSIS_RANGE if self.cumulants == 4 else (0.0, 0.0)
        least_variance = 1e-14 * step.second.constant + 1e-100
        return Stepper(_walk, MomentsCoefficients(step, least_variance, kurtosis_range))

"""What IG and KL share: from a step's integrals A and I to the return's mean m_h and variance q_h (2.1)."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from ousv.model import Model
from ousv.numerics.jit import inline
from ousv.schemes.contract import Scheme

# m_h divides by xi, so its rounding error of about 1e-17 / xi would exceed what a smaller xi contributes.
_SMALLEST_XI = 1e-8


@dataclass(frozen=True, kw_only=True)
class IntegralScheme(Scheme):
    conditional: ClassVar[bool] = True

    def simulated_model(self, model: Model) -> Model:
        """With deterministic volatility, rho has no effect on the price."""
        return model if model.xi >= _SMALLEST_XI else replace(model, xi=0.0, rho=0.0)


class ReturnLaw(NamedTuple):
    constant: float
    per_square: float
    per_a: float
    per_i: float
    independent: float  # q_h / I


def return_law(model: Model, h: float) -> ReturnLaw:
    ratio = model.rho / model.xi if model.rho else 0.0
    return ReturnLaw(
        constant=(model.carry - model.rho * model.xi / 2) * h,
        per_square=ratio / 2,
        per_a=-ratio * model.kappa * model.theta,
        per_i=ratio * model.kappa - 0.5,
        independent=1 - model.rho**2,
    )


@inline
def return_mean(law: ReturnLaw, v: float, w: float, A: float, I: float) -> float:
    return law.constant + (law.per_square * (w - v) * (w + v) + law.per_a * A + law.per_i * I)

"""The transform of the splitting scheme (section 3.1), so that any pricer can give its expectation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ousv.model import Model
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import StepLaw, log1p


def _phi(x: float) -> float:
    return -math.expm1(-x) / x if x else 1.0


def _suboperator_one(model: Model, z: Any, h: float) -> StepLaw:
    """Volatility moves to D(v, h); the return is normal, with the integrated variance Q(v, h)."""
    theta, lam = model.theta, model.kappa * h
    weight = 0.5 * z * ((1 - model.rho) * (1 + model.rho) * z - 1) * h
    return StepLaw(
        A=z * model.carry * h + weight * theta**2 * (1 - 2 * _phi(lam) + _phi(2 * lam)),
        B=weight * 2 * theta * (_phi(lam) - _phi(2 * lam)),
        C=weight * _phi(2 * lam),
        alpha=math.exp(-lam),
        beta=-theta * math.expm1(-lam),
        nu2=0.0,
    )


def _suboperator_two(model: Model, z: Any, h: float) -> StepLaw:
    """Volatility moves by xi W; the return is rho (v W + xi (W^2 - h) / 2)."""
    lean = z * model.rho * model.xi * h
    return StepLaw(
        A=-0.5 * (lean + log1p(-lean)),
        B=0.0,
        C=0.5 * (z * model.rho) ** 2 * h / (1 - lean),
        alpha=1 / (1 - lean),
        beta=0.0,
        nu2=model.xi**2 * h / (1 - lean),
    )


def _repeat(step: StepLaw, count: Any) -> StepLaw:
    """`step` taken `count` times, by repeated squaring."""
    total = StepLaw(0.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    while True:
        longer = total.then(step)
        total = StepLaw(*(np.where(count % 2, new, old) for new, old in zip(longer, total, strict=True)))
        count = count // 2
        if not np.any(count):
            return total
        step = step.then(step)


@dataclass(frozen=True)
class SplittingDynamics(Dynamics):
    """Proposition 1, `substeps` times per interval."""

    substeps: int

    def _step(self, z: Any, count: Any) -> StepLaw:
        h = self.interval / self.substeps
        half = _suboperator_one(self.model, z, h / 2)
        return _repeat(half.then(_suboperator_two(self.model, z, h)).then(half), count * self.substeps)

    def step(self, z: Any, count: Any = 1) -> StepLaw:
        return self._step(np.asarray(z, complex), count)

    def real_step(self, orders: Any, count: Any = 1) -> StepLaw:
        # A Gaussian integral that diverges shows as the logarithm of a negative number.
        with np.errstate(all="ignore"):
            return self._step(np.asarray(orders, float), count)

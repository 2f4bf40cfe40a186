"""Such a claim, and the methods of a product that is one."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import RIGHTS, Product

if TYPE_CHECKING:
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics


class Exponential(NamedTuple):
    """exp(`log_level` + the sum of `weights` times each interval's log return).

    A single weight holds for every interval. The level is proportional to the spot to the power `elasticity`.
    """

    log_level: float
    weights: tuple[float, ...]
    elasticity: float

    def log_forward(self, dynamics: Dynamics) -> float:
        """Its log, were the price to follow its forward."""
        return self.log_level + float(((dynamics.growths[1:] - dynamics.growths[:-1]) * self.weights).sum())


class Claim(NamedTuple):
    """Worth N (`asset` U + `cash`) today where U ends above 1 (`side` 1), or else where it does not (-1)."""

    underlying: Exponential  # U, in units of the strike
    side: float
    asset: float
    cash: float
    numeraire: Exponential | None = None  # N, if it is not 1

    @property
    def unit(self) -> Exponential:
        return self.numeraire or Exponential(0.0, (0.0,) * len(self.underlying.weights), 0.0)


@dataclass(frozen=True, kw_only=True)
class LogLinear(Product):
    """Its `rare_event` says which side is out of the money, and is None only if no return counts."""

    least_value: ClassVar[float] = 0.0

    right: str = field(default="call", metadata={"choices": RIGHTS})

    @abstractmethod
    def claim(self, model: Model) -> Claim: ...

    def estimator(self, request: Request[Self]) -> Estimator:
        with importing():
            from ousv.products.log_linear.estimator import build
        return build(request)

    def values(self, dynamics: Dynamics, group: Sequence[Self], tolerance: float) -> list[Reference]:
        with importing():
            from ousv.products.log_linear.pricer import claim_value
        return [claim_value(dynamics, each.claim(dynamics.model), tolerance) for each in group]

    def greeks(self, dynamics: Dynamics, tolerances: Array) -> list[Reference]:
        with importing():
            from ousv.products.log_linear.pricer import claim_greeks
        return claim_greeks(dynamics, self.claim(dynamics.model), tolerances)

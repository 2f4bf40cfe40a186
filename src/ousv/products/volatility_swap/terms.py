"""The volatility swap's terms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ousv.core import checks
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import DATES_HELP, Dates, Product
from ousv.products.corridor.terms import CorridorSwap

if TYPE_CHECKING:
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics


@dataclass(frozen=True, kw_only=True)
class VolatilitySwap(Product):
    """The undiscounted fair strike: the mean of the square root of what a variance swap pays."""

    kind: ClassVar[str] = "volatility_swap"
    example: ClassVar[Mapping[str, object]] = {"maturity": 1, "dates": 52}
    least_value: ClassVar[float] = 0.0
    grows_with_price: ClassVar[bool] = False
    greek_tolerances: ClassVar[tuple[float, float, float]] = (1e-8, 1e-8, 1e-5)

    dates: Dates = field(metadata={"help": DATES_HELP})

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, dates=self.variance_swap.dates)

    @property
    def variance_swap(self) -> CorridorSwap:
        return CorridorSwap(maturity=self.maturity, dates=self.dates)

    def scale(self, model: Model) -> float:
        return 1.0

    def typical_payoff(self, model: Model, deviation: float) -> float:
        return deviation / math.sqrt(self.maturity)

    def payoff(self, model: Model, prices: Array) -> Array:
        return self.variance_swap.payoff(model, prices) ** 0.5

    def estimator(self, request: Request[VolatilitySwap]) -> Estimator:
        with importing():
            from ousv.products.volatility_swap.estimator import build
        return build(request)

    def values(
        self, dynamics: Dynamics, group: Sequence[VolatilitySwap], tolerance: float
    ) -> list[Reference]:
        with importing():
            from ousv.products.volatility_swap.pricer import swap_value
        return [swap_value(dynamics, self, tolerance)] * len(group)

    def greeks(self, dynamics: Dynamics, tolerances: Array) -> list[Reference]:
        return [Reference(0.0, 0.0, "returns do not depend on the spot")] * 2

"""The corridor variance swap's terms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from ousv.core import checks
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import DATES_HELP, Dates, Product, check_schedule

if TYPE_CHECKING:
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics


@dataclass(frozen=True, kw_only=True)
class CorridorSwap(Product):
    """The undiscounted fair strike of a corridor variance swap (section 4.4).

    A squared log return counts if its interval starts in [lower, upper]. The defaults give a variance swap.
    The first interval starts at time 0, and the sum is divided by the maturity.
    """

    kind: ClassVar[str] = "corridor"
    example: ClassVar[Mapping[str, object]] = {"maturity": 1, "dates": 52, "lower": 80, "upper": 120}
    least_value: ClassVar[float] = 0.0
    grows_with_price: ClassVar[bool] = False
    greek_tolerances: ClassVar[tuple[float, float, float]] = (1e-9, 1e-10, 1e-8)

    dates: Dates = field(metadata={"help": DATES_HELP})
    lower: float = field(default=0.0, metadata={"help": "The lower edge; 0 for none."})
    upper: float = field(default=math.inf, metadata={"help": "The upper edge; inf for none."})

    def __post_init__(self) -> None:
        super().__post_init__()
        if (dates := check_schedule(self.maturity, self.dates)[1]) == (0.0,):
            raise ValueError("dates must hold a time after 0, as a swap needs a return; got [0]")
        lower = checks.real("lower", self.lower, 0)
        upper = math.inf if self.upper == math.inf else checks.positive("upper", self.upper)
        if lower >= upper:
            raise ValueError(f"lower must be below upper, got lower={lower:g} and upper={upper:g}")
        checks.store(self, dates=dates, lower=lower, upper=upper)

    def scale(self, model: Model) -> float:
        return 1.0

    def typical_payoff(self, model: Model, deviation: float) -> float:
        return 2 * deviation**2 / self.maturity

    def payoff(self, model: Model, prices: Array) -> Array:
        with importing():
            import numpy as np
        inside = (self.lower <= prices[:-1]) & (prices[:-1] <= self.upper)
        return (inside * np.log(prices[1:] / prices[:-1]) ** 2).sum(axis=0) / self.maturity

    def estimator(self, request: Request[CorridorSwap]) -> Estimator:
        with importing():
            from ousv.products.corridor.estimator import build
        return build(request)

    def values(self, dynamics: Dynamics, group: Sequence[CorridorSwap], tolerance: float) -> list[Reference]:
        with importing():
            from ousv.products.corridor.pricer import corridor_value
        return [dynamics.settled(partial(corridor_value, self), tolerance)] * len(group)

    def greeks(self, dynamics: Dynamics, tolerances: Array) -> list[Reference]:
        with importing():
            from ousv.products.corridor.pricer import corridor_greeks
        return corridor_greeks(dynamics, self, tolerances)

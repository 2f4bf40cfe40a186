"""The European's terms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import Dates, Event, Option
from ousv.products.log_linear.terms import Claim, Exponential, LogLinear

if TYPE_CHECKING:
    from ousv.core.grid import TimeGrid
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics


@dataclass(frozen=True, kw_only=True)
class European(Option, LogLinear):
    """A call or put on the price at maturity (section 4.1)."""

    kind: ClassVar[str] = "european"
    example: ClassVar[Mapping[str, object]] = {"strike": 100, "maturity": 1}
    dates: ClassVar[int] = 1

    @staticmethod
    def like(option: Option) -> European:
        return European(strike=option.strike, maturity=option.maturity, right=option.right)

    def payoff(self, model: Model, prices: Array) -> Array:
        return self.exercised(model, prices[-1])

    def estimator(self, request: Request[European]) -> Estimator:
        with importing():
            from ousv.products.european.estimator import build
        return build(request)

    def rare_event(self, model: Model) -> Event:
        """The estimator simulates the side that is out of the money."""
        level = math.log(self.strike) - math.log(model.spot)
        return Event([self.maturity], level, math.copysign(1, level - model.growth(self.maturity)), True)

    def on(self, grid: TimeGrid) -> European:
        dates = grid.ends or grid.dates
        return _OnDates(strike=self.strike, maturity=self.maturity, right=self.right, hosts=dates)

    def claim(self, model: Model) -> Claim:
        price = Exponential(math.log(model.spot) - math.log(self.strike), (1.0,), 1.0)
        strike = self.sign * model.discount(self.maturity) * self.strike
        return Claim(price, self.sign, strike, -strike)

    def values(self, dynamics: Dynamics, group: Sequence[European], tolerance: float) -> list[Reference]:
        """Only the model's own moments are known off Lewis's line, where small values keep their digits."""
        if not dynamics.is_exact:
            return super().values(dynamics, group, tolerance)
        with importing():
            from ousv.products.european.pricer import european_values
        return european_values(dynamics.model, group, tolerance)

    def to_digits(self, model: Model, digits: int) -> Reference:
        with importing():
            from ousv.products.european.digits import european_digits
        return european_digits(model, self, digits)


@dataclass(frozen=True, kw_only=True)
class _OnDates(European):
    """A European that is simulated on another product's dates."""

    hosts: Dates

    @property
    def observed(self) -> Dates:
        return self.hosts

"""The Asian's terms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ousv.core import checks, limits
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import DATES_HELP, Dates, Event, Option, check_schedule
from ousv.products.log_linear.terms import Claim, Exponential, LogLinear

if TYPE_CHECKING:
    from ousv.core.grid import TimeGrid
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics


class Average(NamedTuple):
    """The average is `known` plus `weight` times the mean of the fixings after time 0.

    `spot_weight` is the spot's share of `known`. With every fixing known, `weight` is 0.
    """

    known: float
    weight: float
    spot_weight: float


@dataclass(frozen=True, kw_only=True)
class Asian(Option, LogLinear):
    """A call or put on the arithmetic or geometric average over the dates (section 4.2).

    The spot is a fixing only if 0 is listed. `past` holds the fixings already made, which count alike.
    """

    kind: ClassVar[str] = "asian"
    example: ClassVar[Mapping[str, object]] = {"strike": 100, "maturity": 1, "dates": 52}

    dates: Dates = field(metadata={"help": DATES_HELP})
    past: Sequence[float] = field(default=(), metadata={"help": "The fixings already made."})
    average: str = field(default="arithmetic", metadata={"choices": ("arithmetic", "geometric")})

    def __post_init__(self) -> None:
        super().__post_init__()
        past = checks.positives("past", self.past, limits.PRICE, limits.DATES)
        checks.store(self, past=past, dates=check_schedule(self.maturity, self.dates, bool(past))[1])

    def fixings(self, spot: float) -> Average:
        listed, today = self.dates if isinstance(self.dates, int) else len(self.dates), int(self.reads_spot)
        count = len(self.past) + listed
        return Average(math.fsum([*self.past, spot * today]) / count, (listed - today) / count, today / count)

    def is_decided(self, spot: float) -> bool:
        """Whether the known fixings alone say on which side of the strike the average ends."""
        known, weight, _ = self.fixings(spot)
        return known >= self.strike or not weight

    def claim(self, model: Model) -> Claim:
        """On the geometric average, in which a return counts for the share of the fixings that follow it."""
        listed = self.dates if isinstance(self.dates, int) else len(self.dates)
        count, later = len(self.past) + listed, listed - self.reads_spot
        level = math.fsum([*map(math.log, self.past), listed * math.log(model.spot)]) / count
        weights = tuple(each / count for each in range(later, 0, -1)) or (0.0,)
        strike = self.sign * model.discount(self.maturity) * self.strike
        return Claim(
            Exponential(level - math.log(self.strike), weights, listed / count), self.sign, strike, -strike
        )

    def payoff(self, model: Model, prices: Array) -> Array:
        if self.average == "geometric":
            log_level, weights, _ = self.claim(model).underlying
            factors = ((prices[1:] / model.spot) ** weights[-1]).prod(axis=0)
            return self.exercised(model, self.strike * math.exp(log_level) * factors)
        known, weight, _ = self.fixings(model.spot)
        return self.exercised(model, known + weight * prices[1:].mean(axis=0))

    def estimator(self, request: Request[Asian]) -> Estimator:
        if self.average == "geometric":
            return super().estimator(request)
        with importing():
            from ousv.products.asian.estimator import build
        return build(request)

    def rare_event(self, model: Model) -> Event | None:
        with importing():
            from ousv.products.asian.estimator import rare_event
        return rare_event(self, model)

    def spot_smoothness(self, model: Model, grid: TimeGrid) -> tuple[float, float]:
        """An average moves about as the price does by a third of the way."""
        return float(grid.times[math.ceil(grid.dates / 3)]), 0.0

    def values(self, dynamics: Dynamics, group: Sequence[Asian], tolerance: float) -> list[Reference]:
        if self.average == "geometric":
            return super().values(dynamics, group, tolerance)
        with importing():
            from ousv.products.asian.pricer import asian_values
        return asian_values(dynamics, group, tolerance)

    def greeks(self, dynamics: Dynamics, tolerances: Array) -> list[Reference]:
        if self.average == "geometric":
            return super().greeks(dynamics, tolerances)
        with importing():
            from ousv.products.asian.pricer import asian_greeks
        return asian_greeks(dynamics, self, tolerances)

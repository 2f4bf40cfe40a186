"""The barrier option's terms."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ousv.core import checks, limits
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import DATES_HELP, Dates, Event, Option, check_schedule, listed
from ousv.products.european.terms import European

if TYPE_CHECKING:
    from ousv.core.grid import TimeGrid
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics

DIRECTIONS = ("down", "up", "both")
KNOCKS = ("in", "out")


class Side(NamedTuple):
    level: float
    outward: float  # the direction in which the price crosses it


def _checked_levels(barrier: object, direction: str) -> float | tuple[float, ...]:
    if checks.is_list(barrier) != (direction == "both"):
        wanted = (
            "a pair (lower, upper)" if direction == "both" else 'one level (a pair needs direction="both")'
        )
        raise ValueError(f"with direction={direction!r}, barrier must be {wanted}, got {barrier!r}")
    if direction != "both":
        return checks.positive("barrier", barrier, limits.PRICE)
    levels = checks.positives("barrier", barrier, limits.PRICE, 2)
    if len(levels) != 2 or levels[0] >= levels[1]:
        raise ValueError(f"barrier must be a pair (lower, upper) with lower below upper, got {levels}")
    return levels


@dataclass(frozen=True, kw_only=True)
class Barrier(Option):
    """A European option knocked in or out on the dates (section 4.3).

    Time 0 is watched only if it is listed, and touching counts. With the direction "both", `barrier` is a
    pair (lower, upper), and either level knocks. A knock-out pays its `rebate` on the date of the hit, and a
    knock-in at maturity if there was none. If it was `hit` before today, a knock-out has paid it already.
    """

    kind: ClassVar[str] = "barrier"
    example: ClassVar[Mapping[str, object]] = {"strike": 100, "maturity": 1, "dates": 52, "barrier": 90}

    dates: Dates = field(metadata={"help": DATES_HELP})
    barrier: float | Sequence[float] = field(
        metadata={"help": "One level, or two such as 85,130, which --lower and --upper give as well."}
    )
    direction: str = field(default="down", metadata={"choices": DIRECTIONS})
    knock: str = field(default="in", metadata={"choices": KNOCKS})
    rebate: float = field(
        default=0.0, metadata={"help": "Paid at the hit if out, or at maturity if never in."}
    )
    hit: bool = field(default=False, metadata={"help": "Whether the barrier was hit before today."})

    def __post_init__(self) -> None:
        super().__post_init__()
        dates = check_schedule(self.maturity, self.dates)[1]
        checks.store(self, dates=dates, barrier=_checked_levels(self.barrier, self.direction))
        checks.store(
            self, rebate=checks.real("rebate", self.rebate, 0, limits.PRICE), hit=checks.flag("hit", self.hit)
        )

    @classmethod
    def from_flags(cls, given: Mapping[str, object]) -> dict[str, object]:
        """Two levels, by --barrier or by --lower and --upper, make a double barrier."""
        terms = dict(given)
        if edges := [terms.pop(name) for name in ("lower", "upper") if name in terms]:
            if len(edges) == 1 or "barrier" in terms:
                raise ValueError("a barrier takes either --barrier, or both --lower and --upper")
            terms["barrier"] = tuple(edges)
        if is_pair := isinstance(terms.get("barrier"), tuple):
            terms.setdefault("direction", "both")
        if (terms.get("direction") == "both") != is_pair:
            raise ValueError(
                "--direction both goes with two levels, as in --barrier 85,130; up or down with one"
            )
        return terms

    @property
    def watches_maturity(self) -> bool:
        """If not, the last interval runs from the last date to maturity, with no barrier."""
        return isinstance(self.dates, int) or self.dates[-1] == self.maturity

    @property
    def observed(self) -> Dates:
        if self.hit:
            return 1
        if isinstance(self.dates, int) or self.watches_maturity:
            return self.dates
        return (*self.dates, self.maturity)

    @property
    def levels(self) -> tuple[float, float]:
        """A price strictly between these does not knock. A missing one is 0 or infinity."""
        if isinstance(self.barrier, Sequence):
            return self.barrier[0], self.barrier[1]
        return (self.barrier, math.inf) if self.direction == "down" else (0.0, self.barrier)

    @property
    def sides(self) -> list[Side]:
        """One, or the lower and then the upper."""
        return [side for side in map(Side, self.levels, (-1.0, 1.0)) if 0 < side.level < math.inf]

    def log_levels(self, spot: float) -> tuple[float, float]:
        """log(level / spot) below and above. A missing one is infinite."""
        lower, upper = self.levels
        return math.log(lower / spot) if lower else -math.inf, math.log(upper / spot)

    def is_knocked(self, spot: float) -> bool:
        """Whether the barrier is hit already, at time 0 or before."""
        return self.hit or (self.reads_spot and not self.levels[0] < spot < self.levels[1])

    @property
    def owes_rebate(self) -> bool:
        return self.rebate > 0 and not self.hit

    def rebates(self, model: Model) -> list[float]:
        """Discounted: for a first hit at time 0, on each later date that is watched, and never."""
        times = listed(self.maturity, self.dates)
        hits = [1.0, *(model.discount(time) for time in times if time)]
        paid = [*hits, 0.0] if self.knock == "out" else [0.0] * len(hits) + [model.discount(self.maturity)]
        return [self.rebate * self.owes_rebate * each for each in paid]

    @property
    def knocks_before_paying(self) -> bool:
        """Every path that ends in the money has hit, so the option is worthless or else a European."""
        return self.watches_maturity and any(
            outward == self.sign and self.sign * (level - self.strike) <= 0 for level, outward in self.sides
        )

    def scale(self, model: Model) -> float:
        return max(super().scale(model), self.rebate)

    def typical_payoff(self, model: Model, deviation: float) -> float:
        jump = max(self.sign * (level - self.strike) for level, _ in self.sides)
        of_option = super().typical_payoff(model, deviation) + model.discount(self.maturity) * max(jump, 0)
        return of_option + self.rebate

    def payoff(self, model: Model, prices: Array) -> Array:
        (lower, upper), watched = self.levels, prices[1 : None if self.watches_maturity else -1]
        with importing():
            import numpy as np
        alive = np.insert((lower < watched) & (watched < upper), 0, not self.is_knocked(model.spot), axis=0)
        survived = alive.cumprod(axis=0).sum(axis=0)
        is_exercised = (survived < len(alive)) == (self.knock == "in")
        return self.exercised(model, prices[-1]) * is_exercised + np.array(self.rebates(model))[survived]

    def estimator(self, request: Request[Barrier]) -> Estimator:
        with importing():
            from ousv.products.barrier.estimator import build
        return build(request)

    def rare_event(self, model: Model) -> Event | None:
        """Ending in the money; and, for a knock-in, beyond a single barrier that lies further that way."""
        if self.is_knocked(model.spot):
            return European.like(self).rare_event(model) if self.knock == "in" else None
        if self.rebate:
            return None
        (level, outward), *others = self.sides
        at_strike = bool(others) or self.knock == "out" or outward != self.sign or self.knocks_before_paying
        furthest = self.strike if at_strike else self.sign * max(self.sign * level, self.sign * self.strike)
        return Event([self.maturity], math.log(furthest) - math.log(model.spot), self.sign, at_strike)

    def aged(self, years: float) -> Barrier:
        return replace(self, maturity=self.maturity - years, dates=1) if self.hit else super().aged(years)

    def spot_smoothness(self, model: Model, grid: TimeGrid) -> tuple[float, float]:
        return float(grid.times[1]), min(abs(side.level - model.spot) for side in self.sides) / 2

    @property
    def shared_terms(self) -> Hashable:
        return replace(self, strike=1.0, knock="in")

    def values(self, dynamics: Dynamics, group: Sequence[Barrier], tolerance: float) -> list[Reference]:
        with importing():
            from ousv.products.barrier.pricer import barrier_values
            from ousv.products.barrier.rebate import values_with_rebate
        return (values_with_rebate if self.owes_rebate else barrier_values)(dynamics, group, tolerance)

    def greeks(self, dynamics: Dynamics, tolerances: Array) -> list[Reference]:
        with importing():
            from ousv.products.barrier.pricer import barrier_greeks
            from ousv.products.barrier.rebate import greeks_with_rebate
        return (greeks_with_rebate if self.owes_rebate else barrier_greeks)(dynamics, self, tolerances)

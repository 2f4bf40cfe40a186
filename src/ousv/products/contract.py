"""What every product answers for itself. docs/extending.md shows how to add one.

A product's terms load quickly, so that `ousv --help` does. Its methods import the numerical code on use.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from ousv.core import checks, limits
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference

if TYPE_CHECKING:
    from ousv.core.grid import TimeGrid
    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request
    from ousv.transforms.dynamics import Dynamics

Dates = int | Sequence[float]
"""A count, for the times maturity * j / dates with j = 1..dates, or increasing times in [0, maturity]."""

RIGHTS = ("call", "put")
DATES_HELP = "A count of equally spaced dates, or times such as 0.1,0.5,1."
# A last date such as 12 * (1 / 12) may miss maturity by rounding alone: by this share of it, at most.
_ROUNDING = 1e-13
# A strike up to this many spots does not raise an option's scale.
_USUAL_STRIKES = 10

PRODUCTS: dict[str, type[Product]] = {}
"""By kind: what the command line, the audit and a study can name."""


def check_schedule(maturity: float, dates: Dates, may_be_empty: bool = False) -> tuple[float, Dates]:
    years = checks.positive("maturity", maturity, limits.MATURITY)
    if not checks.is_list(dates):
        try:
            return years, checks.whole("dates", dates, 1, limits.DATES)
        except TypeError:
            raise TypeError(f"dates must be a whole number or a list of times, got {dates!r}") from None
    times = checks.increasing("dates", dates, 0, math.inf, limits.DATES)
    if not times and not may_be_empty:
        raise ValueError("dates must hold at least one time, got none")
    if times and abs(times[-1] - years) <= _ROUNDING * years and max(times[:-1], default=0) < years:
        times = (*times[:-1], years)
    for index, time in enumerate(times):
        if time > years:
            raise ValueError(f"dates[{index}] = {time!r} is past the maturity, {years!r}")
    return years, times


def listed(maturity: float, dates: Dates) -> Sequence[float]:
    return [maturity * (j / dates) for j in range(1, dates + 1)] if isinstance(dates, int) else dates


def nearer(maturity: float, dates: Dates, years: float) -> list[float]:
    """The dates as seen that much later. Time 0 stays today."""
    return [time and time - years for time in listed(maturity, dates)]


class Event(NamedTuple):
    """That the mean of log(S) over `times`, less log(S) at the time `since`, passes `level` toward `side`.

    `side` is 1 for above and -1 for below. The event is `necessary` if a path outside it adds nothing to the
    estimator's variance.
    """

    times: Sequence[float]
    level: float
    side: float
    necessary: bool = False
    since: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Product(ABC):
    """A frozen dataclass of terms. A field's metadata may hold its `help`, and the `choices` of a word.

    A subclass with a `kind` and `example` terms, which the command line starts from, enters `PRODUCTS`.
    """

    kind: ClassVar[str]
    example: ClassVar[Mapping[str, object]]
    # A user's function may be slow, unhashable or unsafe in threads.
    runs_user_code: ClassVar[bool] = False
    # What the value is never below, however controls or rounding fall.
    least_value: ClassVar[float] = -math.inf
    # Whether its mean is infinite if the price's is.
    grows_with_price: ClassVar[bool] = True
    # The default errors of delta, gamma and vega at a spot of 100, per unit of `scale`.
    greek_tolerances: ClassVar[tuple[float, float, float]] = (1e-8, 1e-8, 1e-8)

    maturity: float = field(metadata={"help": "In years."})

    def __init_subclass__(cls) -> None:
        if {"kind", "example"} <= vars(cls).keys():
            PRODUCTS[cls.kind] = cls

    def __post_init__(self) -> None:
        checks.store(self, maturity=checks.positive("maturity", self.maturity, limits.MATURITY))
        for term in fields(self):
            if "choices" in term.metadata:
                checks.choice(term.name, getattr(self, term.name), term.metadata["choices"])

    @classmethod
    def from_example(cls, **changes: object) -> Self:
        return cls(**{**cls.example, **changes})  # type: ignore[arg-type]

    @classmethod
    def from_flags(cls, given: Mapping[str, object]) -> dict[str, object]:
        """The terms that the command line's flags stand for."""
        return dict(given)

    @property
    def observed(self) -> Dates:
        """When it reads the price. By default on its `dates`, or else at maturity alone."""
        return getattr(self, "dates", 1)

    @property
    def reads_spot(self) -> bool:
        return not isinstance(self.observed, int) and 0 in self.observed[:1]

    def scale(self, model: Model) -> float:
        """The size of the amounts in it, which default tolerances follow."""
        return model.spot

    def typical_payoff(self, model: Model, deviation: float) -> float:
        """What a path can change in its value, where the final log price has that standard deviation."""
        return self.scale(model)

    @abstractmethod
    def payoff(self, model: Model, prices: Array) -> Array:
        """The discounted payoff of each path, from (times, paths): time 0, and the later `observed` times."""

    def estimator(self, request: Request[Self]) -> Estimator:
        """By default the mean of `payoff`, with the controls that a user's own payoff gets."""
        with importing():
            from ousv.products.payoff.estimator import of_prices
        return of_prices(request)

    def rare_event(self, model: Model) -> Event | None:
        """The event that decides the value. If it is rare, the best estimator tilts paths toward it."""
        return None

    def on(self, grid: TimeGrid) -> Product | None:
        """The same contract, simulated on another's grid that ends at its maturity, if it can be."""
        return None

    def aged(self, years: float) -> Self:
        """With every date that much nearer, for `decay`. By default, its maturity and its `dates`."""
        terms = {term.name: getattr(self, term.name) for term in fields(self)}
        moved = {"dates": nearer(self.maturity, terms["dates"], years)} if "dates" in terms else {}
        return replace(self, maturity=self.maturity - years, **moved)

    def spot_smoothness(self, model: Model, grid: TimeGrid) -> tuple[float, float]:
        """The value is as smooth in the spot as the price's law at this time, or over this distance."""
        return float(grid.times[1]), 0.0

    @property
    def shared_terms(self) -> Hashable:
        """Products that agree in this go to `values` together."""
        return self

    def values(self, dynamics: Dynamics, group: Sequence[Self], tolerance: float) -> list[Reference]:
        """The group's expected discounted payoffs, under the model or a scheme, without simulation."""
        raise NotImplementedError

    @property
    def has_pricer(self) -> bool:
        return type(self).values is not Product.values

    def greeks(self, dynamics: Dynamics, tolerances: Array) -> list[Reference]:
        """Delta, gamma and vega from the pricer's own transform. Any left out are differenced."""
        return []

    def to_digits(self, model: Model, digits: int) -> Reference | None:
        """The value in arbitrary precision, if there is such a method."""
        return None


def check_product(name: str, product: object) -> Product:
    if not isinstance(product, Product):
        raise TypeError(f"{name} must be a product, such as ousv.European or ousv.Payoff, got {product!r}")
    return product


def checked_products(given: Product | Sequence[Product]) -> list[Product]:
    if isinstance(given, Product) or not checks.is_list(given):
        return [check_product("product", given)]
    return [check_product(f"product[{index}]", entry) for index, entry in enumerate(given)]


@dataclass(frozen=True, kw_only=True)
class Option(Product):
    least_value: ClassVar[float] = 0.0

    strike: float = field(metadata={"help": "One strike, or several such as 90,100,110."})
    right: str = field(default="call", metadata={"choices": RIGHTS})

    def __post_init__(self) -> None:
        checks.store(self, strike=checks.positive("strike", self.strike, limits.PRICE))
        super().__post_init__()

    @property
    def sign(self) -> float:
        """+1 for a call, -1 for a put."""
        return 1.0 if self.right == "call" else -1.0

    def scale(self, model: Model) -> float:
        return max(model.spot, self.strike / _USUAL_STRIKES)

    def typical_payoff(self, model: Model, deviation: float) -> float:
        forward = model.spot * math.exp(max(model.growth(self.maturity), 0))
        return model.discount(self.maturity) * max(forward, self.strike) * deviation

    def exercised(self, model: Model, underlying: Array) -> Array:
        return model.discount(self.maturity) * (self.sign * (underlying - self.strike)).clip(0)

    @property
    def shared_terms(self) -> Hashable:
        return replace(self, strike=1.0, right="call")

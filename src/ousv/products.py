"""What is priced. Monitoring dates are maturity * j / dates for j = 1..dates."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ousv import checks, limits

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

RIGHTS = ("call", "put")
DIRECTIONS = ("down", "up")
KNOCKS = ("in", "out")


def check_schedule(maturity: float, dates: int) -> tuple[float, int]:
    years = checks.positive("maturity", maturity, limits.MATURITY)
    return years, checks.whole("dates", dates, 1, limits.DATES)


def _store_schedule(product: Asian | Barrier | CorridorSwap | Payoff) -> None:
    maturity, dates = check_schedule(product.maturity, product.dates)
    checks.store(product, maturity=maturity, dates=dates)


@dataclass(frozen=True, kw_only=True)
class Option:
    strike: float
    maturity: float
    right: str = "call"

    def __post_init__(self) -> None:
        checks.store(
            self,
            strike=checks.positive("strike", self.strike, 1e30),
            maturity=checks.positive("maturity", self.maturity, limits.MATURITY),
            right=checks.choice("right", self.right, RIGHTS),
        )

    @property
    def sign(self) -> float:
        """+1 for a call, -1 for a put."""
        return 1.0 if self.right == "call" else -1.0


@dataclass(frozen=True, kw_only=True)
class European(Option):
    """A call or put on the price at maturity (section 4.1)."""

    kind: ClassVar[str] = "european"
    dates: ClassVar[int] = 1


@dataclass(frozen=True, kw_only=True)
class Asian(Option):
    """A call or put on the arithmetic average over the dates, which leaves out the spot (section 4.2)."""

    kind: ClassVar[str] = "asian"
    dates: int

    def __post_init__(self) -> None:
        super().__post_init__()
        _store_schedule(self)


@dataclass(frozen=True, kw_only=True)
class Barrier(Option):
    """A European option knocked in or out on the dates (section 4.3).

    Time 0 is not watched, touching counts, and there is no rebate.
    """

    kind: ClassVar[str] = "barrier"
    dates: int
    barrier: float
    direction: str = "down"
    knock: str = "in"

    def __post_init__(self) -> None:
        super().__post_init__()
        _store_schedule(self)
        checks.store(
            self,
            barrier=checks.positive("barrier", self.barrier, 1e30),
            direction=checks.choice("direction", self.direction, DIRECTIONS),
            knock=checks.choice("knock", self.knock, KNOCKS),
        )


@dataclass(frozen=True, kw_only=True)
class CorridorSwap:
    """The undiscounted fair strike of a corridor variance swap (section 4.4).

    A squared log return counts if its interval starts in [lower, upper]. The defaults give a variance swap.
    """

    kind: ClassVar[str] = "corridor"
    maturity: float
    dates: int
    lower: float = 0.0
    upper: float = math.inf

    def __post_init__(self) -> None:
        _store_schedule(self)
        lower = checks.real("lower", self.lower, 0)
        upper = math.inf if self.upper == math.inf else checks.positive("upper", self.upper)
        if lower >= upper:
            raise ValueError(f"lower must be below upper, got lower={lower:g} and upper={upper:g}")
        checks.store(self, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated paths: `times` is (dates + 1,); `price` and `volatility` are (paths, dates + 1).

    Column 0 is time 0. `seed` reproduces them.
    """

    times: NDArray[np.float64]
    price: NDArray[np.float64]
    volatility: NDArray[np.float64]
    seed: int


@dataclass(frozen=True, kw_only=True)
class Payoff:
    """A payment at maturity. `function` maps a block of `Paths` to one number per path."""

    kind: ClassVar[str] = "payoff"
    function: Callable[[Paths], ArrayLike]
    maturity: float
    dates: int

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be callable, got {self.function!r}")
        _store_schedule(self)


StandardProduct = European | Asian | Barrier | CorridorSwap
Product = StandardProduct | Payoff
STANDARD_PRODUCTS: dict[str, type[StandardProduct]] = {
    kind.kind: kind for kind in (European, Asian, Barrier, CorridorSwap)
}

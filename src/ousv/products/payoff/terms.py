"""A user's own payoff, and the paths that it sees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ousv.core import checks
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.products.contract import Dates, Product, check_schedule

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ousv.numerics.arrays import Array
    from ousv.products.estimator import Estimator, Request


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated paths: `times` is (dates + 1,); `price` and `volatility` are (paths, dates + 1).

    Column 0 is time 0 and column j is date j, so a listed time 0 appears twice. `seed` reproduces them.
    """

    times: Array
    price: Array
    volatility: Array
    seed: int | None  # None if the normals were given


@dataclass(frozen=True, kw_only=True)
class Payoff(Product):
    """Any cash flows. `function` maps a block of `Paths` to one number per path, paid at maturity.

    With `pays="dates"` it returns an array of (paths, dates) instead, each column paid on its date.
    """

    kind: ClassVar[str] = "payoff"
    runs_user_code: ClassVar[bool] = True

    function: Callable[[Paths], ArrayLike]
    dates: Dates
    pays: str = field(default="maturity", metadata={"choices": ("maturity", "dates")})

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be callable, got {self.function!r}")
        super().__post_init__()
        checks.store(self, dates=check_schedule(self.maturity, self.dates)[1])

    def payoff(self, model: Model, prices: Array) -> Array:
        raise NotImplementedError("the function needs the volatility too")

    def estimator(self, request: Request[Payoff]) -> Estimator:
        with importing():
            from ousv.products.payoff.estimator import build
        return build(request)

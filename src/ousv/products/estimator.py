"""What an estimator provides. A product builds one from a `Request`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ousv.core.errors import Diverges
from ousv.core.grid import TimeGrid
from ousv.core.memory import cached_property
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.products import Product
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.riccati import has_light_tails, moment_is_finite

SAMPLE_ROWS = 9
# Of a control's mean, per unit of its size: far below any standard error, and above rounding.
CONTROL_ACCURACY = 1e-11

P = TypeVar("P", bound=Product, covariant=True)
Sample = Callable[[Block, Array], None]
Mean = Callable[[Dynamics, float], Reference]
"""A row's mean under a scheme's transition, to a tolerance."""


class Recipe(NamedTuple):
    conditions: bool
    controls: bool
    best: bool = False

    @property
    def is_the_papers(self) -> bool:
        return self.conditions and self.controls and not self.best


RECIPES = {
    "best": Recipe(conditions=True, controls=True, best=True),
    "paper": Recipe(conditions=True, controls=True),
    "plain": Recipe(conditions=False, controls=False),
    "conditioned": Recipe(conditions=True, controls=False),
    "controlled": Recipe(conditions=False, controls=True),
}


class Control(NamedTuple):
    """A control variate: a row of samples whose mean under the model is known."""

    row: int
    mean: float
    under: Mean | None = None  # if the estimator can tell. Controls move a scheme's bias
    error: float = 0.0  # of the mean, if it is more than rounding


def closed_form(mean: Callable[[Dynamics], float]) -> Mean:
    def finite(dynamics: Dynamics, _: float) -> Reference:
        if not math.isfinite(value := float(mean(dynamics))):
            raise Diverges("a control's mean diverges under the scheme: take more substeps")
        return Reference(value, 0.0, "")

    return lambda dynamics, tolerance: dynamics.settled(finite, tolerance)


@dataclass(frozen=True, eq=False)
class Output:
    """One estimate: the mean of a row of samples, corrected by its controls, plus `offset`."""

    priced: Product  # whose discounted payoff has the row's mean
    controls: tuple[Control, ...] = ()
    row: int = 0
    offset: float = 0.0
    sign: float = 1.0  # -1 if the row holds minus the payoff of `priced`
    # The paper fits its one control within the sample. The best estimators have too many for that.
    cross_fitted: bool = False
    guessed: bool = False  # the controls were chosen blind, most useful first, and a run may do without them
    # From the rows' means to the controls' coefficients, if those are not to come from regression.
    slopes: Callable[[Array], Array] | None = None
    infinite_variance: Callable[[], bool] = bool
    chance: Callable[[], float] = lambda: 1.0  # bounds that of a path on which the estimate depends
    outliers: float = 0.0  # in typical payoffs: the noise of a few paths, which a run may lack
    certain: bool = False  # the samples are constant in truth, and not just in this run
    under: Mean | None = None  # if it is not the value of `priced` under the scheme

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        return np.array([self.row, *(control.row for control in self.controls)])

    @cached_property
    def known_means(self) -> Array:
        """0 for the payoff, each control's mean, and 1 for the paths' weight, where they have one."""
        return np.array([0.0, *(control.mean for control in self.controls), 1.0])


@dataclass(frozen=True, eq=False)
class Estimator:
    """`sample` turns a block into the (`rows`, width) samples that outputs use.

    It may overwrite the block's scratch space and what `log_prices` returns, and nothing else of it.
    """

    sample: Sample
    outputs: tuple[Output, ...]
    price_draws: int
    needs_volatility: bool = False
    rows: int = SAMPLE_ROWS
    constant: bool = False  # whatever the paths, so that any steps serve
    # A first pass over the same paths, and how the mean of its row 0 decides this estimator.
    first_pass: "tuple[Estimator, Callable[[float], Estimator]] | None" = None


@dataclass(frozen=True)
class Request(Generic[P]):
    model: Model
    product: P
    recipe: Recipe
    conditional: bool  # whether blocks carry each return's conditional mean and variance
    unbumped: Model | None = None  # for a Greek, the model of which this one is a bump
    tilted: bool = False  # whether importance sampling aims at the product's rare events
    unaged: P | None = None  # for a Greek, the product before its dates were bumped

    @property
    def anchor(self) -> "Request[P]":
        """What decides the estimator's form, which must not change from one bump to the next."""
        if not self.unbumped:
            return self
        return replace(
            self, model=self.unbumped, product=self.unaged or self.product, unbumped=None, unaged=None
        )

    @cached_property
    def grid(self) -> TimeGrid:
        """It ends on the last date that matters, which may come before payment."""
        return TimeGrid.of(self.product)

    @cached_property
    def exact(self) -> Dynamics:
        return Dynamics(self.model, self.grid)

    @cached_property
    def drifts(self) -> Array:
        """The log forward's growth over each interval, which schemes leave out."""
        return np.diff(self.model.growth(self.grid.times))

    @property
    def discount(self) -> float:
        return self.model.discount(self.product.maturity)

    @property
    def forward(self) -> float:
        return self.model.spot * math.exp(self.model.growth(self.product.maturity))

    @cached_property
    def light_tails(self) -> bool:
        """Whether the price can serve as a control, and a call be priced as it stands."""
        return has_light_tails(self.anchor.model, self.anchor.grid.maturity)

    @property
    def price_controls(self) -> bool:
        return self.recipe.controls and (not self.recipe.best or self.light_tails)

    def control(self, row: int, mean: Callable[[Dynamics], float], error: float = 0.0) -> Control:
        """One whose mean is known under a scheme as well as under the model."""
        return Control(row, mean(self.exact), closed_form(mean), error)

    def output(self, controls: Sequence[Control], *, unbounded: bool, price_draws: int) -> Output:
        """`unbounded` says that the payoff or a control grows like the price."""
        model, infinite = self.model, unbounded and not moment_is_finite(self.model, 2, self.grid.maturity)
        no_draws = model.xi == model.rho == 0 and self.conditional and not price_draws
        return Output(
            self.product,
            tuple(controls),
            cross_fitted=self.recipe.best and bool(controls),
            infinite_variance=lambda: infinite,
            certain=model.is_riskless or no_draws,
        )


def constant(product: Product, value: float) -> Estimator:
    """For a contract whose value no path can change."""

    def sample(_: Block, out: Array) -> None:
        out[0] = value

    return Estimator(sample, (Output(product, certain=True),), price_draws=0, constant=True)

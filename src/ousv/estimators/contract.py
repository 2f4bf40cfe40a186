"""What an estimator provides. Each product's module has `build(request) -> Estimator`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from ousv.blocks import Block
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.numerics.jit import Array
from ousv.products import Product
from ousv.result import Reference
from ousv.transforms.bridge import mean_square
from ousv.transforms.riccati import log_mgf, moment_is_finite

SAMPLE_ROWS = 9
# E[S^4] / E[S^2]^2 past which a few paths would decide a regression on the price.
_LARGEST_KURTOSIS = 1000.0

P = TypeVar("P", bound=Product)


@dataclass(frozen=True)
class Request(Generic[P]):
    model: Model
    product: P
    name: str  # one of catalogue.ESTIMATORS
    conditional: bool  # whether blocks carry each return's conditional mean and variance

    @property
    def conditions(self) -> bool:
        return self.name in ("best", "paper", "conditioned")

    @property
    def controls(self) -> bool:
        return self.name in ("best", "paper", "controlled")

    @property
    def discount(self) -> float:
        return math.exp(-self.model.rate * self.product.maturity)

    @property
    def forward(self) -> float:
        return self.model.spot * math.exp(self.model.carry * self.product.maturity)

    @cached_property
    def light_tails(self) -> bool:
        """Whether the price can serve as a control, and a call be priced as it stands."""
        model, maturity = self.model, self.product.maturity
        if not moment_is_finite(model, 4, maturity):
            return False
        second, fourth = log_mgf(model, [2, 4], maturity).real
        return bool(fourth - 2 * second < math.log(_LARGEST_KURTOSIS))

    def terminal_means(self, conditioned: bool) -> tuple[float, float]:
        """The means of Y and V (section 4.1), with Y measured from the log of the spot."""
        maturity = self.product.maturity
        total = mean_square(self.model, maturity) * maturity
        return self.model.carry * maturity - total / 2, conditioned * (1 - self.model.rho**2) * total


def control_mean(pricer: Callable[..., Reference], *arguments: object, scale: float) -> float | None:
    """A control's mean from a deterministic pricer, or None to do without that control."""
    with suppress(AccuracyError):
        return pricer(*arguments, 1e-11 * scale).value
    return None


def concentration(dates: int) -> float:
    """A sum over many dates averages its noise away but keeps its bias."""
    return math.sqrt(max(dates / 50, 1))


class Estimator(ABC):
    """Turns a block into rows of samples: row 0 is the discounted payoff, and the others may be controls."""

    needs_volatility = False
    passes = 1

    def __init__(self, request: Request) -> None:
        self.request = request
        self.controls: dict[int, float] = {}  # row -> its exact mean
        self.offset = 0.0  # added to the estimate, by parity
        self.price_draws = request.product.dates * request.conditional
        # Scales the schemes' envelopes of bias over standard deviation, which rises as variance is removed.
        self.sensitivity = 1.2 if request.name == "best" else 0.5
        # Controls that cut the standard deviation by more than this are not trusted to cut the bias with it.
        self.largest_reduction = math.inf
        self.smooth = False  # in a few normals, so that Sobol's error lies mostly in their tails
        self.unbounded = False  # the payoff or a control grows like the price
        self.certain = False  # the samples are constant in truth, and not just in this run

    @property
    def cross_fitted(self) -> bool:
        """The paper fits its one control within the sample. The best estimators have too many for that."""
        return self.request.name == "best" and bool(self.controls)

    @abstractmethod
    def sample(self, block: Block, out: Array) -> None:
        """`out` is (SAMPLE_ROWS, width). The block may be overwritten."""

    def rehearsal(self) -> "Estimator":
        """An estimator that runs the same kernels and nothing of the user's."""
        return self

    def second_pass(self, means: Array) -> "Estimator":
        """If `passes` is 2, what to run over the same paths once the first pass's means are known."""
        raise NotImplementedError

    def slopes(self, means: Array) -> Array | None:
        """The controls' coefficients, if they are not to come from regression."""
        return None

    def variance_is_infinite(self) -> bool:
        return self.unbounded and not moment_is_finite(self.request.model, 2, self.request.product.maturity)

    def is_certain(self) -> bool:
        model = self.request.model
        if self.certain or model.xi > 0:
            return self.certain
        no_volatility = model.sigma0 == 0 and model.theta * model.kappa == 0
        return no_volatility or (model.rho == 0 and self.request.conditional and not self.price_draws)

"""The model of section 2.1."""

import math
from dataclasses import dataclass

from ousv.core import checks, limits
from ousv.core.curve import Curve, Rate, Times, checked_rate, zero_rate

RANGES = {"sigma0": (-10, 10), "theta": (-10, 10), "kappa": (0, 1e4), "xi": (0, 100), "rho": (-1, 1)}


@dataclass(frozen=True, kw_only=True)
class Model:
    """dS/S = (rate - dividend) dt + sigma dW,  d sigma = kappa (theta - sigma) dt + xi dW2.

    W and W2 have correlation rho. Volatility lives on the whole real line. Rates are continuous,
    and each is a number or a `Curve`.
    """

    spot: float
    sigma0: float
    theta: float
    kappa: float
    xi: float
    rho: float
    rate: Rate
    dividend: Rate = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            spot=checks.positive("spot", self.spot, limits.PRICE),
            **{name: checks.real(name, getattr(self, name), *ends) for name, ends in RANGES.items()},
            rate=checked_rate("rate", self.rate),
            dividend=checked_rate("dividend", self.dividend),
        )

    @property
    def carry(self) -> float:
        """The price's growth rate: the paper's r in every drift."""
        if isinstance(self.rate, Curve) or isinstance(self.dividend, Curve):
            raise ValueError("a model with a curve has no single carry; use growth(time)")
        return self.rate - self.dividend

    @property
    def is_riskless(self) -> bool:
        """Whether volatility is zero for ever."""
        return self.xi == 0 and self.sigma0 == 0 and self.kappa * self.theta == 0

    def growth(self, time: Times) -> Times:
        """log(forward / spot), at one time or an array of them."""
        return (zero_rate(self.rate, time) - zero_rate(self.dividend, time)) * time

    def discount(self, time: float) -> float:
        return math.exp(-zero_rate(self.rate, time) * time)

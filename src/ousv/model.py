"""The model of section 2.1."""

import math
from dataclasses import dataclass
from typing import Any

from ousv import checks


@dataclass(frozen=True, kw_only=True)
class Model:
    """dS/S = (rate - dividend) dt + sigma dW,  d sigma = kappa (theta - sigma) dt + xi dW2.

    W and W2 have correlation rho. Volatility lives on the whole real line. Rates are continuous.
    """

    spot: float
    sigma0: float
    theta: float
    kappa: float
    xi: float
    rho: float
    rate: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            spot=checks.positive("spot", self.spot, 1e30),
            sigma0=checks.real("sigma0", self.sigma0, -10, 10),
            theta=checks.real("theta", self.theta, -10, 10),
            kappa=checks.real("kappa", self.kappa, 0, 1e4),
            xi=checks.real("xi", self.xi, 0, 100),
            rho=checks.real("rho", self.rho, -1, 1),
            rate=checks.real("rate", self.rate, -1, 1),
            dividend=checks.real("dividend", self.dividend, -1, 1),
        )

    @property
    def carry(self) -> float:
        """The price's growth rate: the paper's r in every drift."""
        return self.rate - self.dividend

    def growth(self, time: Any) -> Any:
        """log(forward / spot), at one time or an array of them."""
        return self.carry * time

    def discount(self, time: float) -> float:
        return math.exp(-self.rate * time)

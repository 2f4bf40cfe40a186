"""The digital's terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ousv.core.model import Model
from ousv.products.contract import Event, Option
from ousv.products.european.terms import European
from ousv.products.log_linear.terms import Claim, LogLinear

if TYPE_CHECKING:
    from ousv.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Digital(Option, LogLinear):
    """Pays 1, or the asset: a call if the price ends above the strike, and a put if it does not."""

    kind: ClassVar[str] = "digital"
    example: ClassVar[Mapping[str, object]] = {"strike": 100, "maturity": 1}

    pays: str = field(
        default="cash", metadata={"choices": ("cash", "asset"), "help": "1 in cash, or the asset."}
    )

    def scale(self, model: Model) -> float:
        return 1.0 if self.pays == "cash" else super().scale(model)

    def typical_payoff(self, model: Model, deviation: float) -> float:
        return model.discount(self.maturity) if self.pays == "cash" else super().typical_payoff(model, 1.0)

    def payoff(self, model: Model, prices: Array) -> Array:
        amount = 1.0 if self.pays == "cash" else prices[-1]
        return model.discount(self.maturity) * amount * ((prices[-1] > self.strike) == (self.sign > 0))

    def rare_event(self, model: Model) -> Event:
        return European.like(self).rare_event(model)

    def claim(self, model: Model) -> Claim:
        discount = model.discount(self.maturity)
        amounts = (0.0, discount) if self.pays == "cash" else (discount * self.strike, 0.0)
        return Claim(European.like(self).claim(model).underlying, self.sign, *amounts)

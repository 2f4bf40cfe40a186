"""Black volatilities of prices that come from outside, which need not have one."""

import math
from typing import Any

import numpy as np

from ousv.curve import zero_rate
from ousv.market.black import deviation, log_share
from ousv.model import Model
from ousv.numerics.arrays import Array
from ousv.pricers.european import log_moneyness
from ousv.pricers.filon import EPSILON

# A price this near a bound, as a part of the amounts that make the bound, is on it but for rounding.
_ROUNDING = 4 * EPSILON


class NoVolatility(ValueError):
    """`reasons` has an entry for the position of each price that breaks a bound."""

    def __init__(self, reasons: dict[int, str]) -> None:
        super().__init__(reasons)
        self.reasons = reasons


def _terms(market: Model, strikes: Any, maturities: Any, signs: Any) -> tuple[Any, Any, Any, Any]:
    """|log(K / F)|; and the discounted forward, strike and intrinsic value."""
    growth, discount = market.growth(maturities), np.exp(-zero_rate(market.rate, maturities) * maturities)
    forward, cash = market.spot * np.exp(growth) * discount, strikes * discount
    x = abs(log_moneyness(market.spot, strikes, growth)[0])
    return x, forward, cash, np.maximum(signs * (forward - cash), 0)


def _broken_bound(price: float, sign: float, is_low: bool, floor: float, ceiling: float) -> str:
    start = f"a {'call' if sign > 0 else 'put'} at {price:.12g} has no implied volatility: it must be"
    if is_low:
        return f"{start} above its lower bound, the discounted intrinsic value of {floor:.12g}"
    limit = "forward" if sign > 0 else "strike"
    return f"{start} below its upper bound, the discounted {limit} of {ceiling:.12g}"


def black_volatilities(
    market: Model, strikes: Array, maturities: Array, signs: Array, prices: Array
) -> Array:
    """Only the model's spot, rate and dividend are used. Raises `NoVolatility`."""
    x, forward, cash, floors = _terms(market, strikes, maturities, signs)
    ceilings = np.where(signs > 0, forward, cash)
    low = prices <= floors + _ROUNDING * ceilings * (floors > 0)
    if (bad := np.flatnonzero(low | (prices >= ceilings * (1 - _ROUNDING)))).size:
        raise NoVolatility(
            {n: _broken_bound(prices[n], signs[n], low[n], floors[n], ceilings[n]) for n in bad.tolist()}
        )
    return deviation(x, np.log(prices - floors) - np.log(np.minimum(forward, cash)))[0] / np.sqrt(maturities)


def black_price(market: Model, strike: float, maturity: float, sign: float, volatility: float) -> float:
    """The inverse, for one option."""
    x, forward, cash, floor = _terms(market, strike, maturity, sign)
    share = math.exp(log_share(x, volatility * math.sqrt(maturity))[0]) if volatility > 0 else 0
    return float(floor + share * min(forward, cash))

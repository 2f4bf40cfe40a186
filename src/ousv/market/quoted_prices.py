"""Black volatilities of prices that come from outside, which need not have one."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ousv.core.curve import zero_rate
from ousv.core.model import Model
from ousv.market.arrays import entry_name
from ousv.market.black import deviation
from ousv.numerics.arrays import Array
from ousv.products.european.pricer import log_moneyness
from ousv.quadrature.filon import EPSILON

# A price this near a bound, as a part of the amounts that make the bound, is on it but for rounding.
_ROUNDING = 4 * EPSILON
# No price is known better than this part of itself.
_FINEST = 1e-12
# A quote whose volatility is uncertain by this much has half the weight of an exact one.
_HALF_WEIGHT = 0.001


def half_units(prices: Array) -> Array:
    """How far each may have been rounded, if all were printed to the same decimals or significant digits."""
    typed = [Decimal(repr(price)).normalize() for price in np.nan_to_num(prices, posinf=0, neginf=0).tolist()]
    finest = min((int(each.as_tuple().exponent) for each in typed), default=0)
    digits = max((len(each.as_tuple().digits) for each in typed), default=0)
    places = np.array([min(max(finest, each.adjusted() - digits + 1), 0) for each in typed])
    return np.maximum(0.5 * 10.0**places, _FINEST * abs(prices))


def weight_of(doubts: Array) -> Array:
    """For volatilities of that uncertainty: the inverse variance, beside a floor that all quotes share."""
    return 1 / (1 + (doubts / _HALF_WEIGHT) ** 2)


class Quoted:
    """Options in a market. Of the model, only the spot, rate and dividend are used."""

    def __init__(self, market: Model, strikes: Array, maturities: Array, signs: Array) -> None:
        self.strikes, self.maturities, self.signs = strikes, maturities, signs
        growth = market.growth(maturities)
        discount = np.exp(-zero_rate(market.rate, maturities) * maturities)
        forward = market.spot * np.exp(growth) * discount
        cash = strikes * discount
        self.floors = np.maximum(signs * (forward - cash), 0)
        self.ceilings = np.where(signs > 0, forward, cash)
        self.distances = abs(log_moneyness(market.spot, strikes, growth)[0])
        self.units = np.minimum(forward, cash)

    def volatilities(self, prices: Array) -> Array:
        """NaN where a price is not strictly between its bounds."""
        floors = self.floors + _ROUNDING * self.ceilings * (self.floors > 0)
        good = (floors < prices) & (prices < self.ceilings * (1 - _ROUNDING))
        log_shares = np.log((prices - self.floors)[good]) - np.log(self.units[good])
        found = np.full(len(prices), np.nan)
        found[good] = deviation(self.distances[good], log_shares)[0] / np.sqrt(self.maturities[good])
        return found

    def weights(self, prices: Array, doubts: Array) -> Array:
        """Of prices known to within `doubts`. 0 if that reaches a bound."""
        widths = (self.volatilities(prices + doubts) - self.volatilities(prices - doubts)) / 2
        return np.nan_to_num(weight_of(widths))

    def reason(self, n: int, price: float) -> str:
        right, limit = ("call", "forward") if self.signs[n] > 0 else ("put", "strike")
        start = f"a {right} at {price:.12g} has no implied volatility: it must be"
        if price > (self.floors[n] + self.ceilings[n]) / 2:
            return f"{start} below its upper bound, the discounted {limit} of {self.ceilings[n]:.12g}"
        return f"{start} above its lower bound, the discounted intrinsic value of {self.floors[n]:.12g}"

    def refuse(self, prices: Array, bad: NDArray[np.bool_], shape: tuple[int, ...]) -> None:
        if bad.any():
            n = int(bad.argmax())
            terms = f"strike {self.strikes[n]:g} and maturity {self.maturities[n]:g}"
            raise ValueError(f"{entry_name('price', shape, n)}, for {terms}: {self.reason(n, prices[n])}")

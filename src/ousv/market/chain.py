"""Chooses the quotes of a raw chain to fit, and finds their forwards, volatilities and weights."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ousv.core import limits
from ousv.core.curve import Curve, zero_rate
from ousv.core.model import Model
from ousv.market.quoted_prices import Quoted, half_units, weight_of
from ousv.numerics.arrays import Array

# The forward is the median of what put-call parity gives at this many strikes, nearest the spot.
_PARITY_STRIKES = 7
# One strike at least lies within this factor of the spot, and parity's slope within it of its due.
_WRONG_SCALE = 2
# A volatility below this part of the median is what a feed prints for none.
_PLACEHOLDER, _NO_VOLATILITY = 0.05, 1e-3
# A far wing is still fitted, if faintly.
_LEAST_VEGA_WEIGHT = 1e-6
# If more than this part of the prices break a bound, it is their unit or their right that is wrong.
_MOST_BROKEN = 0.25


@dataclass
class Chain:
    """Columns with an entry for each row, and NaN for what it lacks. A sign is 1 for a call, -1 for a put."""

    lines: NDArray[np.intp]
    strikes: Array
    maturities: Array
    signs: Array
    volatilities: Array
    prices: Array  # the mid, if there are a bid and an ask
    spreads: Array  # ask less bid, or 0
    fits_prices: bool
    reasons: NDArray[np.object_] = field(init=False)  # why each row is left out; "" while it is in

    def __post_init__(self) -> None:
        self.reasons = np.full(len(self.lines), "", object)
        self.leave_out(self.maturities <= 0, "expired, or expiring today")
        self.leave_out(~(self.prices > 0) if self.fits_prices else np.isnan(self.volatilities), "no quote")
        self.leave_out(self.spreads < 0, "a bid above the ask")

    @property
    def kept(self) -> NDArray[np.bool_]:
        return self.reasons == ""

    def leave_out(self, rows: NDArray[np.bool_], reason: str) -> None:
        self.reasons[rows & self.kept] = reason

    def twins(self, rows: NDArray[np.bool_]) -> Array:
        """Of the options that have both a call and a put: rows of maturities, strikes, and call less put."""
        quotes = np.array([self.maturities, self.strikes, self.signs, self.prices]).T[rows].tolist()
        calls, puts = ({(t, k): price for t, k, sign, price in quotes if sign == own} for own in (1, -1))
        return np.reshape([(*key, calls[key] - puts[key]) for key in calls if key in puts], (-1, 3)).T

    def check_scale(self, spot: float) -> None:
        if abs(np.log(self.strikes / spot)).min() > math.log(_WRONG_SCALE):
            raise ValueError(
                f"no strike is near the spot, {spot:g}: they run from {self.strikes.min():g} to "
                f"{self.strikes.max():g}. Give strikes in the spot's unit, or for moneyness --spot 1 or 100"
            )

    def parity(self, market: Model) -> tuple[dict[float, float], bool]:
        """Each maturity's forward F, and whether prices are in units of the underlying, as Deribit's are.

        Call less put is discount * (F - K) in cash, and 1 - K / F in those units. The slope tells which.
        """
        times, *pairs = self.twins(self.kept & (self.prices > self.spreads / 2))
        near = {}
        slopes = []
        for time in np.unique(times).tolist():
            own = np.compress(times == time, pairs, axis=1)
            near[time] = strikes, gaps = own[:, abs(own[0] - market.spot).argsort()[:_PARITY_STRIKES]]
            if len(strikes) > 1:
                slopes.append(-np.polyfit(strikes - strikes[0], gaps, 1)[0] / market.discount(time))
        slope = np.median(slopes) if slopes else 1
        if 1 / _WRONG_SCALE < slope < _WRONG_SCALE:
            in_cash = {t: float(np.median(k + gaps / market.discount(t))) for t, (k, gaps) in near.items()}
            return in_cash, False
        if 1 / _WRONG_SCALE < slope * market.spot < _WRONG_SCALE:
            return {t: float(np.median(k / (1 - gaps))) for t, (k, gaps) in near.items()}, True
        if self.fits_prices:
            raise ValueError(
                f"call less put falls by {slope:.3g} for each unit of strike, and parity makes that 1; "
                "are the prices in another unit, or calls and puts swapped?"
            )
        return {}, False

    def at_forwards(self, market: Model, forwards: dict[float, float]) -> Model:
        """With the dividend curve that gives them. A stale spot can put a short maturity's out of reach."""
        accrued = {0.0: 0.0}
        for time, forward in sorted(forwards.items()):
            growth = math.log(forward / market.spot) if forward > 0 else -math.inf
            total = zero_rate(market.rate, time) * time - growth
            if abs(total - accrued[max(accrued)]) < limits.RATE * (time - max(accrued)):
                accrued[time] = total
            else:
                self.leave_out(self.maturities == time, "a forward too far from the spot")
        if not (times := list(accrued)[1:]):
            first = forwards[min(forwards)]
            raise ValueError(f"no forward is near the spot, {market.spot:g}; the first is {first:g}")
        return replace(market, dividend=Curve(times=times, rates=[accrued[time] / time for time in times]))

    def choose(self, market: Model, in_underlying: bool, all_quotes: bool) -> Array:
        """Leaves out what is not to be fitted, fills in `volatilities`, and returns the weights."""
        times = np.where(self.maturities > 0, self.maturities, 1)
        forwards = market.spot * np.exp(market.growth(times))
        has_twins = self.twins(self.maturities > 0).size > 0
        if not all_quotes:
            self.leave_out((self.spreads > 0) & (self.prices <= self.spreads / 2), "no bid")
            # Its twin has the same volatility, a narrower spread and less value in early exercise.
            in_the_money = np.where(self.strikes < forwards, 1, -1) == self.signs
            self.leave_out(has_twins & in_the_money, "in the money")
        weights = np.ones(len(times))
        if self.fits_prices:
            unit = market.spot * np.exp(-zero_rate(market.dividend, times) * times) if in_underlying else 1
            # Halving a sum of two floats leaves stray digits, which are no part of the quote.
            rounding = np.where(self.spreads > 0, 0, half_units(np.where(self.spreads > 0, 0, self.prices)))
            prices = unit * self.prices
            doubts = unit * np.maximum(self.spreads / 2, rounding)
            quoted = Quoted(market, self.strikes, times, self.signs)
            self.volatilities = quoted.volatilities(prices)
            weights = quoted.weights(prices, doubts)
            broken = self.kept & ((prices + doubts < quoted.floors) | (prices - doubts > quoted.ceilings))
            if broken.sum() > _MOST_BROKEN * self.kept.sum():
                n = int(broken.argmax())
                raise ValueError(
                    f"{broken.sum():,} of {self.kept.sum():,} prices break a bound; check their unit and "
                    f"right, and the spot and rates. On line {self.lines[n]}, {quoted.reason(n, prices[n])}"
                )
            self.leave_out(broken, "a price outside its bounds")
            if all_quotes:  # The volatility is known from above only, so it is as uncertain as it is large.
                weights = np.where(weights > 0, weights, weight_of(self.volatilities))
            self.leave_out(~(weights > 0), "no time value beyond the spread or the rounding")
        usual = np.median(self.volatilities[self.kept & (self.volatilities > _NO_VOLATILITY)].tolist() or 0)
        least, most = max(_PLACEHOLDER * usual, _NO_VOLATILITY / 2), limits.QUOTED_VOLATILITY
        self.leave_out(~(self.volatilities > least), "a volatility of next to nothing")
        self.leave_out(self.volatilities > most, f"a volatility above {most:.0%}")
        if has_twins or (self.spreads > 0).any():
            # A raw chain lists strikes far beyond those that trade, and by their number they would decide the
            # fit. So each also weighs as its vega squared, relative to the largest at its maturity.
            deviations = np.fmax(self.volatilities, _NO_VOLATILITY) * np.sqrt(times)
            d1 = np.log(forwards / self.strikes) / deviations + deviations / 2
            weights = weights * np.maximum(np.exp(-(d1**2)), _LEAST_VEGA_WEIGHT)
        return weights

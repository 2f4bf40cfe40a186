"""The model's European prices and implied volatilities, for arrays of strikes and maturities."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ousv.core import checks
from ousv.core.errors import AccuracyError
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.market.arrays import numbers, option_table
from ousv.numerics.arrays import Array
from ousv.products.european.pricer import european_strip, log_moneyness
from ousv.quadrature.time_values import FULL, Options, Precision, time_values

# The largest error of a price, as a part of the spot, the strike or itself: 1e-10 at a spot of 100.
_PRICE_ERROR = 1e-12
# The largest error of a volatility, as a part of itself. Most are good to 1e-11.
_VOLATILITY_ERROR = 1e-6


def _require(
    what: str, allowed: Array, strikes: Array, maturities: Array, values: Array, errors: Array
) -> None:
    if np.count_nonzero(good := errors <= allowed) < len(good):
        bad = int(good.argmin())
        raise AccuracyError(
            f"the {what} at strike {strikes[bad]:g} and maturity {maturities[bad]:g} is out of reach in "
            f"float64: reached {values[bad]:.15g} +- {errors[bad]:.1e}",
            value=float(values[bad]),
            error=float(errors[bad]),
        )


def european_prices(
    model: Model, *, strike: ArrayLike, maturity: ArrayLike, right: str | ArrayLike = "call"
) -> Array:
    """Calls and puts, in the shape that the three arguments broadcast to.

    Each is good to 1e-12 of the spot or strike, and one far out of the money to about nine digits of its own.
    """
    checks.instance("model", model, Model)
    shape, (strikes, maturities, signs) = option_table(strike, maturity, right)
    if not len(strikes):
        return np.empty(shape)
    values, errors, *_ = european_strip(model, maturities, strikes, signs, _PRICE_ERROR * model.spot)
    allowed = _PRICE_ERROR * np.maximum(np.maximum(strikes, model.spot), values)
    _require("price", allowed, strikes, maturities, values, errors)
    return values.reshape(shape)


def in_order(market: Model, strikes: Array, maturities: Array) -> tuple[Options, NDArray[np.intp]]:
    """The options as `volatilities` takes them, and where each came from."""
    log_strikes, slack = log_moneyness(market.spot, strikes, market.growth(maturities))
    order = np.lexsort((log_strikes, maturities))
    no_tolerances = np.full(len(order), math.inf)
    in_the_money = np.zeros(len(order), bool)
    return Options(maturities[order], log_strikes[order], slack[order], no_tolerances, in_the_money), order


@np.errstate(all="ignore")
def volatilities(models: Sequence[Model], options: Options, precision: Precision) -> tuple[Array, Array]:
    """Finite values of shape (models, options), and the first model's errors. The others lie close to it."""
    with importing():
        from ousv.market.black import deviation, rounding

    log_strikes = options.log_strikes
    roots = np.sqrt(options.maturities)
    parts = time_values(models, options, precision)
    prices = np.maximum(parts.values, parts.errors)
    log_shares = np.log(prices) + parts.log_units + np.maximum(log_strikes, 0)
    deviations, slopes = deviation(abs(log_strikes), log_shares)
    relative = 2 * parts.errors / prices[0]
    errors = (relative + rounding(abs(log_strikes), deviations[0])) / (slopes[0] * roots)
    # A price within its error of 0, or of its cap, bounds the volatility on one side only.
    lost = (relative > 1) | (np.log1p(relative) > -log_shares[0])
    return np.where(lost, deviations[0], deviations) / roots, np.where(lost, math.inf, errors)


def volatilities_and_errors(model: Model, strikes: Array, maturities: Array) -> Array:
    """Two rows, to full precision, for options in any order."""
    if model.is_riskless or not len(strikes):
        return np.zeros((2, len(strikes)))
    options, order = in_order(model, strikes, maturities)
    return np.vstack(volatilities([model], options, FULL))[:, order.argsort()]


def implied_volatility(
    model: Model,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    price: ArrayLike | None = None,
    right: str | ArrayLike = "call",
    invalid: str = "raise",
) -> Array:
    """The Black volatilities of the model's prices, even of those too small for a float.

    Raises `AccuracyError` where the price does not fix six digits of the volatility.
    With `price`, they are the volatilities of those prices instead, at the model's spot, rate and dividend.
    With `invalid="nan"`, an entry that has none is NaN, and nothing is raised for it.
    """
    checks.instance("model", model, Model)
    is_strict = checks.choice("invalid", invalid, ("raise", "nan")) == "raise"
    if price is None:
        shape, (strikes, maturities, _) = option_table(strike, maturity, right)
        values, errors = volatilities_and_errors(model, strikes, maturities)
        if is_strict:
            _require("implied volatility", _VOLATILITY_ERROR * values, strikes, maturities, values, errors)
        return np.where(errors <= _VOLATILITY_ERROR * values, values, np.nan).reshape(shape)
    with importing():
        from ousv.market.quoted_prices import Quoted

    prices = numbers("price", price, low=-math.inf, check=is_strict)
    shape, (*terms, prices) = option_table(strike, maturity, right, price=prices)
    quoted = Quoted(model, *terms)
    values = quoted.volatilities(prices)
    quoted.refuse(prices, np.isnan(values) & is_strict, shape)
    return values.reshape(shape)

"""`ousv.calibrate`: the model that best fits a surface of European quotes."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ousv.core import checks, limits
from ousv.core.curve import Rate
from ousv.core.model import Model
from ousv.market.arrays import numbers, option_table
from ousv.market.fit import Fit, doubts, uncertainty
from ousv.market.quoted_prices import Quoted, half_units
from ousv.market.search import MOST_EVALUATIONS, PARAMETERS, Coordinates, best_minimum
from ousv.market.surface import in_order, volatilities_and_errors
from ousv.numerics.arrays import Array

# A residual is reported as doubtful if the model's volatility is not known to a ten-thousandth of a point.
_RESIDUAL_ERROR = 1e-6
# A fit is poor if its root mean square residual exceeds this part of the mean volatility.
_POOR = 0.1


def _fit(coordinates: Coordinates, shape: tuple[int, ...], columns: Array, notes: list[str]) -> Fit:
    strikes, maturities, quoted, weights = columns
    used = np.flatnonzero(weights)
    options, order = in_order(coordinates.template, strikes[used], maturities[used])
    shares = weights[used][order] / weights.max()
    minimum = best_minimum(coordinates, options, quoted[used][order], shares / shares.mean())

    model = coordinates.model(minimum.point)
    values, errors = volatilities_and_errors(model, strikes, maturities)
    residuals = values - quoted
    total = float(weights[used] @ residuals[used] ** 2)
    rmse = math.sqrt(total / weights.sum())
    level = weights[used] @ quoted[used] / weights.sum()
    derivative = coordinates.derivative(minimum.point)
    sizes, correlation = uncertainty(minimum.jacobian, minimum.residuals, derivative)
    stderr = dict(zip(coordinates.names, sizes.tolist(), strict=True))
    if rmse > _POOR * level:
        notes.append(
            f"the fit is poor: it misses volatilities of about {level:.0%} by {100 * rmse:.1f} points; "
            "check the spot, rates and units, or fit fewer strikes and maturities"
        )
    notes += doubts(model, stderr, correlation)
    if unsure := np.count_nonzero(~(errors[used] <= _RESIDUAL_ERROR)):
        notes.append(f"{unsure} residuals are unsure: the model's prices there fix no volatility in float64")
    if not minimum.converged:
        notes.insert(0, f"the search had not converged after {MOST_EVALUATIONS} steps")
        warnings.warn(notes[0], RuntimeWarning, stacklevel=3)
    shaped = (column.reshape(shape) for column in (residuals, *columns))
    return Fit(model, minimum.converged, total, rmse, stderr, tuple(notes), correlation, *shaped)


def calibrate(
    *,
    spot: float,
    rate: Rate,
    dividend: Rate = 0.0,
    strike: ArrayLike,
    maturity: ArrayLike,
    volatility: ArrayLike | None = None,
    price: ArrayLike | None = None,
    right: str | ArrayLike = "call",
    weights: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """The parameters that minimise the sum of weights * (model's less quoted Black volatility)^2.

    The quotes are `volatility`, or else `price` with `right`; the arrays broadcast together. `fixed` holds
    parameters at given values, as in {"kappa": 2}. No starting guess is needed. By default volatilities
    weigh 1, and prices less as their rounding blurs their volatility.
    """
    market = Model(spot=spot, rate=rate, dividend=dividend, **dict.fromkeys(PARAMETERS, 0))
    name, quotes = ("price", price) if volatility is None else ("volatility", volatility)
    if quotes is None or (volatility is not None and price is not None):
        raise TypeError("give the quotes as volatility or as price, and not as both")
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed must map parameters to their values, as in {{'kappa': 2}}, got {fixed!r}")
    for key in fixed or ():
        checks.choice("a key of fixed", key, PARAMETERS)
    columns = {
        name: numbers(name, quotes, low=-math.inf, check=False),
        "weights": numbers("weights", 1.0 if weights is None else weights, limits.PRICE, low=0),
    }
    shape, (strikes, maturities, signs, quoted, shares) = option_table(strike, maturity, right, **columns)
    notes = []
    if volatility is None:
        options = Quoted(market, strikes, maturities, signs)
        prices = quoted
        quoted = options.volatilities(prices)
        rounding = half_units(prices) * (weights is None)
        is_bad = np.isnan(quoted) & np.isnan(options.volatilities(prices + rounding))
        options.refuse(prices, is_bad & (shares > 0), shape)
        if weights is None:
            shares = options.weights(prices, rounding)
            if blurred := np.count_nonzero(shares == 0):
                notes.append(f"{blurred} prices were left out, as their time value is within their rounding")
    if shares.any() and (lowest := quoted[shares > 0].min()) > limits.SURELY_PER_CENT:
        raise ValueError(
            f"volatility must be a fraction, as 0.2 is for 20%, and the lowest is {lowest:g}; "
            "are they percentages?"
        )
    numbers("volatility", np.where(shares > 0, quoted, 1).reshape(shape), limits.QUOTED_VOLATILITY)
    coordinates = Coordinates(market, fixed or {})
    free = len(coordinates.names)
    if (count := len(set(zip(strikes[shares > 0], maturities[shares > 0], strict=True)))) < max(free, 1):
        raise ValueError(
            f"too few quotes: {free} free parameters need at least {max(free, 1)} with different "
            f"strikes or maturities and a positive weight, got {count}; add quotes, or fix some parameters"
        )
    return _fit(coordinates, shape, np.array([strikes, maturities, quoted, shares]), notes)

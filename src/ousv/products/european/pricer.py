"""European options in double precision: the intrinsic value plus the `time_values`, discounted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ousv.core.curve import zero_rate
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, Real
from ousv.products import European
from ousv.quadrature.filon import EPSILON
from ousv.quadrature.payoff_transform import log_ratio
from ousv.quadrature.time_values import Options, time_values

METHOD = "Lewis's Fourier integral, by the trapezoid rule or Filon's"

# What underflow may cost, so that no error is claimed to be smaller.
_TINY = 1000 * math.ulp(0.0)


class Strip(NamedTuple):
    """The errors may exceed the tolerance that was asked for."""

    values: Array
    errors: Array
    nodes: int
    cutoff: float


def log_moneyness(spot: float, strikes: Array, growth: Real) -> tuple[Array, Array]:
    """log(K / forward), and how far rounding may have moved it."""
    log_strikes = log_ratio(strikes, spot)
    return log_strikes - growth, EPSILON * (2 + 2 * abs(growth) + abs(log_strikes))


def european_strip(
    model: Model, maturity: ArrayLike, strikes: ArrayLike, signs: ArrayLike, tolerance: float
) -> Strip:
    """Calls (sign 1) and puts (-1), from a number or a list of each. Small values keep their digits."""
    terms = np.empty((3, np.broadcast(maturity, strikes, signs).size))
    terms[0], terms[1], terms[2] = strikes, maturity, signs
    order = np.lexsort(terms[:2])
    strikes, maturities, signs = terms.take(order, axis=1)
    times = float(maturities[0]) if maturities[0] == maturities[-1] else maturities  # A float is quicker.
    growth, log_discount = model.growth(times), -zero_rate(model.rate, times) * times
    log_tolerances = math.log(tolerance) - log_discount - np.log(strikes)
    k, slack = log_moneyness(model.spot, strikes, growth)
    parts = time_values([model], Options(maturities, k, slack, log_tolerances, signs * k < 0))

    forward, cash = model.spot * np.exp(growth + log_discount), strikes * np.exp(log_discount)
    log_units = parts.log_units + np.log(strikes) + log_discount
    intrinsic, units = signs * (forward - cash), np.exp(log_units)
    exponents = EPSILON * (2 + abs(growth) + 2 * abs(log_discount))
    # Within rounding of the money, an option may have an intrinsic value after all.
    rounding = exponents * (forward + cash)
    rounding *= intrinsic + rounding > 0
    errors = units * (parts.errors + (exponents + EPSILON * abs(log_units)) * parts.values[0]) + rounding
    values, back = np.maximum(intrinsic, 0) + units * parts.values[0], order.argsort()
    return Strip(values[back], errors[back] + _TINY, parts.nodes, parts.cutoff)


def european_values(model: Model, group: Sequence[European], tolerance: float) -> list[Reference]:
    strikes, signs = [option.strike for option in group], [option.sign for option in group]
    values, errors, nodes, cutoff = european_strip(model, group[0].maturity, strikes, signs, tolerance)
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return [Reference(*pair, METHOD, {"nodes": nodes, "cutoff": cutoff}) for pair in pairs]

"""European options in double precision: the intrinsic value plus the `time_values`, discounted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ousv.core.curve import zero_rate
from ousv.core.errors import require
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, Real
from ousv.products import European
from ousv.products.contract import Option
from ousv.quadrature.contours import LEWIS, Contour
from ousv.quadrature.filon import EPSILON
from ousv.quadrature.payoff_transform import log_ratio
from ousv.quadrature.time_values import (
    Options,
    TimeValues,
    Transform,
    filon_integrals,
    from_integrals,
    time_values,
)
from ousv.transforms.dynamics import Dynamics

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


def _options(
    parts: TimeValues,
    spot: float,
    growth: Real,
    log_discount: Real,
    strikes: Array,
    signs: Array | float,
) -> Strip:
    forward, cash = spot * np.exp(growth + log_discount), strikes * np.exp(log_discount)
    log_units = parts.log_units + np.log(strikes) + log_discount
    intrinsic, units = signs * (forward - cash), np.exp(log_units)
    exponents = EPSILON * (2 + abs(growth) + 2 * abs(log_discount))
    # Within rounding of the money, an option may have an intrinsic value after all.
    rounding = exponents * (forward + cash)
    rounding *= intrinsic + rounding > 0
    errors = units * (parts.errors + (exponents + EPSILON * abs(log_units)) * parts.values[0]) + rounding
    return Strip(
        np.maximum(intrinsic, 0) + units * parts.values[0], errors + _TINY, parts.nodes, parts.cutoff
    )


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
    strip, back = _options(parts, model.spot, growth, log_discount, strikes, signs), order.argsort()
    return Strip(strip.values[back], strip.errors[back], strip.nodes, strip.cutoff)


def _only(strip: Strip, tolerance: float, method: str) -> Reference:
    value, error = float(strip.values[0]), float(strip.errors[0])
    require(error, tolerance, value)
    return Reference(value, error, method, {"nodes": strip.nodes, "cutoff": strip.cutoff})


def european_value(model: Model, product: European, tolerance: float) -> Reference:
    strip = european_strip(model, product.maturity, product.strike, product.sign, tolerance)
    return _only(strip, tolerance, METHOD)


def lewis_value(
    model: Model, option: Option, transform: Transform, tolerance: float, method: str = METHOD
) -> Reference:
    """The option on any underlying, from z -> log E[(underlying / spot)^z].

    Its moments may explode anywhere, so this keeps to c = 1/2 and to Filon's rule.
    """
    strikes, log_discount = np.array([option.strike]), math.log(model.discount(option.maturity))
    peak, growth = np.ravel(transform(np.array([0.5, 1.0]))).real.tolist()
    line, log_aims = Contour(*LEWIS, peak), math.log(tolerance) - log_discount - np.log(strikes)
    integrals = filon_integrals(transform, line, log_ratio(strikes, model.spot), log_aims)
    parts = from_integrals(integrals, line.order, *log_moneyness(model.spot, strikes, growth))
    return _only(_options(parts, model.spot, growth, log_discount, strikes, option.sign), tolerance, method)


def vanilla_value(dynamics: Dynamics, option: Option, tolerance: float) -> Reference:
    """Of the European with that option's strike and right, under the model or a scheme."""

    def value(each: Dynamics, accuracy: float) -> Reference:
        return lewis_value(each.model, option, lambda z: each.log_mgf(z, each.grid.dates), accuracy)

    return dynamics.settled(value, tolerance)


def european_values(dynamics: Dynamics, group: Sequence[European], tolerance: float) -> list[Reference]:
    # Only the model's own moments are known to be finite off Lewis's line.
    if type(dynamics) is not Dynamics:
        return [vanilla_value(dynamics, option, tolerance) for option in group]
    strikes, signs = [option.strike for option in group], [option.sign for option in group]
    strip = european_strip(dynamics.model, group[0].maturity, strikes, signs, tolerance)
    settings = {"nodes": strip.nodes, "cutoff": strip.cutoff}
    return [Reference(*one, METHOD, dict(settings)) for one in zip(strip.values, strip.errors, strict=True)]

"""European options in double precision, by Lewis's (2001) integral up a line z = c + iu:

    K / pi * integral_0^inf Re[(S / K)^z M(z) / (z (1 - z))] du.

M is the moment generating function of the log return. The integral is E[min(S_T, K)] for 0 < c < 1, where M
is finite for every model. It is minus the undiscounted call for c > 1, and minus the put for c < 0.
Strikes on one line share every value of M.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.pricers.contours import LEWIS, Contour, shared_contours
from ousv.pricers.filon import EPSILON, fourier_integral
from ousv.pricers.payoff_transform import log_ratio
from ousv.products import European, Option
from ousv.result import Reference
from ousv.transforms.riccati import log_mgf

METHOD = "Lewis's Fourier integral, adaptive Filon quadrature"

# Whatever the tolerance, a strip aims for this part of the bound on each value out of the money.
_RELATIVE_TOLERANCE = 1e-10
# What underflow may cost, so that no error is claimed to be smaller.
_TINY = 1000 * math.ulp(0.0)

Transform = Callable[[Any], Any]
"""z -> log E[(underlying / spot)^z]."""


class Strip(NamedTuple):
    """Options of one maturity. The errors may exceed the tolerance that was asked for."""

    values: Any
    errors: Any
    nodes: int
    cutoff: float


def require(error: float, tolerance: float, value: float) -> None:
    if not error <= tolerance:
        raise AccuracyError(
            f"the tolerance is out of reach in float64: reached {value:.15g} +- {error:.1e}",
            value=float(value),
            error=float(error),
        )


def _integrals(transform: Transform, line: Contour, strikes: Any, log_strikes: Any, aims: Any) -> Strip:
    """The integral above for each strike, to within its aim."""
    c, peak = line.order, line.peak
    weights = np.exp(peak - c * log_strikes + np.log(strikes)) / math.pi
    if not (matter := weights > _TINY).any():
        return Strip(0 * weights, weights + _TINY, 0, 0.0)

    def integrand(u: Any) -> tuple[Any, Any]:
        z = c + 1j * u
        return np.atleast_2d(transform(z)) - peak, 1 / (z * (1 - z))

    tolerance = math.exp(np.min(np.log(aims[matter] + _TINY) - np.log(weights[matter]), initial=0))
    integral = fourier_integral(integrand, -log_strikes, min(line.pole, line.explosion), tolerance)
    values = weights * integral.values[:, 0]
    # The exponent's terms cancel on the line, and M is ill conditioned near its explosion.
    exponents = abs(peak) * (4 + 2 * line.pole / line.explosion) + 2 * abs(c) * (1 + abs(log_strikes))
    rounding = EPSILON * (exponents + abs(np.log(strikes))) * abs(values)
    return Strip(values, weights * integral.errors[0] + rounding + _TINY, integral.nodes, integral.cutoff)


def _options(
    model: Model, maturity: float, growth: float, line: Contour, integrals: Strip, strikes: Any, signs: Any
) -> Strip:
    """Adds the residues of the poles between the line and each option's own side, and discounts."""
    forward, discount = model.spot * math.exp(growth), model.discount(maturity)
    cap = np.minimum(forward, strikes)
    forwards = (signs > 0) * 1.0 - (line.order > 1)
    cash = (signs < 0) * 1.0 - (line.order < 0)
    intrinsic = np.maximum(signs * (forward - strikes), 0)
    values = np.clip(forwards * forward + cash * strikes - integrals.values, intrinsic, intrinsic + cap)
    exponents = 2 + abs(growth) + abs(math.log(discount))
    rounding = EPSILON * exponents * np.maximum(abs(forwards) * forward + abs(cash) * strikes, values)
    errors = np.minimum(integrals.errors, cap) + rounding
    return integrals._replace(values=discount * values, errors=discount * errors)


def european_strip(model: Model, maturity: float, strikes: Any, signs: Any, tolerance: float) -> Strip:
    """Calls (sign 1) and puts (sign -1) under the model. Small values keep their relative accuracy."""
    strikes, signs = np.broadcast_arrays(np.array(strikes, float, ndmin=1), signs)
    transform = partial(log_mgf, model, maturity=maturity)
    log_strikes, growth = log_ratio(strikes, model.spot), model.growth(maturity)
    undiscounted = tolerance / model.discount(maturity)
    values, errors, nodes, cutoff = np.empty(len(strikes)), np.empty(len(strikes)), 0, 0.0
    for line, chosen, log_bounds in shared_contours(model, maturity, transform, log_strikes):
        bounds = np.exp(log_bounds + np.log(strikes[chosen]))
        aims = np.minimum(_RELATIVE_TOLERANCE * bounds, undiscounted)
        integrals = _integrals(transform, line, strikes[chosen], log_strikes[chosen], aims)
        part = _options(model, maturity, growth, line, integrals, strikes[chosen], signs[chosen])
        values[chosen], errors[chosen] = part.values, part.errors
        nodes, cutoff = nodes + part.nodes, max(cutoff, part.cutoff)
    return Strip(values, errors, nodes, cutoff)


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
    """The option on any underlying. Its moments may explode anywhere, so this keeps to c = 1/2."""
    strikes, signs = np.array([option.strike]), np.array([option.sign])
    aims = np.array([tolerance / model.discount(option.maturity)])
    peak, growth = np.ravel(transform(np.array([0.5, 1.0]))).real.tolist()
    line = Contour(*LEWIS, peak)
    integrals = _integrals(transform, line, strikes, log_ratio(strikes, model.spot), aims)
    strip = _options(model, option.maturity, growth, line, integrals, strikes, signs)
    return _only(strip, tolerance, method)

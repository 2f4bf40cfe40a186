"""European options in double precision, by Lewis's (2001) integral along Re z = 1/2:

    E[min(S_T, K)] = sqrt(S K) / pi * integral_0^inf Re[(S / K)^(iu) M(1/2 + iu)] / (u^2 + 1/4) du.

M is the moment generating function of the log return. On this line it is finite for every model.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.pricers.filon import EPSILON, Integral, fourier_integral
from ousv.pricers.result import Reference
from ousv.products import European, Option
from ousv.transforms.riccati import exact_step, log_mgf

METHOD = "Lewis's Fourier integral, adaptive Filon quadrature"


def _covered_calls(
    transform: Callable[[Any], Any], strike: float, log_spots: Any, tolerance: float
) -> Integral:
    """E[min(S_T, K)] for each spot and each row of `transform(z)`, which is log M."""

    def integrand(u: Any) -> tuple[Any, Any]:
        return np.atleast_2d(transform(0.5 + 1j * u)), 1 / (u * u + 0.25)

    weights = math.sqrt(strike) * np.exp(0.5 * log_spots) / math.pi
    integral = fourier_integral(integrand, log_spots - math.log(strike), 0.5, tolerance / weights.max())
    return integral._replace(
        values=weights[:, None] * integral.values, errors=weights.max() * integral.errors
    )


def require(error: float, tolerance: float, value: float) -> None:
    if not error <= tolerance:
        raise AccuracyError(f"the tolerance is out of reach in float64: reached {value:.15g} +- {error:.1e}")


def lewis_value(
    model: Model, option: Option, transform: Callable[[Any], Any], tolerance: float, method: str = METHOD
) -> Reference:
    """The option on any underlying whose log return from the spot has the log-transform given."""
    discount = math.exp(-model.rate * option.maturity)
    log_spot = np.array([math.log(model.spot)])
    integral = _covered_calls(transform, option.strike, log_spot, tolerance / discount)
    growth = float(np.ravel(transform(np.ones(1)))[0].real)
    forward = model.spot * math.exp(growth)
    covered = min(max(float(integral.values[0, 0]), 0.0), forward, option.strike)
    ceiling = forward if option.right == "call" else option.strike
    value = discount * (ceiling - covered)
    exponents = 2 + abs(growth) + abs(model.rate * option.maturity)
    rounding = EPSILON * (exponents * ceiling + (abs(log_spot[0]) + abs(math.log(option.strike))) * covered)
    error = discount * float(min(integral.errors[0], forward, option.strike) + rounding)
    require(error, tolerance, value)
    return Reference(value, error, method, {"nodes": integral.nodes, "cutoff": integral.cutoff})


def european_value(model: Model, product: European, tolerance: float) -> Reference:
    return lewis_value(model, product, lambda z: log_mgf(model, z, product.maturity), tolerance)


def put_values(
    model: Model,
    strike: float,
    maturity: float,
    log_spots: ArrayLike,
    volatilities: ArrayLike,
    tolerance: float,
) -> NDArray[np.float64]:
    """Discounted puts with `maturity` left to run (0 is allowed): rows are spots, columns volatilities."""
    x, v = np.asarray(log_spots, float), np.asarray(volatilities, float)
    discount = math.exp(-model.rate * maturity)
    ceiling = np.exp(np.minimum(x + model.carry * maturity, math.log(strike)))[:, None]
    if maturity == 0 or not x.size or not v.size:
        return np.maximum(strike - ceiling, 0) * np.ones(len(v))
    integral = _covered_calls(
        lambda z: exact_step(model, z, maturity).log_mgf(v[:, None]), strike, x, tolerance / discount
    )
    puts = discount * np.maximum(strike - np.clip(integral.values, 0, ceiling), 0)
    require(discount * integral.errors.max(), tolerance, puts[x.argmax(), integral.errors.argmax()])
    return puts

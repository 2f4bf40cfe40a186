"""European options in double precision, by Lewis's (2001) integral along Re z = 1/2:

    E[min(S_T, K)] = sqrt(S K) / pi * integral_0^inf Re[(S / K)^(iu) M(1/2 + iu)] / (u^2 + 1/4) du.

M is the moment generating function of the log return. On this line it is finite for every model.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.pricers.filon import EPSILON, fourier_integral
from ousv.products import European, Option
from ousv.result import Reference
from ousv.transforms.riccati import log_mgf

METHOD = "Lewis's Fourier integral, adaptive Filon quadrature"


def require(error: float, tolerance: float, value: float) -> None:
    if not error <= tolerance:
        raise AccuracyError(f"the tolerance is out of reach in float64: reached {value:.15g} +- {error:.1e}")


def lewis_value(
    model: Model, option: Option, transform: Callable[[Any], Any], tolerance: float, method: str = METHOD
) -> Reference:
    """The option on any underlying whose log return from the spot has the log-transform given."""
    discount = math.exp(-model.rate * option.maturity)
    log_spot, log_strike = math.log(model.spot), math.log(option.strike)

    def integrand(u: Any) -> tuple[Any, Any]:
        return np.atleast_2d(transform(0.5 + 1j * u)), 1 / (u * u + 0.25)

    weight = math.sqrt(option.strike) * math.sqrt(model.spot) / math.pi
    integral = fourier_integral(integrand, [log_spot - log_strike], 0.5, tolerance / discount / weight)
    growth = float(np.ravel(transform(np.ones(1)))[0].real)
    forward = model.spot * math.exp(growth)
    covered = min(max(weight * float(integral.values[0, 0]), 0.0), forward, option.strike)
    ceiling = forward if option.right == "call" else option.strike
    value = discount * (ceiling - covered)
    exponents = 2 + abs(growth) + abs(model.rate * option.maturity)
    rounding = EPSILON * (exponents * ceiling + (abs(log_spot) + abs(log_strike)) * covered)
    error = discount * float(min(weight * integral.errors[0], forward, option.strike) + rounding)
    require(error, tolerance, value)
    return Reference(value, error, method, {"nodes": integral.nodes, "cutoff": integral.cutoff})


def european_value(model: Model, product: European, tolerance: float) -> Reference:
    return lewis_value(model, product, lambda z: log_mgf(model, z, product.maturity), tolerance)

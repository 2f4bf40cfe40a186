"""`ousv.reference`: checks the arguments and picks the pricer.

Pricers that need numba or mpmath are imported on use, so that a European does not wait for either.
"""

import math
from dataclasses import replace
from functools import singledispatch

from ousv import checks
from ousv.errors import AccuracyError
from ousv.grid import TimeGrid
from ousv.loading import importing
from ousv.model import Model
from ousv.pricers.corridor import corridor_value
from ousv.pricers.european import lewis_value, require
from ousv.pricers.riskless import is_riskless, riskless_value
from ousv.products import (
    STANDARD_PRODUCTS,
    Asian,
    Barrier,
    CorridorSwap,
    European,
    Option,
    Payoff,
    StandardProduct,
)
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics


def check_standard(model: Model, product: StandardProduct) -> None:
    checks.instance("model", model, Model)
    if isinstance(product, Payoff):
        raise ValueError("product is a Payoff, which has no deterministic value: simulate it with ousv.price")
    checks.instance("product", product, *STANDARD_PRODUCTS.values())


def _vanilla(dynamics: Dynamics, option: Option, tolerance: float) -> Reference:
    return lewis_value(dynamics.model, option, lambda z: dynamics.log_mgf(z, dynamics.grid.dates), tolerance)


@singledispatch
def _pricer(product: object, dynamics: Dynamics, tolerance: float) -> Reference:
    raise TypeError(f"no pricer is registered for {type(product).__name__}")


@_pricer.register
def _european(product: European, dynamics: Dynamics, tolerance: float) -> Reference:
    return dynamics.settled(_vanilla, product, tolerance)


@_pricer.register
def _corridor(product: CorridorSwap, dynamics: Dynamics, tolerance: float) -> Reference:
    return dynamics.settled(corridor_value, product, tolerance)


@_pricer.register
def _asian(product: Asian, dynamics: Dynamics, tolerance: float) -> Reference:
    with importing:
        from ousv.pricers.asian import asian_value

    return asian_value(dynamics, product, tolerance)


@_pricer.register
def _barrier(product: Barrier, dynamics: Dynamics, tolerance: float) -> Reference:
    with importing:
        from ousv.pricers.barrier import barrier_value

    return barrier_value(dynamics, product, dynamics.settled(_vanilla, product, tolerance / 4), tolerance)


def value_under(dynamics: Dynamics, product: StandardProduct, tolerance: float) -> Reference:
    """The product's expectation under the model, or under a scheme's transition."""
    if is_riskless(dynamics.model):
        result = riskless_value(dynamics.model, product)
    else:
        result = _pricer(product, dynamics, tolerance)
    require(result.error, tolerance, result.value)
    return replace(result, value=max(float(result.value), 0.0), error=float(result.error))


def _rounded_european(model: Model, product: European, tolerance: float) -> Reference:
    """For a tolerance that a float can hold but float arithmetic cannot reach."""
    with importing:
        from ousv.pricers.european_digits import european_digits

    exact = european_digits(model, product, 18)
    value = float(exact.value)
    error = exact.error + math.ulp(value) / 2
    if not error <= tolerance:
        raise AccuracyError(
            f"the tolerance is out of reach in float64: reached {value!r} +- {error:.1e}; "
            "ask for digits instead"
        )
    return Reference(value, error, exact.method, {"nodes": exact.settings["nodes"]})


def reference(
    model: Model, product: StandardProduct, *, tolerance: float = 1e-8, digits: int | None = None
) -> Reference:
    """The product's value without simulation, to an absolute error of at most `tolerance`.

    With `digits`, a European's `.value` is instead an mpmath number with that many significant digits.
    Raises `AccuracyError`, saying what it reached, if the accuracy is beyond the caps on work and memory.
    """
    check_standard(model, product)
    tolerance = checks.positive("tolerance", tolerance)
    if digits is None:
        try:
            return value_under(Dynamics(model, TimeGrid.of(product)), product, tolerance)
        except AccuracyError:
            if not isinstance(product, European):
                raise
        return _rounded_european(model, product, tolerance)

    with importing:
        from ousv.pricers.european_digits import MAX_DIGITS, european_digits

    digits = checks.whole("digits", digits, 1, MAX_DIGITS)
    if not isinstance(product, European):
        raise ValueError(f"digits is for European options only, got {digits} with {product!r}: use tolerance")
    return european_digits(model, product, digits)

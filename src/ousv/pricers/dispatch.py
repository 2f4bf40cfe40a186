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
from ousv.pricers.european import european_value, lewis_value, require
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

# The default tolerance at a spot of 100, and for a corridor's variance at any.
_USUAL_TOLERANCE, _USUAL_SPOT = 1e-8, 100
# A strike up to this many spots does not raise the price level.
_USUAL_STRIKES = 10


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
    if type(dynamics) is Dynamics:  # Only the model's own moments are known to be finite off Lewis's line.
        return european_value(dynamics.model, product, tolerance)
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

    try:
        european = dynamics.settled(_vanilla, product, tolerance / 4)
    except AccuracyError as refusal:
        # What it reached is no value of the barrier.
        raise type(refusal)(f"for the option without its barrier, {refusal}") from None
    return barrier_value(dynamics, product, european, tolerance)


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
            "ask for digits instead",
            value=value,
            error=error,
        )
    return Reference(value, error, exact.method, {"nodes": exact.settings["nodes"]})


def _to_tolerance(model: Model, product: StandardProduct, tolerance: float) -> Reference:
    try:
        return value_under(Dynamics(model, TimeGrid.of(product)), product, tolerance)
    except AccuracyError:
        if not isinstance(product, European):
            raise
    return _rounded_european(model, product, tolerance)


def _to_default_tolerance(model: Model, product: StandardProduct) -> Reference:
    level = (
        _USUAL_SPOT if isinstance(product, CorridorSwap) else max(model.spot, product.strike / _USUAL_STRIKES)
    )
    try:
        return _to_tolerance(model, product, _USUAL_TOLERANCE * (level / _USUAL_SPOT))
    except AccuracyError:
        if level >= _USUAL_SPOT:
            raise
    # A low price level tightens the default only where that is within reach.
    return _to_tolerance(model, product, _USUAL_TOLERANCE)


def reference(
    model: Model, product: StandardProduct, *, tolerance: float | None = None, digits: int | None = None
) -> Reference:
    """The product's value without simulation, to an absolute error of at most `tolerance`.

    The default follows the price level: 1e-8 at a spot of 100, and for a corridor at any.
    With `digits`, a European's `.value` is instead an mpmath number with that many significant digits.
    Raises `AccuracyError`, saying what it reached, if the accuracy is beyond the caps on work and memory.
    """
    check_standard(model, product)
    tolerance = None if tolerance is None else checks.positive("tolerance", tolerance)
    if digits is None:
        if tolerance is None:
            return _to_default_tolerance(model, product)
        return _to_tolerance(model, product, tolerance)

    with importing:
        from ousv.pricers.european_digits import MAX_DIGITS, european_digits

    digits = checks.whole("digits", digits, 1, MAX_DIGITS)
    if not isinstance(product, European):
        raise ValueError(f"digits is for European options only, got {digits} with {product!r}: use tolerance")
    return european_digits(model, product, digits)

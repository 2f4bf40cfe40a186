"""`ousv.reference`: checks the arguments, settles the tolerance, and groups a list of products."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import overload

import numpy as np

from ousv.core import checks, limits
from ousv.core.errors import AccuracyError, require
from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products.contract import Product, check_product, checked_products
from ousv.transforms.dynamics import Dynamics

# The default tolerance, per unit of a product's scale; and the one that a small scale falls back on.
_RELATIVE_TOLERANCE, _USUAL_TOLERANCE = 1e-10, 1e-8
# Enough to round to the nearest float.
_FLOAT_DIGITS = 18


def check_priceable(model: Model, product: Product) -> None:
    checks.instance("model", model, Model)
    check_product("product", product)
    if not product.has_pricer:
        kind = type(product).__name__
        raise ValueError(
            f"product is a {kind}, which has no deterministic value: simulate it with ousv.price"
        )


def _riskless_value(model: Model, product: Product) -> Reference:
    """The price follows its forward, and no transform decays."""
    growths, discount = model.growth(TimeGrid.of(product).times), model.discount(product.maturity)
    (value,) = product.payoff(model, model.spot * np.exp(growths)[:, None])
    size = product.scale(model) * max(discount * math.exp(growths.max()), 1) + value
    rounding = sys.float_info.epsilon * (4 + abs(growths).max() + abs(math.log(discount))) * size
    return Reference(value, rounding, "the payoff along the forwards, as volatility is zero")


def values_under(dynamics: Dynamics, group: Sequence[Product], tolerance: float) -> list[Reference]:
    """Expectations under the model or a scheme's transition, of products with the same `shared_terms`."""
    if dynamics.model.is_riskless:
        results = [_riskless_value(dynamics.model, product) for product in group]
    else:
        results = group[0].values(dynamics, group, tolerance)
    for result in results:
        require(result.error, tolerance, result.value)
    least = group[0].least_value
    return [Reference(max(float(r.value), least), float(r.error), r.method, r.settings) for r in results]


def value_under(dynamics: Dynamics, product: Product, tolerance: float) -> Reference:
    return values_under(dynamics, [product], tolerance)[0]


def _to_tolerance(model: Model, product: Product, tolerance: float) -> Reference:
    try:
        return value_under(Dynamics(model, TimeGrid.of(product)), product, tolerance)
    except AccuracyError:
        # A float can hold a tolerance that float arithmetic cannot reach.
        if (exact := product.to_digits(model, _FLOAT_DIGITS)) is None:
            raise
    value = float(exact.value)
    error = exact.error + math.ulp(value) / 2
    require(error, tolerance, value, advice="; ask for digits instead")
    return Reference(value, error, exact.method, {"nodes": exact.settings["nodes"]})


def default_tolerance(model: Model, product: Product) -> float:
    return _RELATIVE_TOLERANCE * product.scale(model)


def _to_digits(model: Model, product: Product, digits: int, tolerance: float | None) -> Reference:
    """With as many more as the tolerance needs."""
    if (result := product.to_digits(model, digits)) is None:
        raise ValueError(f"digits is for European options only, got {digits} with {product!r}: use tolerance")
    if tolerance is None or result.error <= tolerance:
        return result
    more = math.ceil(math.log10(result.error) - math.log10(tolerance))
    if digits + more > limits.DIGITS:
        raise AccuracyError(f"tolerance {tolerance:g} would take more than {limits.DIGITS} digits")
    return _to_digits(model, product, digits + max(more, 1), tolerance)


def _alone(model: Model, product: Product, tolerance: float | None, digits: int | None) -> Reference:
    if digits is not None:
        return _to_digits(model, product, digits, tolerance)
    default = default_tolerance(model, product)
    if tolerance is None and default < _USUAL_TOLERANCE:
        # A small scale tightens the default only where that is within reach.
        with suppress(AccuracyError):
            return _to_tolerance(model, product, default)
    return _to_tolerance(model, product, tolerance or max(default, _USUAL_TOLERANCE))


@contextmanager
def _naming_entry(index: int) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        error.args = (f"product[{index}]: {error}",)
        raise


def _together(model: Model, products: list[Product], tolerance: float | None) -> dict[int, Reference]:
    """By position. A group that fails is left out, so that each of it is tried alone."""
    groups = defaultdict(list)
    results: dict[int, Reference] = {}
    for index, product in enumerate(products):
        groups[product.shared_terms, tolerance or default_tolerance(model, product)].append(index)
    for (_, allowed), indices in groups.items():
        if len(group := [products[index] for index in indices]) > 1:
            with suppress(AccuracyError):
                values = values_under(Dynamics(model, TimeGrid.of(group[0])), group, allowed)
                results.update(zip(indices, values, strict=True))
    return results


@overload
def reference(
    model: Model, product: Product, *, tolerance: float | None = None, digits: int | None = None
) -> Reference: ...
@overload
def reference(
    model: Model, product: Sequence[Product], *, tolerance: float | None = None, digits: int | None = None
) -> list[Reference]: ...
def reference(
    model: Model,
    product: Product | Sequence[Product],
    *,
    tolerance: float | None = None,
    digits: int | None = None,
) -> Reference | list[Reference]:
    """The product's value without simulation, to an absolute error of at most `tolerance`.

    The default follows the price level: it is 1e-8 at a spot of 100.
    With `digits`, a European's `.value` is instead an mpmath number with that many significant digits.
    A list of products gives a list of results; those that differ only in strike share their transforms.
    Raises `AccuracyError`, saying what it reached, if the accuracy is beyond the caps on work and memory.
    """
    checks.instance("model", model, Model)
    tolerance = None if tolerance is None else checks.positive("tolerance", tolerance)
    digits = None if digits is None else checks.whole("digits", digits, 1, limits.DIGITS)
    products = checked_products(product)
    if isinstance(product, Product):
        check_priceable(model, product)
        return _alone(model, product, tolerance, digits)

    for index, one in enumerate(products):
        with _naming_entry(index):
            check_priceable(model, one)
    results = _together(model, products, tolerance) if digits is None else {}
    for index, one in enumerate(products):
        if index not in results:
            with _naming_entry(index):
                results[index] = _alone(model, one, tolerance, digits)
    return [results[index] for index in range(len(products))]

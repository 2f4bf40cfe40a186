"""Judges claimed values against ours, and puts each disagreement to the second method."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Context, Decimal
from typing import NamedTuple

from ousv.core.errors import AccuracyError
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products import Product
from ousv.products.reference import reference

# Tolerances, as parts of a product's scale: what float64 reaches, and what is never worth relaxing.
_FINEST, _FINEST_WHEN_HARD, _COARSEST = 1e-11, 1e-10, 1e-8
_FINEST_SECOND, _COARSEST_SECOND = 1e-13, 1e-6
# We aim this far inside what a row allows, and settle for the second.
_MARGIN, _LEAST_MARGIN = 1000, 10
_FEWEST_DIGITS, _MOST_DIGITS = 20, 50
# Rows in a batch: of products that read one price, of those that read a path, and of claims that may need
# higher precision. This bounds the memory, and the wait between two reports of progress.
_OF_ONE_DATE, _OF_PATHS, _OF_MANY_DIGITS = 2000, 20, 4
_BEYOND_FLOATS = 1e-13
_TOO_COARSE = "not confirmed: the second method is too coarse here"


class Claim(NamedTuple):
    """It holds if it is within `absolute` of the true value, or within `relative` times that value."""

    row: int
    product: Product
    value: Decimal
    absolute: Decimal
    relative: float

    def allowed(self, truth: float) -> Decimal:
        return max(self.absolute, Decimal(self.relative * abs(truth)))

    def excess(self, result: Reference) -> float:
        """How much further from the result it is than allowed."""
        return float(abs(self.value - exact_value(result)) - self.allowed(float(result.value)))


class Verdict(NamedTuple):
    ours: Reference
    agrees: bool
    second: Reference | None = None
    confirmed: bool | None = None  # None unless it disagrees
    confirmation: str | None = None


class Batch(NamedTuple):
    """Claims on products that share their work."""

    model: Model
    claims: list[Claim]


def batches(claims: Iterable[tuple[Model, Claim]]) -> list[Batch]:
    groups = defaultdict(list)
    for model, claim in claims:
        size = abs(float(claim.value))
        length = _OF_MANY_DIGITS if claim.allowed(size) < _BEYOND_FLOATS * size else _OF_ONE_DATE
        if claim.product.observed != 1:
            length = _OF_PATHS
        groups[model, claim.product.shared_terms, length].append(claim)
    return [
        Batch(model, group[start : start + length])
        for (model, _, length), group in groups.items()
        for start in range(0, len(group), length)
    ]


def exact_value(result: Reference) -> Decimal:
    if isinstance(result.value, float):
        return Decimal(result.value)
    return Context(prec=2 * _MOST_DIGITS).divide(*map(int, result.value.as_integer_ratio()))


def _sharpened(model: Model, claim: Claim, ours: Reference | str) -> Reference | str:
    """More digits, if float64 cannot decide the claim and the product has a way to them."""
    if isinstance(ours, str) or ours.error <= (allowed := float(claim.allowed(ours.value))):
        return ours
    if abs(claim.excess(ours)) <= ours.error:
        digits = 3 - Decimal(allowed / claim.product.scale(model)).adjusted()
        with suppress(AccuracyError):
            return claim.product.to_digits(model, min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)) or ours
    return ours


def _our_values(model: Model, claims: list[Claim]) -> Sequence[Reference | str]:
    """For each claim, a value as far inside what the rows allow as we can get, or why there is none."""
    products = list(dict.fromkeys(claim.product for claim in claims))
    scale = min(product.scale(model) for product in products)
    allowed = min(float(claim.allowed(float(claim.value))) for claim in claims)
    tolerance = min(max(allowed / _MARGIN, _FINEST * scale), _COARSEST * scale)
    loosest = max(allowed / _LEAST_MARGIN, _FINEST_WHEN_HARD * scale)
    while True:
        try:
            values = dict(zip(products, reference(model, products, tolerance=tolerance), strict=True))
            return [values[claim.product] for claim in claims]
        except ValueError as failure:
            if len(products) > 1:  # Each goes alone, so that a hard row costs only itself.
                return [value for claim in claims for value in _our_values(model, [claim])]
            if tolerance >= loosest:
                return [str(failure).removeprefix("product[0]: ")] * len(claims)
            tolerance = min(tolerance * _MARGIN / _LEAST_MARGIN, loosest)


def second_prices(model: Model, products: list[Product], tolerance: float) -> Sequence[Reference | str]:
    with importing():
        from ousv.crosscheck.batch import second_values
    return second_values(model, products, tolerance)


def verdict_on(claim: Claim, ours: Reference, second: Reference | str | None) -> Verdict:
    """`second` is the second method's value, or why it has none."""
    if claim.excess(ours) <= ours.error:
        return Verdict(ours, True)
    if not isinstance(second, Reference):
        return Verdict(ours, False, None, False, f"not confirmed: {second}" if second else _TOO_COARSE)
    if abs(second.value - float(ours.value)) > second.error + ours.error:
        return Verdict(ours, False, second, False, "NOT confirmed: our two methods differ")
    if claim.excess(second) <= second.error:
        return Verdict(ours, False, second, False, _TOO_COARSE)
    return Verdict(ours, False, second, True, "confirmed by the second method")


def judge(batch: Batch) -> list[Verdict | str]:
    """For each claim, a verdict or why our own value is out of reach."""
    model, claims = batch
    pairs = [
        (claim, _sharpened(model, claim, ours))
        for claim, ours in zip(claims, _our_values(model, claims), strict=True)
    ]
    scale = claims[0].product.scale(model)
    disputes = [
        (claim.product, excess)
        for claim, ours in pairs
        if not isinstance(ours, str)
        and (excess := claim.excess(ours)) > max(ours.error, _FINEST_SECOND * scale)
    ]
    seconds = {}
    if disputes:
        products = list(dict(disputes))
        aim = min(excess for _, excess in disputes) / _LEAST_MARGIN
        tolerance = min(max(aim, _FINEST_SECOND * scale), _COARSEST_SECOND * scale)
        seconds = dict(zip(products, second_prices(model, products, tolerance), strict=True))
    return [
        ours if isinstance(ours, str) else verdict_on(claim, ours, seconds.get(claim.product))
        for claim, ours in pairs
    ]

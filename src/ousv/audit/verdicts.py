"""Judges claimed values against ours, and puts each disagreement to the second method."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Context, Decimal
from typing import NamedTuple

from ousv.errors import AccuracyError
from ousv.loading import importing
from ousv.model import Model
from ousv.pricers import european
from ousv.pricers.reference import reference
from ousv.products import CorridorSwap, European, StandardProduct
from ousv.result import Reference

# Our own tolerances, as parts of the price level: what float64 reaches, and what is never worth relaxing.
_FINEST_EUROPEAN = 1e-15
_FINEST_SECOND = 1e-13
_FINEST = 1e-11
_FINEST_WHEN_HARD = 1e-10
_COARSEST = 1e-8
_COARSEST_SECOND = 1e-6
# We aim this far inside what a row allows, and settle for the second.
_MARGIN, _LEAST_MARGIN = 1000, 10
_FEWEST_DIGITS, _MOST_DIGITS = 20, 50
# A corridor's value is a variance, whatever the spot.
_VARIANCE_LEVEL = 1e-2
# Bounds the memory of a strip, and the wait between two reports of progress.
_STRIP_LENGTH = 2000
# A claim good to this part of itself may need higher precision, which takes far longer.
_BEYOND_FLOATS, _PRECISE_STRIP_LENGTH = 1e-13, 4
_TOO_COARSE = "not confirmed: the second method is too coarse here"


class Claim(NamedTuple):
    """It holds if it is within `absolute` of the true value, or within `relative` times that value."""

    row: int
    product: StandardProduct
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
    """Claims that share their work: Europeans of one maturity, or one other product."""

    model: Model
    claims: list[Claim]


def batches(claims: Iterable[tuple[Model, Claim]]) -> list[Batch]:
    groups = defaultdict(list)
    for model, claim in claims:
        product = claim.product
        size = abs(float(claim.value))
        length = _PRECISE_STRIP_LENGTH if claim.allowed(size) < _BEYOND_FLOATS * size else _STRIP_LENGTH
        groups[model, product.maturity if isinstance(product, European) else product, length].append(claim)
    return [
        Batch(model, group[start : start + length])
        for (model, _, length), group in groups.items()
        for start in range(0, len(group), length)
    ]


def price_level(model: Model, product: StandardProduct) -> float:
    return _VARIANCE_LEVEL if isinstance(product, CorridorSwap) else max(model.spot, product.strike)


def exact_value(result: Reference) -> Decimal:
    if isinstance(result.value, float):
        return Decimal(result.value)
    return Context(prec=2 * _MOST_DIGITS).divide(*map(int, result.value.as_integer_ratio()))


def _strip(model: Model, options: list[European]) -> list[Reference]:
    strikes, signs = [option.strike for option in options], [option.sign for option in options]
    strip = european.european_strip(model, options[0].maturity, strikes, signs, _FINEST_EUROPEAN * model.spot)
    return [
        Reference(value, error, european.METHOD)
        for value, error in zip(strip.values.tolist(), strip.errors.tolist(), strict=True)
    ]


def _sharpened(model: Model, claim: Claim, ours: Reference) -> Reference:
    """More digits of a European, if float64 cannot decide the claim."""
    allowed = float(claim.allowed(ours.value))
    if ours.error <= allowed or abs(claim.excess(ours)) > ours.error:
        return ours
    digits = 3 - Decimal(allowed / price_level(model, claim.product)).adjusted()
    try:
        return reference(model, claim.product, digits=min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS))
    except AccuracyError:
        return ours


def _path_dependent(model: Model, claims: list[Claim]) -> Reference:
    """Well inside what the rows allow if that is within reach, and otherwise as close as we can get."""
    product = claims[0].product
    level = price_level(model, product)
    allowed = min(float(claim.allowed(float(claim.value))) for claim in claims)
    tolerance = min(max(allowed / _MARGIN, _FINEST * level), _COARSEST * level)
    loosest = max(allowed / _LEAST_MARGIN, _FINEST_WHEN_HARD * level)
    while True:
        try:
            return reference(model, product, tolerance=tolerance)
        except AccuracyError:
            if tolerance >= loosest:
                raise
            tolerance = min(tolerance * _MARGIN / _LEAST_MARGIN, loosest)


def _second_values(model: Model, disputes: list[tuple[Claim, Reference]]) -> list[Reference]:
    with importing:
        from ousv.crosscheck.riccati_ode import europeans_by_ode
        from ousv.crosscheck.series import cross_check

    products = [claim.product for claim, _ in disputes]
    level = price_level(model, products[0])
    closest = min(claim.excess(ours) for claim, ours in disputes)
    tolerance = min(max(closest / _LEAST_MARGIN, _FINEST_SECOND * level), _COARSEST_SECOND * level)
    if options := [product for product in products if isinstance(product, European)]:
        return europeans_by_ode(model, options, tolerance)
    return [cross_check(model, products[0], tolerance)] * len(products)


def _first_verdict(claim: Claim, ours: Reference) -> Verdict:
    if claim.excess(ours) <= ours.error:
        return Verdict(ours, True)
    return Verdict(ours, False, None, False, _TOO_COARSE)


def _second_verdict(claim: Claim, ours: Reference, second: Reference) -> Verdict:
    if abs(second.value - float(ours.value)) > second.error + ours.error:
        return Verdict(ours, False, second, False, "NOT confirmed: our two methods differ")
    if claim.excess(second) <= second.error:
        return Verdict(ours, False, second, False, _TOO_COARSE)
    return Verdict(ours, False, second, True, "confirmed by the second method")


def judge(batch: Batch) -> list[Verdict] | str:
    """A verdict for each claim, or why our own value is out of reach."""
    model, claims = batch
    try:
        if options := [claim.product for claim in claims if isinstance(claim.product, European)]:
            values = [_sharpened(model, *pair) for pair in zip(claims, _strip(model, options), strict=True)]
        else:
            values = [_path_dependent(model, claims)] * len(claims)
    except AccuracyError as failure:
        return str(failure)
    pairs = list(zip(claims, values, strict=True))
    verdicts = {claim.row: _first_verdict(claim, ours) for claim, ours in pairs}
    disputes = [
        (claim, ours)
        for claim, ours in pairs
        if not verdicts[claim.row].agrees
        and claim.excess(ours) > _FINEST_SECOND * price_level(model, claim.product)
    ]
    try:
        for (claim, ours), second in zip(
            disputes, _second_values(model, disputes) if disputes else (), strict=True
        ):
            verdicts[claim.row] = _second_verdict(claim, ours, second)
    except AccuracyError as failure:
        for claim, _ in disputes:
            verdicts[claim.row] = verdicts[claim.row]._replace(confirmation=f"not confirmed: {failure}")
    return list(verdicts.values())

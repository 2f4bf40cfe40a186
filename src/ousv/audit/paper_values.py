"""The audit of one value: ours by two independent methods, their convergence, and a printed claim."""

from decimal import Decimal
from typing import Any

import mpmath

from ousv.core import checks, limits
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.crosscheck.batch import second_value
from ousv.products import Product, paper
from ousv.products.reference import check_priceable, default_tolerance, reference

TOLERANCES = {"european": 1e-10, "asian": 1e-9, "barrier": 1e-9, "corridor": 1e-12}


def digits_holding(claim: Decimal, value: Decimal, error: float) -> int:
    """The most significant digits to which the claim is surely within half a unit of the value."""
    distance = abs(claim - value) + Decimal(error)
    places = range(len(claim.as_tuple().digits))
    return sum(distance <= Decimal("0.5").scaleb(claim.adjusted() - place) for place in places)


def _decimal(result: Reference) -> str:
    """A float to the place of its error's leading digit; an mpmath number to the digits asked for."""
    if "digits" in result.settings:
        return format(Decimal(mpmath.nstr(result.value, result.settings["digits"], strip_zeros=False)), "f")
    return f"{result.value:.{max(-Decimal(result.error).adjusted(), 0)}f}"


def _row(method: str, resolution: str, size: int, value: float, best: float) -> dict[str, Any]:
    distance = float(abs(mpmath.fsub(value, best, exact=True)))
    return {
        "method": method,
        "resolution": resolution,
        "size": size,
        "value": float(value),
        "distance": distance,
    }


def _passes(result: Reference, best: float) -> list[dict[str, Any]]:
    rows = []
    for one in result.settings["passes"]:
        grid = f"{one['frequencies']} frequencies"
        if "nodes" in one:
            grid += f" x {one['nodes']} in volatility"
        rows.append(_row(result.method, grid, one["frequencies"] * one.get("nodes", 1), one["value"], best))
    return sorted(rows, key=lambda row: row["size"])


def _convergence(model: Model, product: Product, ours: Reference, tolerance: float) -> list[dict[str, Any]]:
    """A recursion's own passes, or a quadrature rerun with looser demands."""
    if "passes" in ours.settings:
        return _passes(ours, ours.value)
    if digits := ours.settings.get("digits"):
        fewer = sorted({max(digits // part, 1) for part in (10, 5, 3, 2)} - {digits})
        runs = [reference(model, product, digits=n) for n in fewer]
    else:
        runs = [reference(model, product, tolerance=tolerance * 10**power) for power in (10, 8, 6, 4, 2)]
    by_size = {run.settings.get("nodes", 0): run for run in (*runs, ours)}
    return [
        _row(run.method, f"{size} quadrature nodes" if size else "closed form", size, run.value, ours.value)
        for size, run in sorted(by_size.items())
    ]


def audit_value(
    model: Model,
    product: Product,
    printed: str | None = None,
    *,
    tolerance: float | None = None,
    digits: int | None = 30,
) -> dict[str, Any]:
    """A record ready for JSON. `digits` applies to Europeans only; `tolerance` defaults by product.

    `difference` is ours minus the second method's, and each `distance` is from ours. Raises `AccuracyError`
    if our own value is out of reach; a second method that fails is reported in `second_failure`.
    """
    check_priceable(model, product)
    claim = None if printed is None else Decimal(printed)
    usual = TOLERANCES.get(product.kind) or default_tolerance(model, product)
    tolerance = usual if tolerance is None else checks.positive("tolerance", tolerance)
    precise = product.to_digits(model, checks.whole("digits", digits, 1, limits.DIGITS)) if digits else None
    ours = precise or reference(model, product, tolerance=tolerance)
    in_full = Decimal(_decimal(ours) if "digits" in ours.settings else ours.value)
    record = {
        "product": product.kind,
        "value": float(ours.value),
        "digits": _decimal(ours),
        "error": ours.error,
        "method": ours.method,
        "settings": _without_passes(ours),
        "second": None,
        "second_failure": None,
        "difference": None,
        "methods_agree": None,
        "convergence": (convergence := _convergence(model, product, ours, tolerance)),
        "printed": printed,
        "printed_digits": None if claim is None else len(claim.as_tuple().digits),
        "digits_holding": None if claim is None else digits_holding(claim, in_full, ours.error),
    }
    if isinstance(second := second_value(model, product, tolerance), str):
        return record | {"second_failure": second}
    difference = float(ours.value) - second.value
    return record | {
        "second": {
            "method": second.method,
            "value": second.value,
            "error": second.error,
            "settings": _without_passes(second),
        },
        "difference": difference,
        "methods_agree": abs(difference) <= ours.error + second.error,
        "convergence": convergence + _passes(second, ours.value),
    }


def _without_passes(result: Reference) -> dict[str, Any]:
    return {name: setting for name, setting in result.settings.items() if name != "passes"}


def audit_paper() -> list[dict[str, Any]]:
    return [
        audit_value(paper.MODEL, product, paper.PRINTED[kind]) for kind, product in paper.PRODUCTS.items()
    ]

"""Checks a table of prices, row by row, against the deterministic pricers."""

import os
from collections.abc import Callable
from dataclasses import MISSING, fields
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from ousv.audit.numbers import decimal_marks, parse_number
from ousv.audit.sheet import Row, read_sheet
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.pricers.dispatch import reference
from ousv.products import STANDARD_PRODUCTS, CorridorSwap, European, StandardProduct
from ousv.result import Reference

_WORDS = ("product", "right", "direction", "knock")
_LABELS = ("name", "source", "label", "id")
_PARAMETERS = dict.fromkeys(
    field.name for kind in (Model, *STANDARD_PRODUCTS.values()) for field in fields(kind)
)
_COLUMNS = ("product", *_PARAMETERS, "value", "tolerance")
_REQUIRED = ("product", "spot", "sigma0", "theta", "kappa", "xi", "rho", "rate", "maturity", "value")


class _BadCell(ValueError):
    def __init__(self, column: str, reason: object) -> None:
        super().__init__(f"column {column}: {reason}")


def _number(row: Row, column: str, marks: set[str]) -> Decimal:
    if column not in row.cells:
        raise _BadCell(column, "the cell is empty")
    try:
        # Prices often have three decimals, so one like 15,416 is never taken for thousands on a guess.
        return parse_number(row.cells[column], marks, grouped=column != "value")
    except ValueError as error:
        raise _BadCell(column, error) from None


def _build(kind: Any, row: Row, marks: set[str]) -> Any:
    given: dict[str, Any] = {}
    for field in fields(kind):
        if field.name in row.cells or field.default is MISSING:
            is_word = field.name in _WORDS
            given[field.name] = (
                row.cells[field.name].casefold() if is_word else float(_number(row, field.name, marks))
            )
    try:
        return kind(**given)
    except ValueError as error:
        # Every check's message starts with the name of its field.
        raise _BadCell(str(error).split()[0], error) from None


def _claim(row: Row, marks: set[str]) -> tuple[Decimal, Decimal]:
    """The claimed value, and how far from it the truth may be."""
    claimed = _number(row, "value", marks)
    if not abs(claimed) < Decimal("1e300"):
        raise _BadCell("value", f"must be finite, got {row.cells['value']!r}")
    if "tolerance" not in row.cells:
        return claimed, Decimal("0.5").scaleb(min(int(claimed.as_tuple().exponent), 300))
    allowed = _number(row, "tolerance", marks)
    if not 0 <= allowed < Decimal("1e300") or "%" in row.cells["tolerance"]:
        raise _BadCell(
            "tolerance", f"must be an absolute amount of 0 or more, got {row.cells['tolerance']!r}"
        )
    return claimed, allowed


def _our_value(model: Model, product: StandardProduct, allowed: float) -> Reference:
    """Well inside what the row allows if that is within reach, and otherwise as close as we can get."""
    scale = 1e-2 if isinstance(product, CorridorSwap) else max(model.spot, product.strike)
    tolerance = min(max(allowed / 1000, 1e-11 * scale), 1e-8 * scale)
    if isinstance(product, European):
        tolerance = 1e-12 * scale
        if allowed < 100 * tolerance:
            try:
                return reference(
                    model, product, digits=min(max(3 - Decimal(allowed / scale).adjusted(), 20), 50)
                )
            except AccuracyError:
                pass
    while True:
        try:
            return reference(model, product, tolerance=tolerance)
        except AccuracyError:
            if tolerance >= max(allowed / 10, 1e-10 * scale):
                raise
            tolerance = min(100 * tolerance, max(allowed / 10, 1e-10 * scale))


def _audit_row(row: Row, marks: set[str]) -> dict[str, Any]:
    label = next((row.cells[name] for name in _LABELS if name in row.cells), "")
    blank = dict.fromkeys(("claimed", "value", "error", "allowed", "agrees", "problem"))
    record = {"line": row.line, "label": label, **blank}
    try:
        if row.problem:
            raise ValueError(row.problem)
        kind = row.cells.get("product", "").casefold()
        if kind not in STANDARD_PRODUCTS:
            raise _BadCell("product", f"must be one of {', '.join(STANDARD_PRODUCTS)}, got {kind!r}")
        claimed, allowed = _claim(row, marks)
        record |= {"claimed": float(claimed), "allowed": float(allowed)}
        ours = _our_value(
            _build(Model, row, marks), _build(STANDARD_PRODUCTS[kind], row, marks), float(allowed)
        )
    except ValueError as error:
        return record | {"problem": f"line {row.line}{', ' if isinstance(error, _BadCell) else ': '}{error}"}
    exact = Fraction(*ours.value.as_integer_ratio())
    agrees = abs(Fraction(claimed) - exact) <= Fraction(allowed) + Fraction(ours.error)
    rounding = float(abs(exact - Fraction(float(exact))))
    return record | {"value": float(exact), "error": ours.error + rounding, "agrees": agrees}


def audit_file(
    path: str | os.PathLike[str], progress: Callable[[int, int], object] | None = None
) -> list[dict[str, Any]]:
    """One record per row. A row that could not be checked has `problem` set, and `agrees` None."""
    try:
        rows = read_sheet(Path(path), _COLUMNS, _REQUIRED)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    marks = decimal_marks(row.cells.get(name, "") for row in rows for name in _COLUMNS if name not in _WORDS)
    records = []
    for row in rows:
        records.append(_audit_row(row, marks))
        if progress:
            progress(len(records), len(rows))
    return records

"""Tells a table's data from its comments, units, totals and footers."""

import re
from collections import defaultdict
from typing import NamedTuple

from ousv.audit.reader.dates import is_date, tenor_years
from ousv.audit.reader.headers import LABEL, Headers, Heading, bare
from ousv.audit.reader.numbers import is_number
from ousv.audit.reader.sheet import SURE_HEADER, Record, Sheet, header_score
from ousv.audit.reader.units import parse_unit
from ousv.audit.reader.unpriced import mentions_term
from ousv.audit.reader.words import facts, is_blank

_SUMS = r"((grand|sub)[ -]?)?(totals?|sum|summe|count)"
_TOTAL = re.compile(rf"({_SUMS}|average|mean)\b", re.IGNORECASE)
# No product is called so, while one may be called Average or Total Return Swap.
_SUM_ALONE = re.compile(rf"{_SUMS}\W*(\(.*\))?", re.IGNORECASE)
# A spreadsheet's errors start with # too.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
_FOOTER_CELLS = 2


class Layout(NamedTuple):
    data: list[Record]
    units: list[str]  # by column; empty if there is no such row
    skipped: dict[str, list[int]]  # line numbers, by what they hold


def _is_quantity(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or tenor_years(cell) is not None


def _is_trade(filled: list[str], by_field: dict[str | None, str], has_products: bool) -> bool:
    """Of a row that starts as a total does. A total may well add up strikes and maturities."""
    product = by_field.get("product", "")
    has_maturity = "maturity" in by_field and not _TOTAL.match(by_field["maturity"])
    if product and not _SUM_ALONE.fullmatch(product):
        return has_maturity or ("strike" in by_field and not _TOTAL.fullmatch(product))
    return has_maturity and (not has_products or any(map(facts, filled)))


def _other_than_data(cells: list[str], headings: list[Heading], is_first: bool) -> str | None:
    """What the row is, unless it may be data. In doubt it is data, which is then checked or complained of."""
    filled = [cell for cell in cells if not is_blank(cell)]
    if not filled:
        return "empty"
    by_field = {h.field: cell for h, cell in zip(headings, cells, strict=False) if not is_blank(cell)}
    if _TOTAL.match(filled[0]):
        has_products = any(heading.field == "product" for heading in headings)
        return None if _is_trade(filled, by_field, has_products) else "total"
    product = by_field.get("product", "")
    if len(filled) > 1 and not facts(product) and mentions_term(product):
        return None  # However few of its terms fit the columns.
    known = [
        cell for heading, cell in zip(headings, cells, strict=False) if heading.field not in (None, LABEL)
    ]
    if not any(map(_is_quantity, known)):
        if (
            is_first
            and any(map(parse_unit, filled))
            and not any(facts(cell) for cell in filled if len(cell) > 1)
        ):
            return "units"
        return None if any(map(facts, filled)) else "text"
    if by_field.keys() <= {"value", "volatility", "weight", None} and all(map(is_number, filled)):
        return "total"
    is_short = len(filled) <= _FOOTER_CELLS and 2 * len(filled) < len(headings)
    return "text" if is_short and not _is_quantity(filled[0]) and not facts(filled[0]) else None


def _is_commented(record: Record) -> bool:
    return bool(_COMMENT.match(next(filter(None, record.cells), "")))


def lay_out(sheet: Sheet, headings: list[Heading], headers: Headers) -> Layout:
    names = [bare(cell) for cell in sheet.header.cells]
    data: list[Record] = []
    units: list[str] = []
    skipped = defaultdict(list)
    for record in sheet.body:
        kind = None if record.problem else _other_than_data(record.cells, headings, not (data or units))
        if kind is None:
            data.append(record)
        elif _is_commented(record):
            skipped["comment"].append(record.line)
        elif list(filter(None, map(bare, record.cells))) == list(filter(None, names)):
            skipped["repeated header"].append(record.line)
        elif header_score(record.cells, headers) >= min(SURE_HEADER, len(names)):
            raise ValueError(f"line {record.line} starts a second table, with other columns; split the file")
        elif kind == "units":
            units = record.cells
        elif kind != "empty":
            skipped[kind].append(record.line)
    # If every row starts with #, that is how its labels are written.
    if live := [record for record in data if not _is_commented(record)]:
        skipped["comment"] += [record.line for record in data if _is_commented(record)]
        data = live
    if not data:
        raise ValueError("it has a header but no rows")
    return Layout(data, units, {kind: sorted(lines) for kind, lines in skipped.items() if lines})

"""Accounts for every line below the header. In doubt a line is data, and is checked or complained of."""

import re
from collections import defaultdict
from typing import NamedTuple

from ousv.reader.dates import is_quantity
from ousv.reader.headers import LABEL, QUOTE_FIELDS, Headers
from ousv.reader.numbers import is_number
from ousv.reader.sheet import SURE_HEADER, Record, Sheet, header_score
from ousv.reader.units import parse_unit
from ousv.reader.words import BLANKS, bare, facts

_SUMS = r"((grand|sub)[ -]?)?(totals?|sum|summe|count)"
_TOTAL = re.compile(rf"({_SUMS}|average|mean)\b", re.IGNORECASE)
# No product is called so, while one may be called Average or Total Return Swap.
_SUM_ALONE = re.compile(rf"{_SUMS}\W*(\(.*\))?", re.IGNORECASE)
# Prose follows the sign. A label such as #1001, or a spreadsheet's error such as #NV, is no comment.
_COMMENT = re.compile(r"#(#*\s|$|[A-Z]?[a-z]{2}(?![a-z]*[!?]$))")


class Layout(NamedTuple):
    data: list[Record]
    units: list[str]  # by column; empty if there is no such row
    skipped: dict[str, list[int]]  # line numbers, by what they hold


def _is_total(filled: list[str], by_field: dict[str | None, str], has_products: bool) -> bool:
    """Of a row that starts as one does. A total may well add up strikes and maturities."""
    product = by_field.get("product", "")
    has_maturity = "maturity" in by_field and not _TOTAL.match(by_field["maturity"])
    if product and not _SUM_ALONE.fullmatch(product):
        return not has_maturity and ("strike" not in by_field or bool(_TOTAL.fullmatch(product)))
    return not has_maturity or (has_products and not any(map(facts, filled)))


def _is_footer(filled: list[str], by_field: dict[str | None, str]) -> bool:
    """A few words, or a sentence that separators have cut up, with nothing in the place of a value."""
    if by_field.keys() & QUOTE_FIELDS or any(cell[0] == "#" for cell in filled):
        return False
    if not re.search(r"[^\W\d_]{3}", filled[0]) or facts(filled[0]) or is_quantity(filled[0]):
        return False
    return len(filled) <= 2 or (not any(map(is_quantity, filled)) and " " in filled[0])


def _kind(cells: list[str], fields: list[str | None], is_last: bool) -> str | None:
    """What the line is, unless it may be data. No data comes after a line that `is_last`."""
    if not re.search(r"[^\W_]", "".join(cells)):
        return "blank"
    first = next(filter(None, cells))
    if _COMMENT.match(first):
        return "comment"
    if not is_last and not _TOTAL.match(first):
        return None
    filled = [cell for cell in cells if cell.casefold() not in BLANKS] or [first]
    by_field = {field: cell for field, cell in zip(fields, cells, strict=False) if cell in filled}
    if _TOTAL.match(first):
        return "total" if _is_total(filled, by_field, "product" in fields) else None
    if by_field.keys() <= {*QUOTE_FIELDS, "weight", "quantity", "ignore"} and all(map(is_number, filled)):
        return "total"
    return "footer" if _is_footer(filled, by_field) else None


def _holds_units(cells: list[str], fields: list[str | None]) -> bool:
    filled = [cell for cell in cells if re.search(r"[\w%]", cell)]
    is_trade = any(is_quantity(cell) or cell[0] == "#" or (len(cell) > 1 and facts(cell)) for cell in filled)
    of_numbers = (
        cell for field, cell in zip(fields, cells, strict=False) if field != LABEL and cell in filled
    )
    return not is_trade and any(parse_unit(cell, is_rate=True) for cell in of_numbers)


def lay_out(sheet: Sheet, headers: Headers) -> Layout:
    names = [name for name in map(bare, sheet.header.cells) if name]
    fields = [headers.read(cell).field for cell in sheet.header.cells]
    kinds: dict[int, str | None] = {}
    is_last = True
    for at, record in reversed(list(enumerate(sheet.body))):
        kinds[at] = None if record.problem else _kind(record.cells, fields, is_last)
        if kinds[at] != "comment" and not any(map(is_number, record.cells)):
            if list(filter(None, map(bare, record.cells))) == names:
                kinds[at] = "repeated header"
            elif header_score(record.cells, headers) >= min(SURE_HEADER, len(names)):
                raise ValueError(
                    f"line {record.line} starts a second table, with other columns; split the file"
                )
        is_last &= kinds[at] is not None
    # If every row starts with #, that is how its labels are written.
    live = "comment" if is_last else None
    data, skipped = [], defaultdict(list)
    for at, record in enumerate(sheet.body):
        if kinds[at] == live:
            data.append(record)
        else:
            skipped[str(kinds[at])].append(record.line)
    units = []
    if data and _holds_units(data[0].cells, fields):
        skipped["units"] = [data[0].line]
        units = data.pop(0).cells
    if not data:
        raise ValueError("it has a header but no rows")
    return Layout(data, units, skipped)

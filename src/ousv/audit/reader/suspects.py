"""Finds ignored columns that could well hold a field which was given its default.

No list of synonyms is complete, so this goes by looser signs: a word in the header, or likely cells.
"""

import difflib
import math
import re
from collections.abc import Collection

from ousv.audit.reader.columns import TRADE_SIDES, Column
from ousv.audit.reader.dates import is_date
from ousv.audit.reader.headers import LABEL, WORD_FIELDS, Claim, bare
from ousv.audit.reader.lists import is_list
from ousv.audit.reader.numbers import is_number, least_size
from ousv.audit.reader.words import facts, mentions, tokens

_HINTS = {
    "product": r"product|payoff|structure|barrier|knock|fixings?|averag.*|style",
    "right": r"(is)?(call|put)s?|right|cp|pc|payoff|omega|phi",
    "direction": r"(is)?(up|down)|dir.*|barrier|knock.*",
    "knock": r"(is)?out|ki|ko|barrier|knock.*",
    "dividend": r"div(?!is|er).*|yield|yld|foreign|repo|borrow|carry|q|rf",
    "lower": r"low.*|lo|lb|l|min.*|floor|bottom|bound.*|corridor|range",
    "upper": r"up.*|hi|high.*|ub|u|max.*|cap|top|ceiling|bound.*|corridor|range",
    "past": r"past|fixed|known|reali[sz]ed|observed|historic.*|history|accrued|fixings?",
    "tolerance": r"[ar]?tol(er.*)?",
}
# Alone, these could be any field of words. After another word, as in Settlement Type, they are that word's.
_VAGUE = re.compile(r"(opt|option|contract)?(type?|kind|side)")
# difflib's ratio, from which a header counts as a misspelling.
_MISSPELT = 0.8
# Few yields are larger, and most volatilities, deltas and prices are.
_LARGEST_YIELD = 0.15
# A corridor's edge lies within this factor of the spot.
_EDGE_FACTOR = 3
# Few forwards grow or shrink faster than this, a year.
_LARGEST_CARRY = 0.3
_FORWARD = re.compile(r"forward|fwd|futur|^fut|outright|^f$")
_FORWARD_POINTS = re.compile(r"(forward|fwd|swap)(points|pts)|^(futures?)?basis$")


def _is_hinted(column: Column, field: str) -> bool:
    if difflib.get_close_matches(bare(column.header), [field], 1, _MISSPELT):
        return True
    return any(re.fullmatch(_HINTS[field], word) for word in tokens(column.header))


def _is_near(spot: float, size: float) -> bool:
    return spot / _EDGE_FACTOR <= size <= spot * _EDGE_FACTOR


def _could_be_words(column: Column, field: str, default: object, cells: Collection[str]) -> bool:
    if column.field == LABEL:
        return field == "right" and any("put" in tokens(cell) for cell in cells)
    if column.is_bookkeeping:
        return field == "right" and any(set(tokens(cell)) - TRADE_SIDES == {"put"} for cell in cells)
    if any(name == field and value != default for cell in cells for name, value in mentions(cell)):
        return True
    if field == "right" and "-1" in cells and set(cells) <= {"1", "+1", "-1"}:
        return True
    is_hinted = _is_hinted(column, field) or bool(_VAGUE.fullmatch(bare(column.header)))
    return is_hinted and any(facts(cell) is None for cell in cells)


def _could_be_numbers(column: Column, field: str, spot: float, cells: Collection[str]) -> bool:
    sizes = [least_size(cell) * (1 if "%" in cell else column.unit.size) for cell in cells if is_number(cell)]
    if field == "past" and (column.is_bookkeeping or not _is_hinted(column, field)):
        return False
    if _is_hinted(column, field):
        texts = [cell for cell in cells if not is_number(cell) and not is_date(cell)]
        return any(sizes) or any(re.search("[1-9]", cell) for cell in texts)
    if not any(sizes) or len(sizes) < len(cells):
        return False
    # A second price is no yield, but a second rate may be the foreign one.
    is_rate = column.heading.field == "rate" or "rate" in tokens(column.header)
    if not is_rate and (column.is_bookkeeping or column.heading.field):
        return False
    if field == "dividend":
        return max(sizes) <= _LARGEST_YIELD
    return field != "tolerance" and all(_is_near(spot, size) for size in sizes)


def holds_lists(column: Column) -> bool:
    """Whether an ignored column looks like a schedule, fixings or a curve."""
    is_unknown = column.field is None and column.claim is not Claim.MAPPED and not column.is_bookkeeping
    return is_unknown and any(map(is_list, column.cells))


def could_be_forward(column: Column, cells: Collection[tuple[float, str]], spot: float) -> bool:
    """`cells` are an ignored column's, each with its row's maturity."""
    levels = {(maturity, least_size(cell)) for maturity, cell in cells if is_number(cell)}
    sizes = {size for _, size in levels} - {0}
    if column.field or column.heading.field or column.is_bookkeeping or not sizes or spot <= 0:
        return False
    if _FORWARD_POINTS.search(bare(column.header)):
        return True
    if _FORWARD.search(bare(column.header)):
        return any(_is_near(spot, size) for size in sizes)
    # Under any header: one level for all the strikes of a maturity, which drifts away from the spot.
    is_by_maturity = 1 < len(sizes) <= len(levels) == len(dict(levels)) < len(cells)
    return is_by_maturity and all(
        size and abs(math.log(size / spot)) <= _LARGEST_CARRY * max(maturity, 1) for maturity, size in levels
    )


def could_be(column: Column, field: str, default: object, cells: Collection[str], spot: float) -> bool:
    """`cells` are an ignored column's or a label's, in the rows that took the default."""
    if column.claim is Claim.MAPPED or not cells or field not in _HINTS:
        return False
    if field in WORD_FIELDS:
        return _could_be_words(column, field, default, cells)
    return column.field is None and _could_be_numbers(column, field, spot, cells)

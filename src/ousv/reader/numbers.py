"""Numbers as people and spreadsheets write them, kept as decimals so that their last digit is known."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from ousv.reader.units import CURRENCIES

_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-")
_INFINITY = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)

_CURRENCY = re.compile(rf"\s*(?:(?:US)?[$€£¥]|\b(?:{CURRENCIES})\b)\s*", re.IGNORECASE)
# Any float written out in full fits, and nothing longer can make the patterns slow.
_LONGEST = 1100


class Stored(str):
    """A number that a workbook holds as one, so that its decimal point is beyond doubt."""


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups} '\u2019_][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# The commonest form, whose point cannot be a thousands separator. It spares large files the rest.
_PLAINLY_POINTED = re.compile(r"-?(0\.[0-9]+|[0-9]+\.([0-9]{1,2}|[0-9]{4,}))")


@lru_cache(maxsize=2**17)
def _readings(cell: str) -> dict[str, Decimal]:
    """What the cell means under each decimal mark that can read it."""
    if len(cell) > _LONGEST:
        return {}
    if _PLAINLY_POINTED.fullmatch(cell):
        return {".": Decimal(cell)}
    text = unicodedata.normalize("NFKC", cell).translate(_DASHES).lstrip("='").strip('" ')
    text = _CURRENCY.sub("", text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    shift = -2 if text.endswith("%") else 0
    text = text.removesuffix("%").strip()
    if _INFINITY.fullmatch(text):
        return dict.fromkeys(_PATTERNS, Decimal("Infinity"))
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            plain = re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", ".")
            sign, digits, exponent = Decimal(plain).as_tuple()
            readings[mark] = Decimal((sign, digits, int(exponent) + shift))
    return readings


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def least_size(cell: str) -> float:
    """The smallest absolute value that a number could mean."""
    return float(min(map(abs, _readings(cell).values())))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    typed = {cell for cell in cells if not isinstance(cell, Stored)}
    return {mark for cell in typed if len(readings := _readings(cell)) == 1 for mark in readings}


def parse_number(cell: str, marks: set[str], *, grouped: bool = True) -> Decimal:
    """`marks` settles cells like 1,234. Unless `grouped`, it may only settle them as decimals."""
    readings = _readings(cell)
    if not readings:
        raise ValueError(f"{cell!r} is not a number")
    if isinstance(cell, Stored):
        return readings["."]
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if len(marks) == 1 and (grouped or min(marks) in cell):
        return readings[min(marks)]
    meanings = " or ".join(map(str, readings.values()))
    raise ValueError(f"{cell!r} could mean {meanings}; use one decimal mark and no thousands separator")

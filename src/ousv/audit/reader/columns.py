"""Decides which field each column holds, from `--map`, its header and its cells."""

import shlex
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ousv.audit.reader.dates import is_date
from ousv.audit.reader.headers import (
    CURVE_FIELDS,
    DATE_FIELDS,
    IGNORE,
    LABEL,
    QUOTE_FIELDS,
    TIME_LISTS,
    UNPRICED,
    WORD_FIELDS,
    Claim,
    Heading,
    bare,
)
from ousv.audit.reader.lists import is_curve, is_list
from ousv.audit.reader.numbers import is_number
from ousv.audit.reader.units import PLAIN, Unit, parse_unit
from ousv.audit.reader.unpriced import Terms, is_plain
from ousv.audit.reader.words import NEUTRAL_WORDS, PARTIES, TICKERS, facts, tokens

# A header with one of these words is bookkeeping or a result, whatever its cells look like.
_BOOKKEEPING = """status comment comments note notes remark remarks ccy currency
    fx notional quantity qty position amount size lots contracts weight volume moneyness delta gamma vega
    vanna volga greek vol volatility iv variance bid ask spread pnl fee fees commission margin error err
    stderr se sd std stdev rmse bias diff difference cpu seconds time runtime paths seed"""
_BOOKKEEPING_WORDS = PARTIES.union(_BOOKKEEPING.split())
TRADE_SIDES = frozenset(("buy", "sell", "bought", "sold", "long", "short", "b", "s", "l"))
_GREEKS = frozenset(("delta", "gamma", "vega"))
_ONLY_FOR_QUOTES = ("weight", "forward")
_ONLY_FOR_TRADES = ("sigma0", "theta", "kappa", "xi", "rho", "tolerance")
_MONITORED = ("barrier", "barrier2", "lower", "upper", "dates")
_CONTINUOUS = frozenset(("cont", "continuous", "continuously"))
_HOW = {
    Claim.VAGUE: "by its name and cells",
    Claim.CELLS: "by its cells",
    Claim.SYNONYM: "by its name",
    Claim.EXACT: "by its name",
    Claim.MAPPED: "by --map",
}


@dataclass
class Column:
    index: int
    header: str
    heading: Heading
    cells: Counter[str]  # those that are not blank
    field: str | None = None  # None if it is ignored
    claim: Claim = Claim.NONE
    unit: Unit = PLAIN
    reason: str = ""  # why it is ignored, if a user might wonder

    @property
    def is_bookkeeping(self) -> bool:
        if self.heading.field is None and _BOOKKEEPING_WORDS.intersection(tokens(self.header)):
            return True
        return bool(self.cells) and all(bare(cell) in TRADE_SIDES for cell in self.cells)

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.header, self.heading)

    @property
    def may_state_terms(self) -> bool:
        """A product that is not known is refused as such. A column mapped to a word gives only that word."""
        if self.field in WORD_FIELDS:
            return self.field != "product"
        return self.field == UNPRICED or (self.field in (None, LABEL) and self.claim is not Claim.MAPPED)

    def ignore(self, reason: str) -> None:
        self.field, self.reason = None, reason

    def option(self, field: str) -> str:
        """The flag that maps this column, safe to paste into a shell."""
        return "--map " + shlex.quote(f"{self.header}={field}")

    def override(self) -> str:
        """Advice for a row that this column has had refused."""
        return f"{self.option(IGNORE)} prices the row without it"

    def reading(self) -> str:
        if self.field is None:
            if self.may_state_terms and any(map(self.terms.is_stated, self.cells)):
                return "ignored, but rows where it states a term that is not priced are refused"
            return f"ignored: {self.reason}" if self.reason else "ignored"
        if self.field == UNPRICED:
            return "a term that is not priced; rows that use it are refused"
        unit = f" in {self.unit.name}" if self.unit.name else ""
        said = (
            {name for cell in self.cells for name, _ in facts(cell) or ()}
            if self.field in WORD_FIELDS
            else ()
        )
        return f"{' and '.join(sorted({self.field, *said}))}{unit}, {_HOW[self.claim]}"


def _field_by_cells(column: Column) -> str | None:
    """The field that most cells speak of. The header's own wins if any cell does."""
    counts = dict.fromkeys(WORD_FIELDS, 0)
    for cell, count in column.cells.items():
        for field in dict(facts(cell) or ()):
            counts[field] += count
    if counts.get(column.heading.field or ""):
        return column.heading.field
    others = [cell for cell in column.cells if not column.terms.is_stated(cell)]
    if column.heading.field != "product" and len(others) < len(column.cells) and all(map(is_plain, others)):
        return UNPRICED
    field = max(counts, key=counts.__getitem__)
    return field if 2 * counts[field] > column.cells.total() else None


def _has_rates(cell: str) -> bool:
    """A column called Zero Curve may just name the curve."""
    return is_number(cell) or is_curve(cell) or is_list(cell)


def _claim(column: Column) -> None:
    field, column.claim, column.unit, _ = column.heading
    column.field = field
    if field == IGNORE:
        column.ignore("by --map")
    elif column.claim is Claim.MAPPED or field in (LABEL, UNPRICED):
        return
    elif field is None or field in WORD_FIELDS:
        if field is None and column.terms.is_named:
            column.field = UNPRICED
        elif column.is_bookkeeping or TICKERS.intersection(tokens(column.header)):
            column.ignore("")
        elif (found := _field_by_cells(column)) not in (None, field):
            column.field, column.claim = found, Claim.CELLS
    elif field in CURVE_FIELDS and "curve" in bare(column.header) and not any(map(_has_rates, column.cells)):
        column.ignore("it holds no rates")
    elif column.claim is Claim.VAGUE and not any(map(is_date, column.cells)):
        column.ignore("it holds no dates")
    elif (
        field in ("spot", *QUOTE_FIELDS)
        and column.claim is Claim.SYNONYM
        and not any(map(is_number, column.cells))
    ):
        column.ignore("it holds no numbers")


def _set_greeks_aside(columns: list[Column]) -> None:
    """On a desk, theta and rho are sensitivities. The model's come with kappa or xi."""
    has_greeks = any(_GREEKS.intersection(tokens(column.header)) for column in columns)
    if has_greeks and not any(column.field in ("kappa", "xi") for column in columns):
        for column in columns:
            if column.field in ("theta", "rho") and column.claim is not Claim.MAPPED:
                column.ignore("a sensitivity, like the Greeks beside it")


def _suit_purpose(columns: list[Column], of_quotes: bool) -> None:
    """Given both prices and volatilities, an audit checks the first and a calibration fits the second."""
    for column in columns:
        if column.field in (_ONLY_FOR_TRADES if of_quotes else _ONLY_FOR_QUOTES):
            column.ignore(f"{'a calibration' if of_quotes else 'an audit'} has no use for it")
    quotes = [column for column in columns if column.field in QUOTE_FIELDS]
    # Beside a price, Vol may be the volume.
    is_sure = any(column.field == "volatility" and bare(column.header) != "vol" for column in quotes)
    usual = "volatility" if of_quotes and is_sure else "value"
    quotes.sort(key=lambda c: (c.claim is Claim.MAPPED, bool(c.cells), c.field == usual), reverse=True)
    for column in quotes:
        if column.field != quotes[0].field:
            column.ignore(
                f"{quotes[0].header} is read instead, unless you give {column.option(str(column.field))}"
            )


def _rank(column: Column) -> tuple[bool, bool, Claim]:
    # A column that only ever says "European" is the exercise style, if another one gives the product.
    is_style = column.claim is Claim.CELLS and all(bare(cell) in NEUTRAL_WORDS for cell in column.cells)
    return column.claim is Claim.MAPPED, not is_style, column.claim


def _settle(field: str, rivals: list[Column]) -> str | None:
    """Leave the field to one column, or say why that takes the user."""
    winner, *losers = sorted(rivals, key=_rank, reverse=True)
    for loser in losers:
        loser.ignore(f"{field} is read from {winner.header}")
    tied = [loser for loser in losers if _rank(loser) == _rank(winner)]
    if not tied:
        return None
    if bare(tied[0].header) == bare(winner.header):
        return f"column {field} appears twice"
    names = " and ".join(repr(column.header) for column in (winner, *tied))
    if winner.claim is Claim.MAPPED:
        return f"--map gives {field} to both {names}"
    options = " or ".join(column.option(field) for column in (winner, *tied))
    return f"columns {names} could each be {field}; choose with {options}"


def _take_unit(column: Column, text: str) -> str | None:
    """`text` is the column's cell in a row of units. Returns a problem, if there is one."""
    unit = parse_unit(text)
    remark = text if unit is None else column.heading.remark
    if column.field in (LABEL, UNPRICED, *WORD_FIELDS):
        column.unit = PLAIN
        return None
    if unit is not None and unit is not PLAIN:
        column.unit = unit
    if column.field is None:
        return None
    if column.field in _MONITORED and _CONTINUOUS.intersection(tokens(f"{column.header} {text}")):
        remark = "continuous"  # It changes nothing in a rate, but here it is a term.
    fits = column.unit is PLAIN or column.unit.is_time == (column.field in ("maturity", *TIME_LISTS))
    holds_dates = column.field in DATE_FIELDS and all(map(is_date, column.cells))
    if holds_dates or (fits and (not remark or column.claim is Claim.MAPPED)):
        return None
    if not fits:
        return f"column {column.header!r}: {column.field} cannot be in {column.unit.name}"
    return (
        f"column {column.header!r}: the unit {remark!r} is unknown; if it changes no number, "
        f"give {column.option(column.field)}"
    )


def assign_fields(columns: list[Column], units: list[str], of_quotes: bool) -> list[str]:
    """Sets each column's field and unit. Returns the problems that only the user can settle."""
    for column in columns:
        _claim(column)
    _set_greeks_aside(columns)
    _suit_purpose(columns, of_quotes)
    fields = dict.fromkeys(column.field for column in columns if column.field not in (LABEL, UNPRICED))
    problems = [_settle(field, [c for c in columns if c.field == field]) for field in fields if field]
    padded = units + [""] * len(columns)
    problems += [_take_unit(column, padded[column.index]) for column in columns]
    return [problem for problem in problems if problem]

"""The terms of a row that may be lists: dates, past fixings and barrier levels."""

import math
from functools import partial
from typing import NamedTuple

from ousv.core import checks, limits
from ousv.products.contract import Dates, check_schedule
from ousv.reader.dates import is_calendar_entry, is_date
from ousv.reader.headers import Claim
from ousv.reader.lists import quoting
from ousv.reader.numbers import is_number
from ousv.reader.row import BadCell, Row
from ousv.reader.table import counted

# Few fixings or barriers are further from the spot than this factor, and a misread 4 468 or 4,468 is.
_NEAR_SPOT = 5


class History(NamedTuple):
    """What a row says of the dates that are over. Each is None if its product has no such term."""

    fixings: int | None
    says_if_hit: bool | None


def _is_near(spot: float | None, price: float) -> bool:
    return spot is None or not 0 < spot < math.inf or spot / _NEAR_SPOT <= price <= spot * _NEAR_SPOT


def levels(row: Row, fields: list[str], spot: float | None) -> tuple[float, ...]:
    """A barrier's, from these fields. Two in one cell may also be written 85/130."""
    found: list[float] = []
    for field in fields:
        text = row.filled(field)
        if field != "barrier" or (is_number(text) and " " not in text and "," not in text):
            found.append(float(row.number(field)))
        else:
            found += row.amounts(field, partial(_is_near, spot), text.replace("/", ";")).values
    # Only `lower` and `upper` say which is which.
    return tuple(sorted(found) if "barrier" in fields else found)


def past(row: Row, spot: float | None, warnings: list[str]) -> tuple[float, ...]:
    column = row.table.fields["past"]
    entries, fixings = row.amounts("past", partial(_is_near, spot))
    if far := [index for index, fixing in enumerate(fixings) if fixing > 0 and not _is_near(spot, fixing)]:
        doubt = f"past[{far[0]}] = {entries[far[0]]} is far from the spot, {spot:g}"
        if column.claim < Claim.EXACT:  # A desk's own header may not mean quite what ours does.
            raise BadCell(
                column.header, f"{doubt}; if it is a price and no count, give {column.option('past')}"
            )
        warnings.append(f"{doubt}, and was read as a price")
    return fixings


def _count(row: Row, maturity: float | None) -> float | None:
    """None unless the cell holds one whole number."""
    table, text = row.table, row.filled("dates")
    if not is_number(text) or " " in text or table.is_listed_date("dates", text):
        return None
    if (number := row.number("dates")) != number.to_integral_value():
        return None
    if (unit := table.fields["dates"].unit).is_time:
        raise ValueError(
            f"{text!r} could be a count, or one time in {unit.name}; write [{text}] for the time, "
            "or take the unit out of the header"
        )
    has_calendar = table.valuation_date or row.text("valuation_date")
    if has_calendar and maturity and is_date(text) and 0 <= row.years_to(text) <= maturity:
        raise ValueError(
            f"{text!r} could be a count, or a spreadsheet's number for one date; "
            f"write [{text}] for the date, or {int(number):_} for the count"
        )
    return float(number)


def _over(earlier: int, has_today: bool, history: History) -> int:
    """How many of a calendar's dates are over, given that the row must say what happened on them."""
    before = f"it lists {counted(earlier, 'date')} before the valuation date"
    if history.fixings is not None:
        if history.fixings not in (earlier, earlier + has_today):
            raise ValueError(f"{before}, and the row has {counted(history.fixings, 'past fixing')}")
        return history.fixings
    if history.says_if_hit is None:
        raise ValueError(f"{before}, and what has already accrued is not priced")
    if not history.says_if_hit:
        raise ValueError(f"{before}; say whether the barrier was hit, in a column `hit` or with --hit yes|no")
    return earlier


def dates(row: Row, maturity: float | None, history: History, warnings: list[str]) -> Dates | float:
    """A count, or the times from the valuation date on."""
    with row.blaming("dates"):
        is_blank = "dates" in row.table.fields and not row.text("dates")
        count = 0 if history.fixings and is_blank else _count(row, maturity)
        if count == 0 and history.fixings:
            warnings.append("there are no dates, so the past fixings were taken for all of them")
            return ()
        if count is not None:
            if history.fixings and row.table.fields["dates"].claim < Claim.EXACT:
                warnings.append(f"{count:g} was read as the count of dates still to come")
            return count
        entries, times = row.times("dates")
        with quoting("dates", entries):
            checks.increasing("dates", times, -math.inf, math.inf, limits.DATES)
        earlier = sum(time < 0 for time in times)
        over = 0
        # A negative time that is no calendar date is refused like any other bad one.
        if earlier and all(map(is_calendar_entry, entries[:earlier])):
            over = _over(earlier, 0 in times, history)
        elif 0 in times and history.fixings == 1 and is_calendar_entry(entries[0]):
            warnings.append("the past fixing was counted as well as today's, which is the spot")
        if maturity is not None and 0 < maturity <= limits.MATURITY:
            with quoting("dates", entries, over):
                check_schedule(maturity, times[over:], may_be_empty=True)
        return times[over:]

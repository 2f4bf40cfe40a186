"""The cells of one row as numbers, times, lists, curves and words."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from ousv.core import limits
from ousv.core.curve import Curve, Rate
from ousv.reader.columns import Column
from ousv.reader.dates import is_date, parse_date, tenor_years
from ousv.reader.headers import CURVE_FIELDS, IGNORE, Claim
from ousv.reader.lists import Listed, is_curve, quoting, read_curve, read_list
from ousv.reader.numbers import is_number, parse_number
from ousv.reader.sheet import Record
from ousv.reader.table import Table
from ousv.reader.units import DAYS_IN_A_YEAR, PLAIN
from ousv.reader.words import Facts, facts, mentions

_SIGNS = {"1": "call", "+1": "call", "-1": "put"}


class BadCell(ValueError):
    def __init__(self, column: str, reason: object) -> None:
        super().__init__(f"column {column}: {reason}")


class Row:
    """The methods take a field, and raise `BadCell`."""

    def __init__(self, table: Table, record: Record) -> None:
        self.table, self.line, self.cells = table, record.line, record.cells

    def text(self, field: str) -> str:
        """As typed; "" if the cell is blank or there is no such column."""
        return self.cells[column.index] if (column := self.table.fields.get(field)) else ""

    def gives(self, field: str) -> bool:
        return bool(self.text(field)) or any(map(self.text, CURVE_FIELDS.get(field, ())))

    @contextmanager
    def blaming(self, field: str) -> Iterator[None]:
        try:
            yield
        except BadCell:
            raise
        except ValueError as error:
            raise BadCell(self.table.header(field), error) from None

    def filled(self, field: str) -> str:
        if cell := self.text(field):
            return cell
        if field not in self.table.fields:
            raise BadCell(field, f"there is none; add it, or give --map THEIRS={field}")
        raise BadCell(self.table.header(field), "the cell is empty")

    def is_percentage(self, field: str) -> bool:
        return bool(cell := self.text(field)) and ("%" in cell or self.table.fields[field].unit is not PLAIN)

    def number(self, field: str) -> Decimal:
        cell = self.filled(field)
        try:
            return self.table.amount(field, cell)
        except ValueError as error:
            raise BadCell(self.table.header(field), error) from None

    def day(self, cell: str) -> date:
        shift = self.table.sheet.serial_shift if is_number(cell) and len(cell.partition(".")[0]) == 5 else 0
        return parse_date(cell, self.table.orders) + timedelta(shift)

    def today(self) -> date:
        if self.table.valuation_date and not self.text("valuation_date"):
            return self.table.valuation_date
        with self.blaming("valuation_date"):
            return self.day(self.filled("valuation_date"))

    def years_to(self, day: str) -> float:
        return (self.day(day) - self.today()).days / DAYS_IN_A_YEAR

    def _in_years(self, field: str, number: Decimal) -> float:
        unit = self.table.fields[field].unit
        return float(number) * unit.size.numerator / unit.size.denominator if unit.is_time else float(number)

    def holds_date(self, field: str) -> bool:
        cell = self.text(field)
        return is_date(cell) and not (self.table.fields[field].unit.is_time and is_number(cell))

    def time(self, field: str) -> float:
        """In years, from a number, a tenor or a date. A date that is over gives a negative time."""
        if (years := tenor_years(cell := self.filled(field))) is not None:
            return float(years)
        if self.holds_date(field):
            with self.blaming(field):
                return self.years_to(cell)
        if not is_number(cell):
            raise BadCell(self.table.header(field), f"{cell!r} is not a number, a tenor or a date")
        return self._in_years(field, self.number(field))

    def _listed_time(self, field: str, entry: str) -> float:
        if (years := tenor_years(entry)) is not None:
            return float(years)
        if self.table.is_listed_date(field, entry):
            return self.years_to(entry)
        if not is_number(entry) or " " in entry or "%" in entry:
            raise ValueError(f"{entry!r} is not a number, a tenor or a date")
        # No time has thousands, so 0,125 and 1.125 are decimals if they are one number at all.
        mark = "," if "," in entry else "."
        if mark == "," and self.table.marks == {"."}:
            raise ValueError(f"{entry!r} has a comma, and the file's decimal mark is a point")
        return self._in_years(field, parse_number(entry, {mark}))

    def _amount(self, field: str, entry: str) -> float:
        return float(self.table.amount(field, entry))

    def times(self, field: str) -> Listed[float]:
        with self.blaming(field):
            return read_list(field, self.filled(field), partial(self._listed_time, field), self.table.marks)

    def amounts(self, field: str, is_likely: Callable[[float], bool], text: str = "") -> Listed[float]:
        with self.blaming(field):
            read = partial(self._amount, field)
            return read_list(field, text or self.filled(field), read, self.table.marks, is_likely)

    def rate(self, field: str) -> Rate:
        """A number or a curve in its own cell, or else a curve in two more."""
        text = self.text(field)
        of_times, of_rates = CURVE_FIELDS[field]
        if not self.text(of_times) and not self.text(of_rates):
            if not is_curve(text):
                return float(self.number(field))
            with self.blaming(field):
                readers = partial(self._listed_time, field), partial(self._amount, field)
                return read_curve(text, *readers, self.table.marks)
        if text:
            advice = f"leave one blank, or give {self.table.fields[field].option(IGNORE)}"
            raise BadCell(self.table.header(field), f"the row has a curve beside {text!r}; {advice}")
        times = self.times(of_times)
        rates = self.amounts(of_rates, lambda rate: abs(rate) <= limits.RATE)
        try:
            with quoting("times", times.entries):
                return Curve(times=times.values, rates=rates.values)
        except ValueError as error:
            blamed = of_times if str(error).startswith("times") else of_rates
            raise BadCell(self.table.header(blamed), error) from None

    def words(self, column: Column) -> Facts | None:
        """All that the cell says, which may concern other fields too; None if it is not understood."""
        if not (cell := self.cells[column.index]):
            return frozenset()
        # 1 alone could be any code. Beside -1 it is the payoff's sign.
        if column.field == "right" and cell in _SIGNS and "-1" in column.cells:
            return frozenset({("right", _SIGNS[cell])})
        if (said := facts(cell)) is None and column.claim is Claim.MAPPED and column.field != "product":
            return frozenset(fact for fact in mentions(cell) if fact[0] == column.field) or None
        return said

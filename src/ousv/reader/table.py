"""A file as a table of fields: which column holds what, and how its numbers and dates are written."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from functools import lru_cache
from itertools import chain
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ousv.core import limits
from ousv.core.curve import Curve
from ousv.core.loading import importing
from ousv.reader.chains import long_form, stated_in_titles
from ousv.reader.columns import TEXT_FIELDS, Column, assign_fields
from ousv.reader.dates import date_orders, is_calendar_entry, is_date
from ousv.reader.headers import (
    CURVE_FIELDS,
    IGNORE,
    QUOTE_FIELDS,
    TIME_LISTS,
    TIMES,
    Claim,
    Headers,
    header_key,
)
from ousv.reader.layout import lay_out
from ousv.reader.lists import as_json, as_text, is_curve, splittings
from ousv.reader.numbers import decimal_marks, is_number, least_size, parse_number
from ousv.reader.sheet import Record, Sheet, read_delimited
from ousv.reader.units import PERCENT, PLAIN
from ousv.reader.words import BLANKS, bare

LARGEST_FILE = 50_000_000
_ZIP, _OLD_EXCEL, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_LINES_LISTED = 10
_LISTS = ("past", "barrier", *chain(*CURVE_FIELDS.values()), "dates")


class BadFile(ValueError):
    """All that is wrong with a file as a whole."""

    def __init__(self, path: Path, problems: list[str]) -> None:
        self.problems = [f"{path}: {problem}" for problem in problems]
        super().__init__("\n".join(self.problems))

    @classmethod
    @contextmanager
    def of(cls, path: Path) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise cls(path, str(error).splitlines()) from None


class Supplied(NamedTuple):
    """An input from outside the table, for the rows that lack it."""

    value: float | Curve
    source: str

    def __str__(self) -> str:
        return f"{as_text(as_json(self.value))} from {self.source}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(lines: list[int]) -> str:
    more = f" and {len(lines) - _LINES_LISTED:,} more" if len(lines) > _LINES_LISTED else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_LINES_LISTED]))}{more}"


def _read_sheet(path: Path, headers: Headers) -> tuple[Sheet, bytes]:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise ValueError(f"it is larger than {LARGEST_FILE // 10**6} MB; split it")
    if data.startswith((_OLD_EXCEL, _GZIP)):
        raise ValueError("it is an old or encrypted workbook, or an archive; save the sheet as .xlsx or CSV")
    if not data.startswith(_ZIP):
        return read_delimited(data, headers), data
    with importing():
        from ousv.reader.workbook import read_workbook
    return read_workbook(data, headers), data


def _fitted(record: Record, width: int, separator: str) -> Record:
    """With one cell to a column, and "" for every blank."""
    cells = ["" if cell.casefold() in BLANKS else cell for cell in record.cells[:width]]
    problem = record.problem
    if any(record.cells[width:]):
        hint = f"; is there an unquoted {separator!r}?" if separator else ""
        problem = f"it has {len(record.cells)} cells and the header {width}{hint}"
    return Record(record.line, cells + [""] * (width - len(cells)), problem)


class Table:
    """`problems` are faults of the whole file. `ousv.reader.row.Row` reads the cells of a record.

    Raises ValueError if the file holds no table.
    """

    def __init__(
        self, path: Path, headers: Headers, supplied: Mapping[str, Supplied], valuation_date: date | None
    ) -> None:
        sheet, data = _read_sheet(path, headers)
        self.sha256 = hashlib.sha256(data).hexdigest()
        self.sheet = sheet
        self.warnings = list(sheet.warnings)
        self.valuation_date = valuation_date
        self.supplied = dict(supplied)
        spot, in_title = stated_in_titles(sheet, headers) if headers.of_quotes else (None, None)
        if spot:
            self.supplied.setdefault("spot", Supplied(spot, "the title"))
        names = [cell or f"column {index}" for index, cell in enumerate(sheet.header.cells, 1)]
        layout = lay_out(sheet, headers)
        self.records = [_fitted(record, len(names), sheet.separator) for record in layout.data]
        if headers.of_quotes and not layout.units:
            names, self.records = long_form(sheet, names, self.records, headers)
        self.columns = [
            Column(index, name, cells, *headers.read(name))
            for index, (name, *cells) in enumerate(zip(names, *(r.cells for r in self.records), strict=True))
        ]
        self.known = [field for field in headers.fields if field not in TEXT_FIELDS]
        present = set(map(header_key, names))
        self.problems: list[str] = []
        for key in sorted(headers.mapping.keys() - present):
            theirs, target = headers.mapping[key]
            complaints = self.warnings if target.field == IGNORE else self.problems
            complaints.append(f"no column is called {theirs!r}")
        self.problems += assign_fields(self.columns, layout.units, headers.of_quotes)
        self.fields = {c.field: c for c in reversed(self.columns) if c.field and c.field != IGNORE}
        self.sizes = self.holding("quantity")
        self.days = self.holding("valuation_date")
        self.notes = [f"Read as {sheet.source}, with the header on line {sheet.header.line}."]
        self.notes += [f"Skipped as {kind}: {listed(lines)}." for kind, lines in layout.skipped.items()]
        # In a list, the comma of 104,97 may be a separator.
        numeric = self.fields.keys() - {*TEXT_FIELDS, "valuation_date"}
        self.marks = decimal_marks(
            c for f in numeric for c in self.cells(f) if f not in _LISTS or "," not in c
        )
        self._settle_dates(in_title)
        self._settle_per_cent()
        for name, given in self.supplied.items():
            for column in self.holding(name, *CURVE_FIELDS.get(name, ())[1:]):
                self.warnings.append(f"{name} = {given} gives way to column {column.header!r}")
        # Most columns repeat a few cells down thousands of rows.
        self.amount = lru_cache(maxsize=None, typed=True)(self._amount)

    def cells(self, field: str) -> Collection[str]:
        return self.fields[field].cells if field in self.fields else ()

    def holding(self, *fields: str | None) -> list[Column]:
        """Those of these fields that are not empty. None stands for the columns that are not known."""
        return [column for column in self.columns if column.field in fields and column.cells]

    def header(self, field: str) -> str:
        return self.fields[field].header if field in self.fields else field

    def is_listed_date(self, field: str, cell: str) -> bool:
        """Whether it is one calendar date. A whole number that could be a count of dates is one."""
        if not is_number(cell):
            return is_calendar_entry(cell)
        is_count = field == "dates" and cell in self.cells(field) and least_size(cell) <= limits.DATES
        return not is_count and not self.fields[field].unit.is_time and is_calendar_entry(cell)

    def _dates_in(self, field: str) -> set[str]:
        if field in TIMES:
            return set(filter(is_date, self.cells(field)))
        cells = [cell for cell in self.cells(field) if field in TIME_LISTS or is_curve(cell)]
        entries = {entry for cell in cells for way in splittings(cell, self.marks) for entry in way}
        if field in CURVE_FIELDS:
            entries = {entry.partition(":")[0] for entry in entries if entry.count(":") == 1}
        return {entry for entry in entries if self.is_listed_date(field, entry)}

    def _settle_dates(self, in_title: date | None) -> None:
        dated = {f: dates for f in (*TIMES, *TIME_LISTS, *CURVE_FIELDS) if (dates := self._dates_in(f))}
        self.orders = date_orders(chain(self.cells("valuation_date"), *dated.values()))
        column = self.fields.get("valuation_date")
        given = self.valuation_date
        if not dated:
            self.warnings += ["--valuation-date was not used, since no maturity is a date"] * bool(given)
            return
        if column and given and column.claim is Claim.VAGUE:
            self.fields.pop("valuation_date").ignore("--valuation-date is given")
            column = None
        if column and given:
            self.warnings.append(f"--valuation-date is used only where column {column.header!r} is blank")
        if not column and not given and not in_title:
            self.problems.append(
                f"column {self.header(next(iter(dated)))!r} holds dates, and none gives the valuation date; "
                "give --valuation-date, or --map THEIRS=valuation_date"
            )
        self.valuation_date = given or in_title
        start = f"column {column.header!r}" if column else self.valuation_date
        self.notes.append(f"Times are whole days from {start} to each date, over 365 (Actual/365).")
        if len(self.orders) == 1:
            self.notes.append(f"Dates are read {min(self.orders)}, the only way to read some of them.")

    def _settle_per_cent(self) -> None:
        """Desks often leave the per cent sign off a volatility."""
        column = self.fields.get("volatility")
        if not column or column.unit is not PLAIN or any("%" in cell for cell in column.cells):
            return
        # Feeds print next to nothing for a volatility that they lack.
        sizes = [size for cell in column.cells if is_number(cell) and (size := least_size(cell)) > 0.01]
        if sizes and median(sizes) > limits.SURELY_PER_CENT and min(sizes) > 1:
            column.unit = PERCENT
            self.warnings.append(
                f"column {column.header!r} is read in per cent, as it is mostly above "
                f"{limits.SURELY_PER_CENT:g}; other columns are fractions unless they say otherwise"
            )

    def _amount(self, field: str, cell: str) -> Decimal:
        """A cell, or an entry of a list, in the column's unit, with its last digit where it was typed."""
        unit = self.fields[field].unit
        # Where commas separate the cells and nothing says otherwise, a point is a decimal point.
        marks = self.marks or ({"."} if self.sheet.separator == "," and "," not in cell else set())
        # Prices often have three decimals, so one like 15,416 is never taken for thousands on a guess.
        number = parse_number(cell, marks, grouped=field not in QUOTE_FIELDS)
        if unit is PLAIN or unit.is_time or "%" in cell or not number.is_finite():
            return number
        sign, digits, exponent = number.as_tuple()
        return Decimal((sign, digits, int(exponent) - Decimal(unit.size.denominator).adjusted()))

    def require(self, names: Iterable[str], advice: str) -> None:
        """Adds a problem for those that no column or flag gives. `advice` has {0} for the first one."""
        curves = [name for name, parts in CURVE_FIELDS.items() if self.holding(*parts)]
        if lacking := [name for name in names if name not in (*self.fields, *self.supplied, *curves)]:
            self.problems.append(f"the header lacks {', '.join(lacking)}; give {advice.format(lacking[0])}")

    def refuse(self, columns: list[Column], why: str) -> None:
        """Adds a problem that names all the columns, and the flags that settle them."""
        if columns:
            names = ", ".join(repr(column.header) for column in columns)
            flags = " ".join(dict.fromkeys(column.option(IGNORE) for column in columns))
            matches = {c: get_close_matches(bare(c.header), self.known, 1, 0.8) for c in columns}
            near = " ".join(column.option(field) for column in columns for field in matches[column])
            self.problems.append(
                f"column{'s' * (len(columns) > 1)} {names}: {why}. Map each that is a field, as in "
                f"{near or '--map THEIRS=OURS'}. For those that change no value, give {flags}"
            )

    def readings(self) -> list[tuple[str, str]]:
        return [(column.header, column.reading()) for column in self.columns]

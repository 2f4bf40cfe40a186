"""Excel workbooks (.xlsx), with each cell turned into the text that a faithful CSV export would hold."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from decimal import Decimal

import openpyxl
from openpyxl.cell.cell import Cell
from openpyxl.worksheet.worksheet import Worksheet

from ousv.reader.headers import QUOTE_FIELDS, Headers
from ousv.reader.numbers import Stored
from ousv.reader.sheet import INVISIBLE, NO_HEADER, PREAMBLE_LINES, Record, Sheet, find_header

# openpyxl needs about ten times this much memory.
LARGEST_UNPACKED = 200_000_000
# Excel keeps this many significant digits; the rest of a stored float is noise.
_EXCEL_DIGITS = 15
_LITERALS = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
# Programs that write formulas without calculating them store 0 for each, and set this.
_NEEDS_CALCULATING = re.compile(rb'fullCalcOnLoad="(1|true)"')
_DAYS_FROM_1900_TO_1904 = 1462
UNCALCULATED = "(a formula that was never calculated)"


def _number(value: float, number_format: str) -> Stored:
    """All the stored digits, and any further zeros or unit that the format shows, since those count too."""
    shown = number_format.split(";")[0]
    pattern = _LITERALS.sub("", shown)
    number, suffix = Decimal(f"{value:.{_EXCEL_DIGITS}g}"), ""
    if "%" in pattern:
        number, suffix = number.scaleb(2), "%"
    zeros = re.search(r"\.(0+)(?![0#]*[Ee])", pattern)
    places = max(len(zeros[1]) if zeros else 0, -int(number.as_tuple().exponent))
    if not re.search(r",(?![0#?])", pattern):  # Such a comma shows thousands, and the text after it says so.
        suffix += re.sub(r"[^\w%]", "", "".join(map("".join, _LITERALS.findall(shown))))
    return Stored(f"{number:.{places}f}{' ' * suffix.isalpha()}{suffix}")


def _text(cell: Cell, calculated: Worksheet, is_stale: bool) -> str:
    if cell.data_type == "f":
        cell = calculated.cell(cell.row, cell.column)
        if cell.data_type == "n" and (cell.value is None or (is_stale and cell.value == 0)):
            return UNCALCULATED
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(value, cell.number_format)
    return "" if value is None else str(value).translate(INVISIBLE).strip()


def _cells(worksheet: Worksheet) -> list[Cell]:
    # `iter_rows` would create every cell up to a stray one, and those are often a million rows down.
    return list(worksheet._cells.values())


def _records(worksheet: Worksheet, calculated: Worksheet, is_stale: bool) -> list[Record]:
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for cell in _cells(worksheet):
        if text := _text(cell, calculated, is_stale):
            rows[cell.row][cell.column] = text
    # A cell merged down a column speaks for all its rows.
    for merged in worksheet.merged_cells.ranges:
        if text := rows.get(merged.min_row, {}).get(merged.min_col, ""):
            for line in rows.keys() & range(merged.min_row, merged.max_row + 1):
                rows[line][merged.min_col] = text
    return [
        Record(line, [cells.get(column, "") for column in range(1, max(cells) + 1)])
        for line, cells in sorted(rows.items())
    ]


def _load(data: bytes) -> tuple[dict[str, list[Record]], int]:
    """The visible sheets by title, and the days by which serial numbers are shifted."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise ValueError(f"it unpacks to more than {LARGEST_UNPACKED // 10**6} MB")
        is_stale = bool(_NEEDS_CALCULATING.search(archive.read("xl/workbook.xml")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, which hold no data.
        book = calculated = openpyxl.load_workbook(io.BytesIO(data), keep_links=False)
        if any(cell.data_type == "f" for sheet in book.worksheets for cell in _cells(sheet)):
            calculated = openpyxl.load_workbook(io.BytesIO(data), keep_links=False, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheets = {sheet.title: _records(sheet, calculated[sheet.title], is_stale) for sheet in visible}
    return sheets, _DAYS_FROM_1900_TO_1904 * (book.epoch.year == 1904)


def read_workbook(data: bytes, headers: Headers) -> Sheet:
    """Of several tables, the first that has a maturity and a value."""
    try:
        sheets, shift = _load(data)
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile, XML or openpyxl.
        raise ValueError(
            f"it is no .xlsx workbook that can be read ({error}); save the sheet as CSV"
        ) from None
    found = {t: find_header((r.cells for r in rows[:PREAMBLE_LINES]), headers) for t, rows in sheets.items()}
    if not (starts := {title: start for title, start in found.items() if start is not None}):
        raise ValueError(NO_HEADER)

    def needed_fields(title: str) -> int:
        fields = {headers.read(cell).field for cell in sheets[title][starts[title]].cells}
        return ("maturity" in fields) + bool(fields & {*QUOTE_FIELDS, "bid"})

    title = max(starts, key=needed_fields)
    records = sheets[title]
    start = starts.pop(title)
    unread = tuple(f"sheet {other!r} also holds a table, and was not read" for other in starts)
    source = f"sheet {title!r} of a workbook"
    return Sheet(records[:start], records[start], records[start + 1 :], source, "", unread, shift)

"""Excel workbooks (.xlsx), with each cell turned into the text that a faithful CSV export would hold."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import openpyxl

from ousv.audit.reader.headers import QUOTE_FIELDS, Headers
from ousv.audit.reader.numbers import Stored
from ousv.audit.reader.sheet import INVISIBLE, PREAMBLE_LINES, Record, Sheet, find_header, no_header

# openpyxl needs about ten times this much memory.
LARGEST_UNPACKED = 200_000_000
# Excel keeps this many significant digits; the rest of a stored float is noise.
_EXCEL_DIGITS = 15
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|_.')
UNCALCULATED = "(a formula that was never calculated)"


def _number(value: float, number_format: str) -> Stored:
    """All the stored digits, and any further zeros that the format shows, since those are claimed too."""
    pattern = _LITERALS.sub("", number_format).split(";")[0]
    number, suffix = Decimal(f"{value:.{_EXCEL_DIGITS}g}"), ""
    if "%" in pattern:
        number, suffix = number.scaleb(2), "%"
    zeros = re.search(r"\.(0+)(?![0#]*[Ee])", pattern)
    places = max(len(zeros[1]) if zeros else 0, -int(number.as_tuple().exponent))
    return Stored(f"{number:.{places}f}{suffix}")


def _text(cell: Any, calculated: Any) -> str:
    if cell.data_type == "f":
        cell = calculated.cell(cell.row, cell.column)
        if cell.value is None and cell.data_type == "n":
            return UNCALCULATED
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(value, cell.number_format)
    return "" if value is None else str(value).translate(INVISIBLE).strip()


def _cells(worksheet: Any) -> Any:
    # `iter_rows` would create every cell up to a stray one, and those are often a million rows down.
    return worksheet._cells.values()


def _records(worksheet: Any, calculated: Any) -> list[Record]:
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for cell in _cells(worksheet):
        if text := _text(cell, calculated):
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


def _load(data: bytes) -> dict[str, list[Record]]:
    """The visible sheets, by title."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise ValueError(f"it unpacks to more than {LARGEST_UNPACKED // 10**6} MB")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, which hold no data.
        book = calculated = openpyxl.load_workbook(io.BytesIO(data), keep_links=False)
        if any(cell.data_type == "f" for sheet in book.worksheets for cell in _cells(sheet)):
            calculated = openpyxl.load_workbook(io.BytesIO(data), keep_links=False, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return {sheet.title: _records(sheet, calculated[sheet.title]) for sheet in visible}


def read_workbook(data: bytes, headers: Headers, wanted: Collection[str]) -> Sheet:
    """Of several tables, the first that names the most of the `wanted` fields."""
    try:
        sheets = _load(data)
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile, XML or openpyxl.
        raise ValueError(
            f"it is no .xlsx workbook that can be read ({error}); save the sheet as CSV"
        ) from None
    tables = {}
    for title, records in sheets.items():
        found = find_header((record.cells for record in records[:PREAMBLE_LINES]), headers)
        if found is not None:
            tables[title] = records[found:]
    if not tables:
        raise no_header()

    def wanted_fields(title: str) -> int:
        fields = (headers.read(cell).field for cell in tables[title][0].cells)
        return len({"value" if field in QUOTE_FIELDS else field for field in fields} & set(wanted))

    title = max(tables, key=wanted_fields)
    header, *body = tables.pop(title)
    unread = tuple(f"sheet {other!r} also holds a table, and was not read" for other in tables)
    return Sheet(header, body, f"sheet {title!r} of a workbook", warnings=unread)

"""Reads a table as spreadsheets save it: any common encoding and separator, with titles and blank rows."""

import codecs
import csv
import difflib
import io
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

LARGEST_FILE = 50_000_000
_SEPARATORS = ",;\t|"
# This many known names make a row the header.
_HEADER_NAMES = 4
_SYNONYMS = {
    **dict.fromkeys(("type", "cp", "callput", "putcall", "optiontype", "iscall"), "right"),
    **dict.fromkeys(("q", "div", "yield", "divyield", "dividendyield", "divr"), "dividend"),
    **dict.fromkeys(("tol", "atol"), "tolerance"),
    **dict.fromkeys(("inout", "barriertype"), "knock"),
    "updown": "direction",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column name; blank cells are left out
    problem: str | None = None


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise ValueError(f"it is larger than {LARGEST_FILE // 10**6} MB; split it")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("it is a workbook or an archive; save the sheet as CSV")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _records(lines: list[str], separator: str, start: int) -> Iterator[tuple[int, list[str] | None]]:
    """(line number, cells). A record with a broken quote has None for cells, and costs only its own line."""
    while start < len(lines):
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells = [cell.strip() for cell in next(reader)]
        except csv.Error:
            cells = None
        # A cell may hold a line break, but one that swallows whole rows comes from a stray quote.
        if cells and reader.line_num > 1 and any(cell.count(separator) > 2 * _HEADER_NAMES for cell in cells):
            cells = None
        yield start + 1, cells
        start += 1 if cells is None else reader.line_num


def _name(cell: str) -> str:
    return re.sub(r"[\s_\-#*:]", "", cell.casefold())


def _header(lines: list[str], known: Collection[str]) -> tuple[str, int, list[str]]:
    for start in range(min(len(lines), 1000)):
        for separator in _SEPARATORS:
            names = [_name(cell) for cell in next(_records(lines, separator, start))[1] or ()]
            if sum(name in known for name in names) >= _HEADER_NAMES:
                return separator, start, names
    raise ValueError(
        f"it has no header row; expected names such as {', '.join(list(known)[:5])} and value, "
        "separated by commas, semicolons or tabs"
    )


def _check_names(names: list[str], known: Collection[str], required: Collection[str], line: int) -> None:
    absent = [name for name in known if name not in names]
    for name in names:
        if name in known and names.count(name) > 1:
            raise ValueError(f"line {line}: column {name} appears twice")
        # Ignoring a misspelt optional column would quietly price something else.
        meant = difflib.get_close_matches(_SYNONYMS.get(name, name), absent, 1, 0.8)
        if name not in known and meant:
            raise ValueError(f"line {line}: column {name!r} is unknown; rename it {meant[0]}, or remove it")
    if missing := [name for name in required if name in absent]:
        raise ValueError(f"line {line}: the header lacks {', '.join(missing)}")


def read_sheet(path: Path, known: Collection[str], required: Collection[str]) -> list[Row]:
    """Raises ValueError for a fault of the whole file. A fault of one row is that row's `problem`."""
    lines = io.StringIO(_text(path).translate(_INVISIBLE), newline=None).readlines()
    lines = [line.rstrip(" \n") + "\n" for line in lines]
    separator, start, names = _header(lines, known)
    _check_names(names, known, required, start + 1)
    rows = []
    for line, cells in _records(lines, separator, start):
        if cells is None:
            rows.append(Row(line, {}, "a quotation mark is misplaced or never closed"))
            continue
        filled = [cell for cell in cells if cell]
        is_comment = len(filled) < _HEADER_NAMES and "".join(filled).startswith("#")
        if not filled or is_comment or [_name(cell) for cell in cells] == names:
            continue
        named = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
        extra = f"it has {len(cells)} cells and the header {len(names)}; is there an unquoted {separator!r}?"
        rows.append(Row(line, named, extra if any(cells[len(names) :]) else None))
    if not rows:
        raise ValueError("it has a header but no rows")
    return rows

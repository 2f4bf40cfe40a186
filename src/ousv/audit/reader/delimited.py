"""Text files as spreadsheets save them, in any common encoding and with any common separator."""

import codecs
import csv
import io
from collections.abc import Iterator

from ousv.audit.reader.headers import Headers
from ousv.audit.reader.sheet import INVISIBLE, PREAMBLE_LINES, Record, Sheet, find_header, no_header

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
# A cell may hold a line break, but one with more separators than this has swallowed rows after a stray quote.
_SEPARATORS_IN_A_CELL = 8


def decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _records(lines: list[str], separator: str, start: int, width: int = 0) -> Iterator[Record]:
    """A broken quote costs only its own line. `width` is the header's, once that is known."""
    swallowed = min(_SEPARATORS_IN_A_CELL + 1, max(width - 1, 2))
    while start < len(lines):
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells = [cell.strip() for cell in next(reader)]
            broken = any("\n" in cell and cell.count(separator) >= swallowed for cell in cells)
        except csv.Error:
            broken = True
        if broken:
            yield Record(start + 1, [], "a quotation mark is misplaced or never closed")
        else:
            yield Record(start + 1, cells)
        start += 1 if broken else reader.line_num


def read_delimited(data: bytes, headers: Headers) -> Sheet:
    lines = io.StringIO(decode(data).translate(INVISIBLE), newline=None).readlines()
    lines = [line.rstrip(" \n") + "\n" for line in lines]
    trials = [(start, mark) for start in range(min(len(lines), PREAMBLE_LINES)) for mark in _SEPARATORS]
    found = find_header((next(_records(lines, mark, start)).cells for start, mark in trials), headers)
    if found is None:
        raise no_header()
    start, separator = trials[found]
    header = next(_records(lines, separator, start))
    _, *body = _records(lines, separator, start, len(header.cells))
    return Sheet(header, body, f"text separated by {_SEPARATORS[separator]}", separator)

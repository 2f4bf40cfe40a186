"""A grid of text, whatever file it came from, and the search for its header."""

from collections.abc import Iterable
from typing import NamedTuple

from ousv.audit.reader.headers import Headers
from ousv.audit.reader.numbers import is_number

# Titles and notes above the header may take this many lines.
PREAMBLE_LINES = 1000
# A row that names this many fields is the header. Failing that, the one that names most, if it names two.
SURE_HEADER = 4
_LEAST_HEADER = 2
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Record(NamedTuple):
    line: int
    cells: list[str]
    problem: str | None = None


class Sheet(NamedTuple):
    header: Record
    body: list[Record]
    source: str  # what kind of file this was, for the user
    separator: str = ""
    warnings: tuple[str, ...] = ()


def header_score(cells: list[str], headers: Headers) -> int:
    """How many fields the cells name. Numbers count against, as in a title like `spot,100,rate,0.05`."""
    fields = {headers.read(cell).field for cell in cells} - {None}
    return len(fields) - sum(map(is_number, cells)) // 2 if fields else 0


def find_header(rows: Iterable[list[str]], headers: Headers) -> int | None:
    """The header's position among the rows."""
    best, found = _LEAST_HEADER - 1, None
    for position, cells in enumerate(rows):
        if (score := header_score(cells, headers)) > best:
            best, found = score, position
        if best >= SURE_HEADER:
            break
    return found


def no_header() -> ValueError:
    return ValueError(
        "it has no header row; expected names such as spot, strike, maturity and value, separated by "
        "commas, semicolons or tabs. Give other names with --map THEIRS=OURS"
    )

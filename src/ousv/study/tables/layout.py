"""What a table is made of."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Self

Row = dict[str, Any]
Tables = dict[str, list[Row]]

# Forms that are no format specification.
WORDS = "words"
PROSE = "prose"
YES_NO = "yes or no"
PRODUCT = "product"
TWO_DIGITS = "two digits"
DURATION = "duration"
AS_GIVEN = "a number or a word"


class Check(Enum):
    """How `verify` compares a column with its tracked self."""

    CLOSE = auto()
    PRECISE = auto()
    WITHIN_ERROR = auto()
    MAGNITUDE = auto()
    TIMING = auto()


@dataclass(frozen=True)
class Column:
    key: str
    heading: str = ""  # With none, only the CSV has the column.
    form: str = "g"
    check: Check = Check.CLOSE
    plus_minus: str = ""  # The key of the uncertainty shown beside the value.
    if_absent: str | None = None  # For a column that release 1.0 did not store: what its cells were.

    @property
    def is_text(self) -> bool:
        return self.form in (WORDS, PROSE, PRODUCT)


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    columns: tuple[Column, ...]
    swept: bool = False  # Its first columns are whichever keys the config sweeps.

    def fitted_to(self, keys: Iterable[str]) -> Self:
        own = [column.key for column in self.columns]
        leading = [Column(key, key, AS_GIVEN) for key in keys if self.swept and key not in own]
        return replace(self, columns=(*leading, *self.columns))


def where(rows: list[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def only(rows: list[Row], **wanted: object) -> Row:
    (row,) = where(rows, **wanted)
    return row


def distinct(rows: list[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))

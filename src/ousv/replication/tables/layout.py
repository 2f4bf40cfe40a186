"""What a table is made of."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

Row = dict[str, Any]
Tables = dict[str, list[Row]]

# Forms that are no format specification.
WORDS = "words"
PROSE = "prose"
YES_NO = "yes or no"
PRODUCT = "product"
TWO_DIGITS = "two digits"
DURATION = "duration"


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

    @property
    def is_text(self) -> bool:
        return self.form in (WORDS, PROSE, PRODUCT)


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    caption: str
    columns: tuple[Column, ...]

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.heading]

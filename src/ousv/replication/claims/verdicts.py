"""A claim, and how a measurement with its uncertainty becomes a verdict."""

from collections.abc import Iterable
from typing import NamedTuple

from ousv.study.tables.ranking import TOO_CLOSE

HOLDS = "holds"
FAILS = "fails"

PRODUCT_SECTIONS = {"european": "4.1", "asian": "4.2", "barrier": "4.3", "corridor": "4.4"}


class Claim(NamedTuple):
    section: str
    claim: str
    rule: str
    measured: str
    verdict: str
    # For a verdict that rests on timings: how far they would have to move to change it.
    headroom: float | None = None


def below(value: float, threshold: float, margin: float = 0.0) -> str:
    if abs(value - threshold) <= margin:
        return TOO_CLOSE
    return HOLDS if value < threshold else FAILS


def above(value: float, threshold: float, margin: float = 0.0) -> str:
    return below(-value, -threshold, margin)


def all_of(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=(HOLDS, TOO_CLOSE, FAILS).index)


def opposite(verdict: str) -> str:
    return {HOLDS: FAILS, FAILS: HOLDS}.get(verdict, verdict)

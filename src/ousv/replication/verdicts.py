"""A claim, and how a measurement with its uncertainty becomes a verdict."""

from collections.abc import Iterable
from typing import NamedTuple

from ousv.study.tables.ranking import TOO_CLOSE

HOLDS = "holds"
FAILS = "fails"
IMMATERIAL = "immaterial"
UNDECIDABLE = "not decidable"
MEANINGS = {
    HOLDS: "our measurement agrees",
    FAILS: "it disagrees, and that changes a conclusion",
    IMMATERIAL: "it disagrees, by the amount shown, and no conclusion changes",
    UNDECIDABLE: "the answer rests on a design that the paper does not give",
    TOO_CLOSE: "the measurement is within its noise of the threshold",
}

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


def excused(verdict: str, excuse: str) -> str:
    """For a claim whose failure would be immaterial, or not decidable."""
    return excuse if verdict == FAILS else verdict

"""A claim, and how a measurement with its uncertainty becomes a verdict."""

from collections.abc import Iterable
from typing import NamedTuple

HOLDS = "holds"
FAILS = "fails"
TOO_CLOSE = "too close to call"

# A Monte Carlo measurement must clear its threshold by this many standard errors.
STANDARD_ERRORS = 2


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

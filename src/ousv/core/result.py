"""What a deterministic pricer returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Reference:
    """A value free of Monte Carlo noise, and an estimate from above of its absolute error.

    `value` is a float, or an mpmath number where digits were asked for. `settings` is ready for JSON.
    """

    value: float
    error: float
    method: str
    settings: dict[str, Any] = field(default_factory=dict, repr=False, hash=False)

    def plus(self, other: "Reference") -> "Reference":
        return replace(self, value=self.value + other.value, error=self.error + other.error)

    def times(self, factor: float) -> "Reference":
        return replace(self, value=factor * self.value, error=abs(factor) * self.error)


def references(values: Iterable[float], errors: Iterable[float], method: str) -> list[Reference]:
    return [
        Reference(float(value), float(error), method) for value, error in zip(values, errors, strict=True)
    ]

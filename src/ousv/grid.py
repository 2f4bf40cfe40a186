"""When the price is observed, and the steps that a scheme takes in between."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class Scheduled(Protocol):
    @property
    def maturity(self) -> float: ...

    @property
    def dates(self) -> int: ...


@dataclass(frozen=True)
class TimeGrid:
    """`dates` equal intervals up to `maturity`, each cut into `substeps` steps (the paper's q)."""

    maturity: float
    dates: int
    substeps: int = 1

    @classmethod
    def of(cls, product: Scheduled, substeps: int | None = None) -> "TimeGrid":
        return cls(product.maturity, product.dates, substeps or 1)

    @property
    def interval(self) -> float:
        return self.maturity / self.dates

    @property
    def steps(self) -> int:
        return self.dates * self.substeps

    @property
    def h(self) -> float:
        return self.maturity / self.steps

    @property
    def times(self) -> NDArray[np.float64]:
        """Time 0 and every date."""
        return self.maturity * (np.arange(self.dates + 1) / self.dates)

"""The one scale on which the replication compares speeds: that of a study's rankings."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ousv.replication.verdicts import above
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Row, Tables, distinct, only, where
from ousv.study.tables.ranking import REFUSED, at_largest, margin, relative_noise, work
from ousv.study.tables.text import listing, rounded

RIVALS = ("ig", "kl", "hilbert")


class Cost(NamedTuple):
    """What a scheme pays for a given accuracy, and the relative standard error of that."""

    label: str
    amount: float
    noise: float


def of_curve(row: Row) -> Cost:
    return Cost(row["curve"], work(row), relative_noise(row))


def of_lineup(row: Row) -> Cost:
    return Cost(row.get("curve", ""), row["rmse"] ** 2 * row["cpu_seconds"], row["noise"])


def of_contest(row: Row) -> Cost:
    if row["verdict"] == REFUSED:
        return Cost(row["scheme"], math.inf, 0.0)
    return Cost(row["scheme"], row["cpu_seconds"], row["noise"])


def least(costs: Iterable[Cost]) -> Cost:
    return min(costs, key=lambda cost: cost.amount)


def most(costs: Iterable[Cost]) -> Cost:
    return max(costs, key=lambda cost: cost.amount)


class Ratio(NamedTuple):
    over: Cost
    under: Cost

    @property
    def value(self) -> float:
        return self.over.amount / self.under.amount

    @property
    def noise(self) -> float:
        return math.hypot(self.over.noise, self.under.noise)

    @property
    def verdict(self) -> str:
        """On the statement that `over` needs more."""
        return above(math.log(self.value), 0, margin(self.noise))

    @property
    def headroom(self) -> float:
        return math.expm1(abs(abs(math.log(self.value)) - margin(self.noise)))

    def against(self, other: "Ratio") -> "Ratio":
        return Ratio(Cost("", self.value, self.noise), Cost("", other.value, other.noise))

    def __str__(self) -> str:
        return f"{self.over.label} needs {self.value:.2f} times the work of {self.under.label}"


def factor(value: float) -> str:
    """Fine enough to tell a tie from a narrow lead."""
    return f"{value:.2f}" if value < 10 else rounded(value)


def by_product(ratios: dict[str, Ratio]) -> str:
    return listing(f"{factor(ratio.value)} ({PRODUCTS_IN_PROSE[kind]})" for kind, ratio in ratios.items())


def lead_in(rows: list[Row], cost: Callable[[Row], Cost]) -> Ratio:
    """Splitting's, over the nearest of the paper's other schemes. A contest has labels in place of keys."""
    rival = least(cost(row) for row in rows if row["scheme"].lower() in RIVALS)
    return Ratio(rival, least(cost(row) for row in rows if row["scheme"].lower() == "splitting"))


def lead_in_figure(tables: Tables, product: str) -> Ratio:
    return lead_in(at_largest(tables, product), of_curve)


def leads_by_dates(tables: Tables, product: str) -> dict[int, Ratio]:
    rows = where(tables["many_dates"], product=product)
    return {dates: lead_in(where(rows, dates=dates), of_contest) for dates in distinct(rows, "dates")}


def among_baselines(tables: Tables, over: str, under: str) -> dict[str, Ratio]:
    """On each product, for two schemes by their keys, at the steps of the paper's figures."""
    return {
        kind: Ratio(
            *(of_lineup(only(tables["baselines"], product=kind, scheme=key)) for key in (over, under))
        )
        for kind in PRODUCTS_IN_PROSE
    }


def tuned(tables: Tables) -> list[Row]:
    """The contest on the paper's own four products."""
    dates = {row["product"]: row["steps"] for row in where(tables["costs"], scheme="ig")}
    return [row for row in tables["many_dates"] if row["dates"] == dates[row["product"]]]


def in_contest(rows: list[Row], over: str, under: str) -> dict[str, Ratio]:
    """On each product, for two schemes by their labels, each at its best steps."""
    return {
        kind: Ratio(*(of_contest(only(rows, product=kind, scheme=label)) for label in (over, under)))
        for kind in distinct(rows, "product")
    }

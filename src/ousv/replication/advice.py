"""Which method to use when, read off the map of winners and the frontier."""

import math
from collections.abc import Iterator

from ousv.replication.ratios import tuned
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Row, Tables, distinct, where
from ousv.study.tables.ranking import contest_cells, leaders
from ousv.study.tables.text import duration, listing, number, rounded

Line = tuple[str, str, str]


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (min(values), max(values))))


def speedups(tables: Tables) -> str:
    """Each with its tolerance, since a speed-up grows as that tightens."""
    return listing(
        f"{rounded(row['speedup'])} ({PRODUCTS_IN_PROSE[row['product']]}, "
        f"to {number(row['tolerance'], '.0e')})"
        for row in tables["speedups"]
        if row["speedup"]
    )


def quadrature_wins(tables: Tables) -> str:
    """The products on which quadrature beats `price(tolerance=)` at the tolerance of its speed-up."""
    timed = [row for row in tables["speedups"] if row["quadrature_seconds"] is not None]
    wins = [row["product"] for row in timed if row["quadrature_seconds"] < row["cpu_seconds"]]
    if len(wins) == len(PRODUCTS_IN_PROSE):
        return "every product"
    return listing(f"the {PRODUCTS_IN_PROSE[product]}" for product in wins)


def safest(need: str, rows: list[Row]) -> Line:
    """The scheme whose worst cell among these is nearest to that cell's least CPU time."""
    worst = {
        label: max(row["relative"] or math.inf for row in where(rows, scheme=label))
        for label in distinct(rows, "scheme")
    }
    choice, cells = min(worst, key=worst.__getitem__), contest_cells(rows)
    steps = _span([row["substeps"] for row in where(rows, scheme=choice)])
    wins = sum(choice in leaders(cell) for cell in cells)
    standing = (
        f"First or tied in {wins} of {len(cells)} cases, and at most {worst[choice]:.2f} times the least"
    )
    why = f"{standing if len(cells) > 1 else 'It needs the least'} CPU time"
    if choice != "Splitting":
        why += f". Splitting needs {'up to ' * (len(cells) > 1)}{worst['Splitting']:.2f} times"
    return need, f"{choice}, q = {steps}", why


def _from_the_map(rows: list[Row]) -> Iterator[Line]:
    mildest = min(distinct(rows, "xi"))
    for dates in distinct(rows, "dates"):
        for is_mild in (True, False):
            part = [row for row in where(rows, dates=dates) if (row["xi"] == mildest) == is_mild]
            if part:
                ranges = (f"{key} {_span(distinct(part, key))}" for key in ("xi", "kappa"))
                yield safest(f"An Asian with {dates} dates, {', '.join(ranges)}", part)


def advice(tables: Tables) -> list[Row]:
    slowest = max(row["cpu_seconds"] for row in where(tables["frontier"], method="quadrature"))
    path_dependent = [row for row in tables["dax"] if row["product"] != "european"]
    lines = [
        (
            "Many digits of a European, Asian, barrier or corridor price",
            "ousv.reference",
            f"No noise, and at most {duration(slowest)} at any tolerance tried. At the tolerances of the "
            f"next row it is faster than our best simulation on {quadrature_wins(tables)}",
        ),
        (
            "A simulated price to a stated accuracy",
            "ousv.price(tolerance=)",
            f"{speedups(tables)} times less CPU than the best of the paper's curves",
        ),
        safest("A European, at the paper's parameters", where(tuned(tables), product="european")),
        *_from_the_map(tables["winners"]),
        safest("Weekly dates, at the parameters of the DAX", path_dependent),
    ]
    return [dict(zip(("need", "use", "why"), line, strict=True)) for line in lines]

"""Which method to use when, with the measurement behind each line."""

import statistics

from ousv.replication.claims.speed import lead_of_splitting
from ousv.replication.tables import papers_own
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Row, Tables
from ousv.study.tables.text import duration, listing, rounded

PATH_DEPENDENT = ("asian", "barrier", "corridor")


def span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys([rounded(min(values)), rounded(max(values))]))


def quadrature_wins(tables: Tables) -> str:
    """The products on which quadrature beats `price(tolerance=)` at the tolerance of its speed-up."""
    timed = [row for row in tables["speedups"] if row["quadrature_seconds"] is not None]
    wins = [row["product"] for row in timed if row["quadrature_seconds"] < row["cpu_seconds"]]
    if len(wins) == len(PRODUCTS_IN_PROSE):
        return "every product"
    return listing(f"the {PRODUCTS_IN_PROSE[product]}" for product in wins)


def gains(tables: Tables, cumulants: int) -> list[float]:
    """Splitting's bias over that of Moments, to which two standard errors are added."""
    return [
        abs(row["splitting"]) / (abs(row[f"bias_{cumulants}"]) + 2 * row[f"stderr_{cumulants}"])
        for row in tables["moments_bias"]
    ]


def trusted_step(tables: Tables) -> str:
    """The largest kappa h up to which every cell at the smallest xi is under the noise."""
    cells = tables["splitting_trust"]
    xi = min(cell["xi"] for cell in cells)
    mild = [cell for cell in cells if cell["xi"] == xi]
    first_failure = min((cell["kappa_h"] for cell in mild if cell["ratio"] > 1), default=float("inf"))
    safe = [cell["kappa_h"] for cell in mild if cell["kappa_h"] < first_failure]
    return f"up to kappa h = {max(safe):.2f} at xi = {xi:g}" if safe else f"nowhere at xi = {xi:g}"


def advice(tables: Tables) -> list[Row]:
    tables = papers_own(tables)
    speedups = tables["speedups"]
    slowest = max(row["cpu_seconds"] for row in tables["frontier"] if row["method"] == "quadrature")
    leads = [lead_of_splitting(tables, product).value for product in PATH_DEPENDENT]
    lines = [
        (
            "Many digits of a European, Asian, barrier or corridor price",
            "ousv.reference",
            f"No noise, and at most {duration(slowest)} at any tolerance tried. At the tolerances of the "
            f"speed-up table it is faster than our best simulation on {quadrature_wins(tables)}",
        ),
        (
            "A simulated price to a stated accuracy",
            "ousv.price(tolerance=)",
            f"{span([row['speedup'] for row in speedups])} times less CPU than the best curve",
        ),
        (
            "Plain Monte Carlo with frequent dates and mild parameters",
            "Splitting",
            f"Its nearest rival in the paper needs {span(leads)} times the work. With one step per date its "
            f"bias stays under the noise of 100,000 paths {trusted_step(tables)}",
        ),
        (
            "Few dates, fast mean reversion or a high vol-of-vol",
            "Moments",
            "The same two normals a step, and in the median case at least "
            f"{rounded(statistics.median(gains(tables, 4)))} times less bias with four cumulants",
        ),
        (
            "One long step, or a check on another scheme",
            "IG or KL",
            "Volatility and its integral are exact at any step; only integrated variance is approximated",
        ),
    ]
    return [dict(zip(("need", "use", "why"), line, strict=True)) for line in lines]

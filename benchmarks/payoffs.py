"""What the best estimator's controls gain on products written as a `Payoff`, and what they cost."""

from functools import partial

import ousv
from benchmarks.contracts import PAYOFFS
from benchmarks.timing import Row, least_seconds
from ousv.products.paper import MODEL


def measure() -> list[Row]:
    rows: list[Row] = []
    for name, (payoff, target) in PAYOFFS.items():
        runs = {
            each: partial(ousv.price, MODEL, payoff, estimator=each, seed=1) for each in ("plain", "best")
        }
        cpu, gain = least_seconds(runs), (runs["plain"]().stderr / runs["best"]().stderr) ** 2
        rows.append((f"{name}: plain variance over best", gain, ">=", target))
        rows.append((f"{name}: best's time over plain", cpu["best"] / cpu["plain"], "", 0))
    return rows

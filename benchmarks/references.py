"""The deterministic pricers against simulation, at the paper's parameters: one thread, warm, CPU time."""

from collections.abc import Callable
from functools import partial

import ousv
from benchmarks.timing import Row, least_seconds
from ousv.paper import MODEL, PRODUCTS

WEEKLY = ("asian", "barrier", "corridor")


def measure() -> list[Row]:
    calls: dict[str, Callable[[], object]] = {
        kind: partial(ousv.reference, MODEL, PRODUCTS[kind], tolerance=1e-8) for kind in WEEKLY
    }
    calls["european"] = partial(ousv.reference, MODEL, PRODUCTS["european"], tolerance=1e-10)
    calls["simulation"] = partial(
        ousv.price,
        MODEL,
        PRODUCTS["asian"],
        scheme=ousv.Splitting(substeps=1),
        paths=10**6,
        estimator="paper",
        threads=1,
        seed=1,
    )
    seconds = least_seconds(calls)
    ratios = [
        (
            f"weekly {kind} to 1e-8, over a million splitting paths",
            seconds[kind] / seconds["simulation"],
            "<=",
            1.0,
        )
        for kind in WEEKLY
    ]
    return [*ratios, ("float64 European to 1e-10, ms", 1e3 * seconds["european"], "<=", 5.0)]

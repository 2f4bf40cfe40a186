"""The deterministic pricers against simulation, at the paper's parameters: one thread, warm, CPU time."""

import time
from collections.abc import Callable
from functools import partial

from threadpoolctl import threadpool_limits

import ousv
from ousv.paper import MODEL, PRODUCTS

WEEKLY = ("asian", "barrier", "corridor")
ROUNDS = 5


def _least_seconds(calls: dict[str, Callable[[], object]]) -> dict[str, float]:
    """The calls take turns, so that a drifting machine slows them alike. The first round also warms up."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(ROUNDS + 1):
        for name, call in calls.items():
            start = time.process_time()
            call()
            seconds[name].append(time.process_time() - start)
    return {name: min(times[1:]) for name, times in seconds.items()}


def measure() -> list[tuple[str, float, str, float]]:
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
    with threadpool_limits(1):
        seconds = _least_seconds(calls)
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

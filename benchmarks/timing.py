"""How the benchmarks time things."""

import sys
import time
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

# (what, measured, "<=" or ">=", target). A row that only informs has "" and 0.
Row = tuple[str, float, str, float]


def peer(name: str) -> Any:
    """Another library, which only the benchmarks need."""
    try:
        return import_module(name)
    except ImportError:
        sys.exit(f"benchmarks: {name} is missing; first run ./run pip install -r benchmarks/requirements.txt")


def least_seconds(
    calls: Mapping[str, Callable[[], object]], rounds: int = 5, clock: Callable[[], float] = time.process_time
) -> dict[str, float]:
    """The calls take turns, so that a drifting machine slows them alike. An extra first round warms up."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds + 1):
        for name, call in calls.items():
            start = clock()
            call()
            seconds[name].append(clock() - start)
    return {name: min(times[1:]) for name, times in seconds.items()}

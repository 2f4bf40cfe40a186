"""Refine a recursion in frequency and in volatility until each has settled, within fixed caps."""

import math
from collections.abc import Callable
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np

from ousv.errors import AccuracyError
from ousv.pricers.filon import EPSILON
from ousv.result import Reference

MAX_WORK = 2e10
"""Of all the passes of one call, up to 252 dates. Counted, not timed; a unit is roughly a nanosecond."""
MAX_WORK_GROWTH = 3
"""With more dates the cap grows in proportion, up to this factor."""
MAX_CELLS = 600_000
"""Volatility nodes times frequencies in one pass. A cell takes up to 400 bytes."""

_TRUNCATION_SHARE = 0.2
# A change between levels measures the coarser level's error, so it already overstates the finer's.
_SAFETY = 4
# Two levels can agree by chance. A gain far beyond the one before it, or beyond this, is not believed.
_BEST_GAIN = 300

Levels = tuple[int, int]


class Pass(NamedTuple):
    """One run of a recursion, costed before it is made."""

    frequencies: int
    nodes: int
    work: float
    run: Callable[[], float]


def tail_probability(tolerance: float, scale: float) -> float:
    """What each of a pricer's cut-offs may lose, if the payoff is at most `scale`."""
    return min(max(tolerance * _TRUNCATION_SHARE / (8 * scale), 1e-18), 1e-6)


def _lower(levels: Levels, axis: int, by: int) -> Levels:
    return (levels[0] - by, levels[1]) if axis == 0 else (levels[0], levels[1] - by)


class _Ladder:
    """The passes made so far."""

    def __init__(self, plan: Callable[[int, int], Pass], dates: int, erratic: bool) -> None:
        self.plan, self.erratic = plan, erratic
        self.max_work = MAX_WORK * min(max(dates / 252, 1), MAX_WORK_GROWTH)
        self.values: dict[Levels, float] = {}
        self.history: list[dict[str, Any]] = []
        self.work = 0.0

    def climb(self, *wanted: Levels) -> str | None:
        """Make the missing passes, or none of them and say which cap is in the way."""
        passes = {levels: self.plan(*levels) for levels in wanted if levels not in self.values}
        for one in passes.values():
            if not one.frequencies * one.nodes <= MAX_CELLS:
                return (
                    f"{one.frequencies:,} frequencies x {one.nodes:,} volatilities exceed the cap on memory"
                )
        self.work += sum(one.work for one in passes.values())
        if not self.work <= self.max_work:
            return "a finer grid would exceed the cap on work"
        for levels, one in passes.items():
            with np.errstate(over="ignore", invalid="ignore"):
                value = self.values[levels] = one.run()
            if not math.isfinite(value):
                return "the recursion overflows"
            self.history.append({"frequencies": one.frequencies, "nodes": one.nodes, "value": value})
        return None

    def error(self, levels: Levels, axis: int) -> float:
        rungs = takewhile(self.values.__contains__, (_lower(levels, axis, by) for by in range(4)))
        changes = [abs(self.values[fine] - self.values[coarse]) for fine, coarse in pairwise(rungs)]
        if self.erratic and axis == 0:
            return _SAFETY * max(changes) if len(changes) == 3 else math.inf
        last, earlier, earliest = (*changes, 0.0, 0.0)[:3]
        gain = min(max(2 * earliest / earlier, 1), _BEST_GAIN) if earlier and earliest else _BEST_GAIN
        return max(_SAFETY * last, earlier / gain)


def refine(
    plan: Callable[[int, int], Pass],
    method: str,
    tolerance: float,
    scale: float,
    dates: int,
    erratic: bool = False,
) -> Reference:
    """`plan(frequency level, volatility level)` must cut its tails at `tail_probability`.

    Where convergence in frequency is `erratic`, four levels in a row must agree.
    """
    rounding = EPSILON * scale * (40 + dates)
    floor = rounding + 8 * scale * tail_probability(tolerance, scale)
    if not floor <= 0.8 * tolerance:
        raise AccuracyError(
            "the tolerance is out of reach in float64: "
            f"rounding allows about {2 * rounding:.1e} at this price level and number of dates"
        )
    allowed = tolerance - floor
    ladder, levels, reached = _Ladder(plan, dates, erratic), (1, 1), "no value was reached"
    while not (obstacle := ladder.climb(levels, _lower(levels, 0, 1), _lower(levels, 1, 1))):
        errors = [ladder.error(levels, axis) for axis in (0, 1)]
        value, error = ladder.values[levels], sum(errors) + floor
        if error <= tolerance:
            last = plan(*levels)
            settings = {"frequencies": last.frequencies, "nodes": last.nodes, "passes": ladder.history}
            return Reference(value, error, method, settings)
        reached = f"reached {value:.12g} +- {error:.1e}"
        # Follow the worse axis alone until it is no longer the worse, then check the other again.
        axis = int(errors[1] > errors[0])
        while errors[axis] > max(allowed - errors[1 - axis], min(allowed / 2, errors[1 - axis])):
            levels = _lower(levels, axis, -1)
            if obstacle := ladder.climb(levels):
                break
            errors[axis] = ladder.error(levels, axis)
            reached = f"reached {ladder.values[levels]:.12g} +- {sum(errors) + floor:.1e}"
            if errors[axis] < errors[1 - axis] / 10:
                break
        if obstacle:
            break
    raise AccuracyError(f"the tolerance is out of reach: {obstacle}; {reached}")

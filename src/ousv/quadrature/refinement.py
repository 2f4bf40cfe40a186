"""Refine a recursion in frequency and in volatility until each has converged, within caps on work and memory.

A grid's error is a damped oscillation in its size, so a coarse grid near a zero of it can agree with a finer
one, and both be wrong. A value is therefore compared with two coarser grids that are out of phase: one a
level coarser on both axes, and one half a level coarser in frequency, on that lattice shifted by a quarter of
a node.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import cycle, takewhile
from typing import NamedTuple

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.quadrature.filon import EPSILON

MAX_WORK = 2e10
"""Of all the passes of one call, up to 252 dates. Counted, not timed; a unit is roughly a nanosecond."""
MAX_WORK_GROWTH = 3
"""With more dates the cap grows in proportion, up to this factor."""
MAX_CELLS = 600_000
"""Volatility nodes times frequencies in one pass. A cell takes up to 400 bytes."""
CUTS = 8
"""A pricer truncates at most this many tails."""

_SHIFT = 0.25
_TRUNCATION_SHARE = 0.2
# A change between levels measures the coarser level's error, so it already overstates the finer's.
_SAFETY = 4
# Two levels can agree by chance. A gain far beyond the one before it, or beyond this, is not believed.
_BEST_GAIN = 300
# Past this part of the cap on work, a call goes on only if the tolerance looks within reach.
_FREE_WORK = 0.02
# Forecasts are optimistic, so as not to refuse what could be done. An error that falls exponentially in the
# grid's size raises its gain to this power at each level, and no level is expected to gain less than that.
_ACCELERATION, _LEAST_GAIN = 1.35, 3

_FREQUENCY, _VOLATILITY = 0, 1


class Levels(NamedTuple):
    frequency: float
    volatility: float
    shift: float = 0.0  # of the lattice, in nodes

    def moved(self, axis: int, by: float) -> "Levels":
        return self._replace(**{self._fields[axis]: self[axis] + by})


class Pass(NamedTuple):
    """One run of a recursion, costed before it is made. Its values share one error, that of the worst."""

    frequencies: int
    nodes: int
    work: float
    run: Callable[[], Array]


class _Obstacle(Exception):
    """What keeps the tolerance out of reach."""


def tail_probability(tolerance: float, scale: float) -> float:
    """What each truncated tail may lose, if the payoff is at most `scale`."""
    return min(max(tolerance * _TRUNCATION_SHARE / (CUTS * scale), 1e-18), 1e-6)


class _Ladder:
    """The passes made so far, and on each axis the change that each level brought."""

    def __init__(self, plan: Callable[[Levels], Pass], dates: int, erratic: bool) -> None:
        self.plan, self.erratic = cache(plan), erratic
        self.work, self.max_work = 0.0, MAX_WORK * min(max(dates / 252, 1), MAX_WORK_GROWTH)
        self.values: dict[Levels, Array] = {}
        self.changes: tuple[dict[float, float], ...] = ({}, {})

    def _afford(self, wanted: list[Levels]) -> None:
        passes = [self.plan(levels) for levels in wanted]
        for one in passes:
            if not one.frequencies * one.nodes <= MAX_CELLS:
                raise _Obstacle(
                    f"{one.frequencies:,} frequencies x {one.nodes:,} volatilities exceed the cap on memory"
                )
        if not self.work + sum(one.work for one in passes) <= self.max_work:
            raise _Obstacle("a finer grid would exceed the cap on work")

    def distance(self, first: Levels, second: Levels) -> float:
        """Between two grids' values. Makes the missing passes, or none of them."""
        self._afford(missing := [levels for levels in (first, second) if levels not in self.values])
        for levels in missing:
            self.work += self.plan(levels).work
            with np.errstate(over="ignore", invalid="ignore"):
                self.values[levels] = np.ravel(self.plan(levels).run())
            if not np.isfinite(self.values[levels]).all():
                raise _Obstacle("the recursion overflows")
        return float(abs(self.values[first] - self.values[second]).max())

    def measure(self, levels: Levels, axis: int) -> None:
        self.changes[axis][levels[axis]] = self.distance(levels.moved(axis, -1), levels)

    def _recent(self, levels: Levels, axis: int) -> list[float]:
        """Up to three changes, the latest first."""
        known = self.changes[axis]
        return [known[level] for level in takewhile(known.__contains__, levels[axis] - np.arange(3))]

    def error(self, levels: Levels, axis: int) -> float:
        changes = self._recent(levels, axis)
        if self.erratic and axis == _FREQUENCY:
            return _SAFETY * max(changes) if len(changes) == 3 else math.inf
        last, earlier, earliest = (*changes, 0.0, 0.0, 0.0)[:3]
        gain = min(max(2 * earliest / earlier, 1), _BEST_GAIN) if earlier and earliest else _BEST_GAIN
        return max(_SAFETY * last, earlier / gain)

    def look_ahead(self, levels: Levels, axis: int, allowed: float, rounding: float) -> None:
        """Give up now if even an optimistic forecast along this axis runs into rounding or a cap."""
        changes = self._recent(levels, axis)
        if len(changes) == 3 and allowed / (2 * _SAFETY) < max(changes) < rounding:
            raise _Obstacle("finer grids differ only by the rounding of float64")
        if self.work < _FREE_WORK * self.max_work or len(changes) < 2 or not changes[0]:
            return
        gain = max((changes[-1] / changes[0]) ** (1 / (len(changes) - 1)), _LEAST_GAIN)
        error, forecast = _SAFETY * changes[0], []
        while error > allowed:
            gain **= _ACCELERATION
            error, levels = error / gain, levels.moved(axis, 1)
            forecast.append(levels)
        self._afford(forecast)

    def described(self, levels: Levels) -> dict[str, int]:
        return {"frequencies": self.plan(levels).frequencies, "nodes": self.plan(levels).nodes}

    def result(self, levels: Levels, index: int, error: float, method: str) -> Reference:
        made = [one for one in self.values if not one.shift]
        passes = [self.described(one) | {"value": self.values[one].item(index)} for one in made]
        settings = self.described(levels) | {"passes": passes}
        return Reference(self.values[levels].item(index), error, method, settings)


def refine(
    plan: Callable[[Levels], Pass],
    method: str,
    tolerance: float,
    scale: float,
    dates: int,
    erratic: bool = False,
) -> list[Reference]:
    """A result for each value that a run gives. Passes must truncate their tails at `tail_probability`.

    Where convergence in frequency is `erratic`, four levels in a row must agree.
    """
    rounding = EPSILON * scale * (40 + dates)
    tails = CUTS * scale * tail_probability(tolerance, scale)
    if not rounding + tails <= 0.8 * tolerance:
        raise AccuracyError(
            "the tolerance is out of reach in float64: "
            f"rounding allows about {2 * rounding:.1e} at this price level and number of dates"
        )
    allowed, ladder, levels = tolerance - tails, _Ladder(plan, dates, erratic), Levels(1, 1)
    values: list[float] = []
    error = None
    # When only the shifted grid disagrees, either axis may be at fault, so they take turns.
    suspects = cycle((_VOLATILITY, _FREQUENCY))
    try:
        while True:
            errors = [ladder.error(levels, axis) for axis in (_FREQUENCY, _VOLATILITY)]
            doubt, coarser = sum(errors), levels.moved(_FREQUENCY, -1)
            if doubt <= allowed or not values:
                doubt = max(doubt, _SAFETY * ladder.distance(levels, coarser.moved(_VOLATILITY, -1)))
                if doubt > allowed:  # Find out which axis is at fault.
                    ladder.measure(levels, _FREQUENCY)
                    ladder.measure(coarser, _VOLATILITY)
                    errors = [ladder.error(levels, axis) for axis in (_FREQUENCY, _VOLATILITY)]
            # The changes between grids hold their rounding too, so it is not counted twice.
            values, error = ladder.values[levels].tolist(), max(doubt, rounding) + tails
            if doubt <= allowed:
                shifted = Levels(levels.frequency - 0.5, levels.volatility - 1, _SHIFT)
                error = max(error, _SAFETY * ladder.distance(levels, shifted) + tails)
            if error <= tolerance:
                # The axes' errors can cancel in a change, so the result claims twice that, if it may.
                # It stays just short of the tolerance, which a caller's sum of errors could round past.
                error = min(2 * error, max(error, (1 - 1e-9) * tolerance))
                return [ladder.result(levels, index, error, method) for index in range(len(values))]
            axis = int(np.argmax(errors)) if sum(errors) > allowed else next(suspects)
            ladder.look_ahead(levels, axis, allowed, rounding)
            levels = levels.moved(axis, 1)
            ladder.measure(levels, axis)
    except _Obstacle as obstacle:
        value = values[0] if len(values) == 1 else None
        reached = f"reached an error of {error:.1e}" if values else "no value was reached"
        reached = reached if value is None else f"reached {value:.12g} +- {error:.1e}"
        message = f"the tolerance is out of reach: {obstacle}; {reached}"
        raise AccuracyError(message, value=value, error=error) from None

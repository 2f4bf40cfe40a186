"""Statistics for controls that were chosen blind, as a `Payoff`'s are. They must never cost the error bar."""

from dataclasses import replace

import numpy as np

from ousv.estimators.contract import Output
from ousv.montecarlo import sums
from ousv.montecarlo.statistics import FEWEST_PATHS, PATHS_PER_CONTROL, Statistics, statistics
from ousv.numerics.arrays import Array

# Kinked controls can spoil Sobol points' gain on a smooth payoff. Errors from 16 scrambles are rough, though,
# and always to take the smaller would understate it.
_CLEARLY_WORSE = 1.5


def _with_first(count: int, output: Output, groups: list[Array], student_factor: float | None) -> Statistics:
    """The other controls get slopes of 0."""
    fewer = replace(output, controls=output.controls[:count])
    found = statistics(fewer, [sums.leading(group, 1 + count) for group in groups], student_factor)
    unused = (0, len(output.controls) - count)
    return found._replace(weights=np.pad(found.weights, [(0, 0), unused]), total=sums.pooled(groups))


def guarded_statistics(output: Output, groups: list[Array], student_factor: float | None) -> Statistics:
    """With as many controls as the paths can fit, or none if what they leave is worse or too rare to measure."""
    if not output.guessed or not output.controls:
        return statistics(output, groups, student_factor)
    plain, paths = _with_first(0, output, groups, student_factor), sum(map(sums.count, groups))
    count = min(len(output.controls), (paths - FEWEST_PATHS) // PATHS_PER_CONTROL)
    if plain.doubt or count < 1:
        return plain
    found = _with_first(count, output, groups, student_factor)
    # Controls may match the payoff on every path drawn, and not on a rarer one. This allows for one such.
    unseen = min(plain.sd / paths, plain.stderr)
    if found.stderr <= unseen:
        return found._replace(stderr=unseen, doubt=None)
    return plain if found.doubt or found.stderr > _CLEARLY_WORSE * plain.stderr else found

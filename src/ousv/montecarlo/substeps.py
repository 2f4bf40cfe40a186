"""The search for the cheapest scheme and number of substeps whose bias fits."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ousv.montecarlo.bias_check import Verdict
from ousv.schemes.contract import Scheme

# The order of convergence is guessed until two tries have measured it, and believed within these bounds.
_FIRST_ORDER, _ORDERS = 3.0, (0.7, 6.0)
_AIM = 0.9
_LARGEST_JUMP, _JUMP_IF_UNUSABLE = 64, 4
_MOST_TRIES = 10


def _next_substeps(tries: list[tuple[int, float]]) -> int:
    substeps, excess = tries[-1]
    if excess == math.inf:
        return _JUMP_IF_UNUSABLE * substeps
    order = _FIRST_ORDER
    if len(tries) > 1 and tries[-2][1] < math.inf:
        measured = math.log(tries[-2][1] / excess) / math.log(substeps / tries[-2][0])
        # Before the steps are short the bias may not fall at all, which says nothing of its order.
        order = min(measured, _ORDERS[1]) if measured > _ORDERS[0] else _FIRST_ORDER
    return math.ceil(substeps * min((excess / _AIM) ** (1 / order), _LARGEST_JUMP))


def cheapest(
    starts: Sequence[Scheme],
    check: Callable[[Scheme], Verdict],
    most: Callable[[Scheme], int],
    cost_per_step: Callable[[Scheme], float] = lambda scheme: scheme.draws,
) -> tuple[Scheme, Verdict]:
    """Each scheme goes up from its own substeps to its `most`. If none fits, the nearest is returned."""
    waiting = [
        (cost_per_step(s) * (s.substeps or 1), index, s.substeps or 1) for index, s in enumerate(starts)
    ]
    heapq.heapify(waiting)
    tries: list[list[tuple[int, float]]] = [[] for _ in starts]
    misses = []
    while waiting:
        _, index, substeps = heapq.heappop(waiting)
        scheme = replace(starts[index], substeps=substeps)
        verdict = check(scheme)
        if verdict.excess <= 1:
            return scheme, verdict
        misses.append((scheme, verdict))
        tries[index].append((substeps, verdict.excess))
        if substeps < most(starts[index]) and len(tries[index]) < _MOST_TRIES:
            substeps = min(_next_substeps(tries[index]), most(starts[index]))
            heapq.heappush(
                waiting, (cost_per_step(replace(scheme, substeps=substeps)) * substeps, index, substeps)
            )
    return min(reversed(misses), key=lambda miss: miss[1].excess)

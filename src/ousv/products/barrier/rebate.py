"""A barrier's rebate: a sum over the dates of the chances of surviving them, by the barrier's own recursion.

It runs backward, so that one pass gives the value or its Greeks.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.products import Barrier
from ousv.products.barrier.pricer import DECIDED, Recursion, barrier_greeks, barrier_values
from ousv.quadrature.filon import EPSILON
from ousv.quadrature.scores import Units
from ousv.quadrature.sinh_grid import SinhGrid
from ousv.quadrature.volatility import AnyLattice
from ousv.transforms.dynamics import Dynamics


def _rebate(dynamics: Dynamics, option: Barrier, tolerance: float, units: Units | None) -> list[Reference]:
    """Its value; or, with `units`, its Greeks in those."""
    model, rebates = dynamics.model, np.array(option.rebates(dynamics.model))
    # A put's recursion carries plain probabilities, in units of its discounted strike.
    size = float(rebates.max()) / (model.discount(option.maturity) * model.spot) or EPSILON
    put = replace(option, right="put", strike=model.spot)
    recursion = Recursion(dynamics, [put], [0.0], tolerance, size * (units.magnification if units else 1))
    watched, gains = recursion.watched, np.diff(rebates)

    def run(lattice: AnyLattice, grid: SinhGrid) -> Array:
        steps, start = lattice.transition(np.multiply(-1j, grid.u)), grid.initial()
        value = np.zeros((*start.shape[:-1], int(lattice.sizes[watched]), grid.count), complex)
        for date in range(watched, 0, -1):
            value = steps.backward(date, value) if date < watched else value
            # A constant has only the frequency 0.
            value[..., 0] += gains[date] * math.pi / grid.weights[0]
            value = grid.restrict_values(value)
        if units:
            return recursion.first_step(units, lattice, grid, steps, value)
        return rebates[1] + grid.expectation(start, steps.backward(0, value)[None, ..., 0, :].conj())

    # The ranges of the price alone may say on which date it hits.
    (lower, upper), lows, highs = recursion.alive, recursion.low[:watched], recursion.high[:watched]
    survived, is_knocked = np.cumprod((lows > lower) & (highs < upper)).sum(), option.is_knocked(model.spot)
    if not (is_knocked or survived == watched or highs[survived] < lower or lows[survived] > upper):
        return recursion.refined(run)
    values = [0.0] * 3 if units else [rebates.item(0 if is_knocked else 1 + survived)]
    return [Reference(value, recursion.tail_error + 4 * EPSILON * value, DECIDED) for value in values]


def rebate_value(dynamics: Dynamics, option: Barrier, tolerance: float) -> Reference:
    return _rebate(dynamics, option, tolerance, None)[0]


def values_with_rebate(dynamics: Dynamics, options: Sequence[Barrier], tolerance: float) -> list[Reference]:
    try:
        by_knock = {option.knock: option for option in options}
        rebates = {knock: rebate_value(dynamics, one, tolerance / 2) for knock, one in by_knock.items()}
        values = barrier_values(dynamics, options, tolerance - max(one.error for one in rebates.values()))
    except AccuracyError as refusal:
        # What it reached is no value of the whole.
        raise type(refusal)(f"for the option or its rebate alone, {refusal}") from None
    return [value.plus(rebates[option.knock]) for option, value in zip(options, values, strict=True)]


def greeks_with_rebate(dynamics: Dynamics, option: Barrier, tolerances: Array) -> list[Reference]:
    units = Units(dynamics, tolerances / 2)
    rebate = units.greeks(_rebate(dynamics, option, 1.0, units))
    return list(map(Reference.plus, barrier_greeks(dynamics, option, tolerances / 2), rebate))

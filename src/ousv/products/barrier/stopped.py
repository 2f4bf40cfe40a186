"""Expectations for the barrier estimator of section 4.3, which follows a scheme only until the hit.

The barrier's recursion goes forward under the scheme. What it removes on each date goes on to maturity under
the model.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.products import Barrier
from ousv.products.barrier.pricer import Recursion
from ousv.quadrature.sinh_grid import SinhGrid
from ousv.quadrature.volatility import AnyLattice
from ousv.transforms.dynamics import Dynamics


def stopped_mean(
    exact: Dynamics, product: Barrier, stops: Sequence[bool] | None, dynamics: Dynamics, tolerance: float
) -> Reference:
    """Of the knock-in. `stops` says for each date before the last whether a path that hits then is stopped.

    With None, of the control: the price at the hit, or else at maturity, carried forward and discounted.
    """
    dates, growths = exact.grid.dates, exact.growths
    if stops is not None and len(stops) != dates - 1:
        raise AccuracyError("the estimator stops paths only on some of the dates")
    priced = replace(product, right="call", strike=exact.model.spot) if stops is None else product
    recursion = Recursion(dynamics, [priced], [0.0], tolerance)

    def run(lattice: AnyLattice, grid: SinhGrid) -> Array:
        transition = lattice.transition(z := recursion.tilt + 1j * grid.u)
        density = transition.forward(0, grid.initial()[..., None, :])
        stopped, running = np.zeros_like(grid.initial()), np.zeros_like(density)
        for date in range(1, dates):
            alive = grid.restrict(density)
            if stops is None or stops[date - 1]:
                onward = exact.step(z, dates - date, date).log_mgf(lattice.nodes(date)[:, None])
                onward -= recursion.tilt * (growths[-1] - growths[date])
                stopped += ((density - alive) * np.exp(onward)).sum(axis=-2)
            else:
                running += density - alive
            density = transition.forward(date, alive)
            running = transition.forward(date, running) if running.any() else np.zeros_like(density)
        unhit = density.sum(axis=-2)
        everyone = stopped + running.sum(axis=-2) + unhit
        if stops is None:
            return recursion.units * everyone[..., 0].real.sum()
        paid = grid.expectation(everyone, recursion.payoffs(grid, survivors_only=False))
        return paid - grid.expectation(unhit, recursion.payoffs(grid, survivors_only=True))

    return recursion.refined(run)[0]

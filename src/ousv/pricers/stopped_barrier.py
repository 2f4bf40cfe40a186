"""Expectations for the barrier estimator of section 4.3, which follows a scheme only until the hit.

The barrier's recursion goes forward under the scheme. What it removes on each date goes on to maturity under
the model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ousv.pricers.barrier import METHOD, Recursion
from ousv.pricers.lattice import AnyLattice, join, split
from ousv.pricers.refinement import refine
from ousv.pricers.sinh_grid import SinhGrid
from ousv.products import Barrier
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics


class _Stopped(Recursion):
    def __init__(
        self, exact: Dynamics, dynamics: Dynamics, product: Barrier, stops: Sequence[bool], tolerance: float
    ) -> None:
        super().__init__(dynamics, product, 0.0, tolerance)
        self.exact, self.stops, self.tolerance = exact, stops, tolerance

    def final_transforms(self, lattice: AnyLattice, grid: SinhGrid) -> tuple[Any, Any]:
        """Of the paths that hit before maturity, and of the rest."""
        z, dates = self.tilt + 1j * grid.u, self.product.dates
        transition = lattice.transition(z, -self.growth)
        density = transition.forward(0, split(grid.wave(self.start)[None]))
        stopped, running = np.zeros_like(z), np.zeros_like(density)
        for date in range(1, dates):
            alive = grid.restrict(density, self.side)
            if self.stops[date - 1]:
                onward = self.exact.step(z, dates - date).log_mgf(lattice.nodes(date)[:, None])
                stopped += (join(density - alive) * np.exp(onward - self.growth * (dates - date))).sum(axis=0)
            else:
                running += density - alive
            density = transition.forward(date, alive)
            running = transition.forward(date, running) if running.any() else np.zeros_like(density)
        return stopped + join(running.sum(axis=0)), join(density.sum(axis=0))

    def value(self) -> Reference:
        return refine(self.plan, METHOD, self.tolerance, self.scale, self.product.dates, self.is_erratic())


class _KnockIn(_Stopped):
    def _run(self, lattice: AnyLattice, grid: SinhGrid) -> float:
        hit, rest = self.final_transforms(lattice, grid)
        payoff = (self.log_strike, self.product.sign)
        paid = grid.expected_payoff(hit + rest, *self.paying, *payoff)
        return self.scale * (paid - grid.expected_payoff(rest, *self.paying_alive, *payoff))


class _Forward(_Stopped):
    def _run(self, lattice: AnyLattice, grid: SinhGrid) -> float:
        hit, rest = self.final_transforms(lattice, grid)
        return self.scale * float((hit + rest)[0].real)


def stopped_knock_in(
    exact: Dynamics, dynamics: Dynamics, product: Barrier, stops: Sequence[bool], tolerance: float
) -> Reference:
    """`stops` says for each date before the last whether a path that hits then is valued by the model."""
    return _KnockIn(exact, dynamics, product, stops, tolerance).value()


def stopped_forward(exact: Dynamics, dynamics: Dynamics, product: Barrier, tolerance: float) -> Reference:
    """The mean of the control: the price at the hit, or else at maturity, carried forward and discounted."""
    in_shares = replace(product, right="call", strike=product.barrier)
    return _Forward(exact, dynamics, in_shares, [True] * product.dates, tolerance).value()

"""Chooses how a recursion integrates over volatility, and refines that along with its frequencies."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple, Protocol, TypeVar

from ousv.core.errors import AccuracyError
from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.quadrature.dense_lattice import CollocatedLattice, HermiteLattice, hermite_weight
from ousv.quadrature.graded_lattice import GradedLattice
from ousv.quadrature.lattice import TrapezoidLattice
from ousv.quadrature.refinement import Levels, Pass, refine, tail_probability
from ousv.transforms.collocation import Collocation
from ousv.transforms.dynamics import Dynamics

AnyLattice = TrapezoidLattice | GradedLattice | HermiteLattice | CollocatedLattice

# Each level has this many times the nodes of the one before.
_GROWTH = 1.25
# The rest are first guesses, which only save passes.
# The coarsest trapezoid rule may err by this many times what a truncated tail loses. Below the least density,
# errors stop falling steadily.
_ALIASING_SHARE = 100
_LEAST_DENSITY, _MOST_DENSITY = 0.9, 1.25
# Bounds on sqrt(1 - rho^2). Above the first, aliasing is too weak to need a finer lattice. Below the second,
# filtering out what a lattice cannot resolve converges faster than resolving it.
_WIDEST, _NARROWEST = 0.88, 0.25
# A graded lattice's cost is the square of its nodes, so they grow as this power of a level's.
_GRADED_PACE = 0.8
_FEWEST_HERMITE_NODES = 5
# The digits that a graded lattice gets with next to no nodes.
_FREE_DIGITS = 3.5


class Roughness(NamedTuple):
    """How fast a contract's value varies with volatility."""

    sharp: bool  # whether the recursion resolves single returns, which correlation ties to volatility's moves
    hermite_nodes: float  # for each digit that a truncated tail keeps, measured on the paper's contracts
    graded_density: float  # for each digit past the free ones, measured on daily contracts at market fits
    core: float  # as in `GradedLattice`
    erratic: bool = False  # as in `refine`


SMOOTH = Roughness(False, 0.95, 0.92, 10)
ABSORBED = Roughness(True, 1.15, 0.64, 2.5)
"""Paths are stopped at a level where the payoff is zero."""
DISCONTINUOUS = Roughness(True, 1.15, 0.9, 2.5)
"""Paths are stopped at a level where it is not."""


class FrequencyGrid(Protocol):
    count: int

    def work(self, lattice: AnyLattice) -> float: ...


Grid = TypeVar("Grid", bound=FrequencyGrid)


def refine_recursion(
    grid_at: Callable[[float], Grid],
    run: Callable[[AnyLattice, Grid], Array],
    dynamics: Dynamics,
    method: str,
    tolerance: float,
    scale: float,
    tilt: float = 0.0,
    roughness: Roughness = SMOOTH,
) -> list[Reference]:
    """By polynomials in volatility where they serve, and else by the trapezoid rule.

    grid_at: the frequencies at a level of refinement, which may be a half.
    tilt: paths have the weight S^tilt.
    The rest is as for `refine`.
    """
    loss, dates, grid_at = tail_probability(tolerance, scale), dynamics.grid.dates, cache(grid_at)
    digits = -math.log10(loss)
    # Given the price's move, volatility's is narrower by this factor.
    narrowing = math.sqrt(1 - dynamics.model.rho**2) if roughness.sharp else 1.0
    finer = max(_WIDEST / max(narrowing, _NARROWEST), 1)

    def trapezoid(growth: float, shift: float) -> TrapezoidLattice:
        # The rule errs by exp(-2 pi^2 density^2) on a normal density.
        density = math.sqrt(math.log(dates / (_ALIASING_SHARE * loss)) / 2) / math.pi
        density = min(max(density, _LEAST_DENSITY), _MOST_DENSITY) * finer * growth
        return TrapezoidLattice(dynamics, tilt, density, loss, narrowing < _NARROWEST, shift)

    def graded(growth: float, shift: float) -> GradedLattice:
        # Polynomials cannot be shifted, but a few more fall elsewhere against the value's features.
        more = (growth * _GROWTH**shift) ** _GRADED_PACE
        density = roughness.graded_density * (digits - _FREE_DIGITS)
        return GradedLattice(trapezoid(math.sqrt(growth / finer), shift), roughness.core, density, more)

    def hermite(centre: float, deviation: float, growth: float, shift: float) -> HermiteLattice:
        first = max(digits * roughness.hermite_nodes, _FEWEST_HERMITE_NODES)
        return HermiteLattice(dynamics, centre, deviation, round(first * growth), shift)

    def collocated(scheme: Collocation, growth: float, shift: float) -> CollocatedLattice:
        # Chebyshev nodes cannot be shifted, but half a level fewer fall elsewhere against a step's kinks.
        fewer = _GROWTH ** (2 * shift * scheme.may_kink)
        return CollocatedLattice(scheme, _MOST_DENSITY * finer * growth / fewer)

    def refined(lattice_at: Callable[[float, float], AnyLattice], rule: str) -> list[Reference]:
        def plan(levels: Levels) -> Pass:
            grid, lattice = grid_at(levels.frequency), lattice_at(_GROWTH**levels.volatility, levels.shift)
            work = grid.work(lattice)
            work = work if work <= dynamics.most_work else math.inf
            return Pass(grid.count, int(lattice.sizes.max()), work, partial(run, lattice, grid))

        return refine(plan, f"{method}, {rule} in volatility", tolerance, scale, dates, roughness.erratic)

    if isinstance(dynamics, Collocation):
        return refined(partial(collocated, dynamics), "Chebyshev polynomials")
    with suppress(AccuracyError):
        if weight := hermite_weight(dynamics, tilt):
            return refined(partial(hermite, *weight), "Hermite polynomials")
    with suppress(AccuracyError):
        plain, cost = trapezoid(1, 0), grid_at(0).work
        # A sharp recursion tends to refine the trapezoid rule further than it does the graded lattice.
        allowance = 1.5 if roughness.sharp else 1.0
        if not (plain.frozen or plain.filtered) and cost(graded(1, 0)) < allowance * cost(plain):
            return refined(graded, "graded polynomials")
    return refined(trapezoid, "trapezoid rule")

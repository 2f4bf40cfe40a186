"""The trapezoid rule over volatility, which carries a Fourier transform from one date to the next.

Nodes are sigma0 + (i + shift) * spacing, but for date 0, whose one node is sigma0. Each date keeps only the
nodes that volatility can have reached, each node only its neighbours within a few one-step deviations, and
only the frequencies that survive a step from it.
Transforms are held as real arrays of shape (nodes, 2, frequencies): real parts, then imaginary.
"""

import math
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from ousv.errors import AccuracyError
from ousv.numerics.arrays import Array
from ousv.numerics.jit import kernel
from ousv.pricers.refinement import SHIFT
from ousv.transforms.collocation import Collocation
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import StepLaw, envelope

# A step of volatility smaller than this, relative to its level, is lost in the rounding of a node.
_FROZEN = 1e-14
_TINY_EXPONENT = -300.0
# About half a level coarser.
_OUT_OF_PHASE = 0.89
# The coarsest lattice may err by this many times what a cut-off loses. On the paper's contracts, that
# keeps its change under a tenth of the tolerance. Below the least density, errors stop falling steadily.
_ALIASING_SHARE = 100
_LEAST_FIRST_DENSITY, _MOST_FIRST_DENSITY = 0.9, 1.25
# The centre and width of a fade, in half turns of the kernel from node to node. It is 8 widths from no turn,
# where it must be 1 to rounding, and 6 from a whole turn, which the lattice would take for none.
_FADE_CENTRE, _FADE_WIDTH = 1.15, 0.14


def split(values: Any) -> Array:
    return np.stack([values.real, values.imag], axis=-2)


def join(parts: Array) -> Any:
    values = np.empty(parts[..., 0, :].shape, complex)
    values.real, values.imag = parts[..., 0, :], parts[..., 1, :]
    return values


@kernel
def _sweep(
    seeds: Array, shrink: Array, centres: Any, widths: Any, band: int, starts: Array, ends: Array, back: bool
) -> None:
    """Add the kernel times `ends` to `starts` if `back`, else its transpose times `starts` to `ends`.

    A row of the kernel is a complex Gaussian, so walking outward from its centre takes two multiplications
    an entry. That beats reading a stored matrix, which would not fit in memory on fine lattices anyway.
    """
    walk = np.empty((4, shrink.shape[1]))
    g_re, g_im, r_re, r_im = walk[0], walk[1], walk[2], walk[3]
    q_re, q_im = shrink[0], shrink[1]
    for i in range(len(starts)):
        width = widths[i]
        for side in range(2):
            for row in range(4):
                seed = seeds[i, 4 * side + row]
                for k in range(width):
                    walk[row, k] = seed[k]
            for offset in range(side, band + 1):
                j = centres[i] + (1 - 2 * side) * offset
                if 0 <= j < len(ends):
                    source, target = (ends[j], starts[i]) if back else (starts[i], ends[j])
                    s_re, s_im, t_re, t_im = source[0], source[1], target[0], target[1]
                    for k in range(width):
                        a, b, c, d = g_re[k], g_im[k], s_re[k], s_im[k]
                        t_re[k] += a * c - b * d
                        t_im[k] += a * d + b * c
                for k in range(width):
                    a, b, c, d, e, f = g_re[k], g_im[k], r_re[k], r_im[k], q_re[k], q_im[k]
                    g_re[k], g_im[k] = a * c - b * d, a * d + b * c
                    r_re[k], r_im[k] = c * e - d * f, c * f + d * e


class Lattice:
    """The nodes of dates 0..M, `density` to a one-step deviation, under the weight S^tilt.

    Paths that leave them have about the probability `loss` in all. If the lattice `fades`, it drops the waves
    that turn too fast between its nodes. Left in, they would pass for slow ones; in truth they cancel.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        tilt: float,
        density: float,
        loss: float,
        fades: bool = False,
        shift: float = 0,
    ) -> None:
        self.dynamics, self.fades, dates = dynamics, fades, dynamics.grid.dates
        self.shifted = partial(Lattice, dynamics, tilt, density, loss, fades, SHIFT)
        self.origin = dynamics.model.sigma0
        self.negligible = math.log(loss / dates) - 2
        laws = dynamics.real_step(tilt, np.arange(1, dates + 1))
        if not (laws.nu2 < 1e100).all():
            raise AccuracyError("volatility outgrows any grid, as kappa < rho * xi; no value was reached")
        self.one_step = laws.take(0)
        self.means = np.append(self.origin, laws.mean(self.origin))
        self.deviations = np.sqrt(np.append(0, laws.nu2))
        self.frozen = self.deviations[1] <= _FROZEN * abs(self.means).max()
        reach = -NormalDist().inv_cdf(loss / (2 * dates))
        self.spacing = float(self.deviations[1] / density)
        self.band = math.ceil(reach * density)
        if self.frozen:
            self.first, self.sizes = np.zeros(dates + 1), np.ones(dates + 1)
        else:
            self.origin += shift * self.spacing
            self.first = np.floor((self.means - reach * self.deviations - self.origin) / self.spacing)
            last = np.ceil((self.means + reach * self.deviations - self.origin) / self.spacing)
            self.sizes = last - self.first + 1
            self.first[0], self.sizes[0] = -shift, 1

    def nodes(self, date: int) -> Array:
        if self.frozen:
            return self.means[date : date + 1]
        return self.origin + self.spacing * (self.first[date] + np.arange(self.sizes[date]))

    def transition(self, z: Any, log_scale: float = 0.0) -> "Transition":
        """One interval's kernel at z, times exp(log_scale)."""
        step = self.dynamics.step(z)
        return Transition(self, step._replace(A=step.A + log_scale))

    def spans(self) -> list[tuple[float, float]]:
        """For each date, a range of nodes that holds its own and is shared with as many dates as will fit."""
        room = 1.5 * self.sizes.max()
        (start, *firsts), (_, *sizes) = self.first.tolist(), self.sizes.tolist()
        spans = [(start, start + 1)]
        low, high, count = firsts[0], firsts[0], 0
        for first, size in zip(firsts, sizes, strict=True):
            if max(high, first + size) - min(low, first) > room:
                spans += [(low, high)] * count
                low, high, count = first, first + size, 0
            low, high, count = min(low, first), max(high, first + size), count + 1
        return spans + [(low, high)] * count

    def work(self, frequencies: float, per_cell: float) -> float:
        """Roughly nanoseconds, given the caller's own cost per node, frequency and date."""
        if self.frozen:
            return len(self.sizes) * (frequencies * (100 + per_cell) + 1e5)
        seeded = sum(high - low for low, high in set(self.spans()))
        swept = self.sizes.sum() * (self.band + per_cell)
        work = float(frequencies * (swept + 200 * seeded) + 1e5 * len(self.sizes))
        return work if work <= self.dynamics.most_work else math.inf


class Transition:
    """One interval's kernel on a lattice, at the z of `step`."""

    def __init__(self, lattice: Lattice, step: StepLaw) -> None:
        self.lattice, self.step = lattice, step
        self.spans = lattice.spans()
        self.span = (0.0, 0.0)

    def _seed(self, low: float, high: float) -> None:
        """Each row's first entry and first ratio, for the walks up and down from its centre."""
        lattice, step, dv = self.lattice, self.step, self.lattice.spacing
        v = lattice.origin + dv * np.arange(low, high)[:, None]
        centres = np.rint((lattice.one_step.mean(v) - lattice.origin) / dv)
        alive = envelope(step).log_mgf(v) > lattice.negligible
        self.centres = centres[:, 0].astype(np.int64)

        miss = (lattice.origin + dv * centres - step.mean(v)) / dv
        curvature = dv**2 / step.nu2
        middle = step.log_mgf(v) + 0.5 * (np.log(curvature / (2 * math.pi)) - curvature * miss**2)
        if lattice.fades:
            fade = log_ndtr((_FADE_CENTRE - abs((curvature * miss).imag) / math.pi) / _FADE_WIDTH)
            middle += fade
            alive &= fade > lattice.negligible
        self.widths = (alive * np.arange(1, alive.shape[1] + 1)).max(axis=1)
        alive &= middle.real > _TINY_EXPONENT
        self.seeds = np.zeros((len(v), 8, alive.shape[1]))
        exponents = (middle, -curvature * (miss + 0.5), middle + curvature * (miss - 0.5))
        for row, exponent in enumerate((*exponents, curvature * (miss - 1.5))):
            value = np.exp(exponent, out=np.zeros_like(exponent), where=alive)
            self.seeds[:, 2 * row], self.seeds[:, 2 * row + 1] = value.real, value.imag
        self.shrink = split(np.exp(-curvature))
        self.span = (low, high)

    def _apply(self, date: int, given: Array, back: bool) -> Array:
        lattice = self.lattice
        if lattice.frozen:
            return split(join(given) * np.exp(self.step.log_mgf(lattice.means[date])))
        if self.span != self.spans[date]:
            self._seed(*self.spans[date])
        first = int(lattice.first[date] - self.span[0])
        rows = slice(first, first + int(lattice.sizes[date]))
        result = np.zeros((int(lattice.sizes[date if back else date + 1]), *given.shape[1:]))
        centres = self.centres[rows] - int(lattice.first[date + 1])
        starts, ends = (result, given) if back else (given, result)
        _sweep(self.seeds[rows], self.shrink, centres, self.widths[rows], lattice.band, starts, ends, back)
        return result

    def backward(self, date: int, later: Array) -> Array:
        """From a conditional expectation on the nodes of `date + 1` to one on those of `date`."""
        return self._apply(date, later, True)

    def forward(self, date: int, earlier: Array) -> Array:
        """From masses on the nodes of `date` to masses on those of `date + 1`."""
        return self._apply(date, earlier, False)


class DenseLattice:
    """The same services from collocation's nodes, which all dates share."""

    def __init__(self, dynamics: Collocation, density: float) -> None:
        self.dynamics = replace(dynamics, density=density)
        self.sizes = np.append(1, np.full(dynamics.grid.dates, len(self.dynamics.nodes)))

    def nodes(self, date: int) -> Array:
        return self.dynamics.nodes[: self.sizes[date]]

    def shifted(self) -> "DenseLattice":
        """Chebyshev nodes have no phase to shift, but fewer points fall elsewhere against a step's kinks."""
        fewer = self.dynamics.density * _OUT_OF_PHASE
        return DenseLattice(self.dynamics, fewer) if self.dynamics.may_kink else self

    def work(self, frequencies: float, per_cell: float) -> float:
        work = self.dynamics.work(frequencies) + frequencies * self.sizes.sum() * (self.sizes[-1] + per_cell)
        return work if work <= self.dynamics.most_work else math.inf

    def transition(self, z: Any, log_scale: float = 0.0) -> "DenseTransition":
        return DenseTransition(self.dynamics.matrices(z) * math.exp(log_scale))


class DenseTransition:
    def __init__(self, matrices: Any) -> None:
        self.matrices = matrices

    def backward(self, date: int, later: Array) -> Array:
        return split((self.matrices[:, : None if date else 1] @ join(later).T[:, :, None])[:, :, 0].T)

    def forward(self, date: int, earlier: Array) -> Array:
        return split((join(earlier).T[:, None] @ self.matrices[:, : len(earlier)])[:, 0].T)


AnyLattice = Lattice | DenseLattice


def first_density(dynamics: Dynamics, loss: float) -> float:
    """A first guess, which only saves passes. The rule errs by exp(-2 pi^2 density^2) on a normal density."""
    if isinstance(dynamics, Collocation):
        return _MOST_FIRST_DENSITY
    exponent = math.log(dynamics.grid.dates / (_ALIASING_SHARE * loss))
    return min(max(math.sqrt(exponent / 2) / math.pi, _LEAST_FIRST_DENSITY), _MOST_FIRST_DENSITY)


def lattice_for(
    dynamics: Dynamics, tilt: float, density: float, loss: float, fades: bool = False
) -> AnyLattice:
    if isinstance(dynamics, Collocation):
        return DenseLattice(dynamics, density)
    return Lattice(dynamics, tilt, density, loss, fades)

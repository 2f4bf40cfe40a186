"""Zeng et al.'s scheme (section 2.3): exact volatility, and the return from a table of quantiles.

The paper describes no layout. This one stores only the departure from normality, k(v, Z0, z), so that
return = mean + sd (z + k). Outside the table only the arguments of k are clamped.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr, ndtri

from ousv.core import checks, limits
from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray, Singles
from ousv.numerics.elementary import positive_part, where
from ousv.numerics.intrinsics import multilinear
from ousv.numerics.jit import kernel, routine
from ousv.numerics.streams import Source
from ousv.numerics.tracing import rowwise
from ousv.schemes.contract import Scheme, Stepper, traced_walk
from ousv.transforms.bridge import mean_square, volatility_range
from ousv.transforms.cumulants import StepCumulants, step_cumulants
from ousv.transforms.riccati import psi

_NORMAL_RANGE = 5.0
_VOLATILITY_SDS = 6.0
# nu is xi sqrt(h) over the root mean square volatility.
# Below this, the return is normal to within the rounding of Psi.
_SMALLEST_NU = 1e-4
# Below this a step is so near normal that a smaller table serves.
_SHORT_STEP_NU = 0.1
# A table of the most nodes allowed takes 32 MB, and a grid may hold this many.
_LARGEST_TABLES = 6
# The scaled grid's spacing times the return's sd. The CDF then holds within 2 pi / 0.15 / 2 = 21 sd.
_SCALED_SPACING = 0.15
_NEGLIGIBLE = 1e-12
# Where the CDF is scanned, in standard deviations from the mean.
_SCAN = 2 * np.sinh(np.linspace(-3, 3, 2049))


class Axis(NamedTuple):
    low: float
    inverse_spacing: float
    last: float  # just short of the last node's index
    stride: float


class HilbertCoefficients(NamedTuple):
    cumulants: StepCumulants
    v: Axis
    z0: Axis
    z: Axis
    table: Singles  # each cell's eight trilinear coefficients, together


# Rows of a step's work.
_Z0, _Z, _EXCESS, _ALONG_V, _ALONG_Z0, _ALONG_Z = range(6)


def _locate(axis: Axis, x: Array, within: Array) -> Array:
    """The offset of x's cell in the table. Leaves its position `within` the cell."""
    position = (x - axis.low) * axis.inverse_spacing
    # Unlike `clamp`, this sends NaN to the first cell, since the lookup checks no bounds.
    position = where(position > 0.0, position, 0.0)
    position = where(position < axis.last, position, axis.last)
    cell = np.floor(position)
    within[:] = position - cell
    return cell * axis.stride


@rowwise
def _find_cells(v: Array, work: Array, c: HilbertCoefficients) -> None:
    offset = _locate(c.v, v, work[_ALONG_V]) + _locate(c.z0, work[_Z0], work[_ALONG_Z0])
    work[_EXCESS] = offset + _locate(c.z, work[_Z], work[_ALONG_Z])


@routine
def _look_up(c: HilbertCoefficients, v: Array, work: Array, _: Source) -> None:
    _find_cells(v, work, c)
    # The lookup cannot vectorise across paths, so its loop does nothing else.
    table, excess = c.table, work[_EXCESS]
    along_v, along_z0, along_z = work[_ALONG_V], work[_ALONG_Z0], work[_ALONG_Z]
    for i in range(v.size):
        excess[i] = multilinear(table, np.int64(excess[i]), (along_v[i], along_z0[i], along_z[i]))


def _step(c: HilbertCoefficients, v: Array, work: Array) -> tuple[Array, Array]:
    w, p, e, mean = c.cumulants.endpoint(v, work[_Z0])
    return w, mean + np.sqrt(positive_part(c.cumulants.second.at(p, e))) * (work[_Z] + work[_EXCESS])


_walk = traced_walk(_step, 2, _look_up)


def _refusal(reason: str) -> ValueError:
    return ValueError(f"the Hilbert table cannot serve this model: {reason}; use scheme='kl'")


def _transform(model: Model, h: float, v: float, w: float, terms: int | None, spacing: float) -> ComplexArray:
    """Psi at (j - 1/2) spacing, for `terms` values of j or else until it is negligible."""
    count = terms or 128
    while True:
        values = psi(model, h, (np.arange(count) + 0.5) * spacing, v, w)
        if not np.isfinite(values).all():
            raise _refusal("its characteristic function overflows")
        if terms:
            return values
        if abs(values[-1]) < _NEGLIGIBLE:
            return values[: np.flatnonzero(abs(values) >= _NEGLIGIBLE).max(initial=0) + 1]
        if count >= limits.HILBERT_TERMS:
            raise _refusal(f"its characteristic function needs more than {count:,} terms")
        count *= 2


@kernel
def _power_series(coefficients: ComplexArray, cos: Array, sin: Array, re: Array, im: Array) -> None:
    """Horner's rule at the points cos + i sin."""
    for j in range(coefficients.size - 1, -1, -1):
        term = coefficients[j]
        for i in range(re.size):
            x, y = re[i], im[i]
            re[i] = x * cos[i] - y * sin[i] + term.real
            im[i] = x * sin[i] + y * cos[i] + term.imag


@lru_cache(maxsize=1)
def _scanned_waves(frequency: float) -> tuple[Array, ...]:
    """The cosine and sine of -frequency _SCAN, and then of half of that."""
    cos, sin = np.cos(-frequency / 2 * _SCAN), np.sin(-frequency / 2 * _SCAN)
    return cos * cos - sin * sin, 2 * sin * cos, cos, sin


def _standardised(departures: Array, z: Array) -> Array:
    """Shift and scale, so that z plus the interpolated departure has mean 0 and variance 1 exactly.

    Linear interpolation alone misses both by the spacing squared, which would be most of the scheme's bias.
    """
    nodes, weights = leggauss(4)
    fraction, spacing = (nodes[:, None] + 1) / 2, z[1] - z[0]
    points = z[:-1] + spacing * fraction
    mass = np.exp(-(points**2) / 2) * weights[:, None] * spacing / math.sqrt(8 * math.pi)
    k = departures[:, None, :-1] + np.diff(departures)[:, None] * fraction
    mean = (k * mass).sum(axis=(-2, -1))[..., None]
    variance = 1 + (k * (2 * points + k) * mass).sum(axis=(-2, -1))[..., None] - mean**2
    return (z + departures - mean) / np.sqrt(variance) - z


def _nu(model: Model, h: float, steps: int) -> float:
    return model.xi * math.sqrt(h / (mean_square(model, h * steps) + 1e-300))


def _cells(table: Array) -> Array:
    """Values at the nodes become each cell's first value and its differences along (v, Z0, z)."""
    cells = table if len(table) > 1 else table.repeat(2, axis=0)
    for axis in range(3):
        cells = np.stack([np.delete(cells, -1, axis), np.diff(cells, axis=axis)], axis=-1)
    return cells


def _axis(nodes: Array, stride: int) -> Axis:
    if nodes[0] == nodes[-1]:
        return Axis(0.0, 0.0, 0.0, 0.0)
    cells = nodes.size - 1
    return Axis(float(nodes[0]), float(cells / (nodes[-1] - nodes[0])), cells - 1e-9, float(stride))


@dataclass(frozen=True, kw_only=True)
class Hilbert(Scheme):
    """Two normals and one table lookup a step.

    The frequency grid scales with the return's standard deviation unless `terms` and `spacing` fix it; the
    paper's is `terms=2048, spacing=0.1`. `nodes` sets the table's size along (v, Z0, z).
    """

    name = "hilbert"
    conditional = False

    terms: int | None = None
    spacing: float | None = None
    nodes: tuple[int, int, int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.terms is None) != (self.spacing is None):
            raise ValueError(f"give terms and spacing together, got {self.terms} and {self.spacing}")
        if self.terms is not None and self.spacing is not None:
            terms = checks.whole("terms", self.terms, 1, limits.HILBERT_TERMS)
            checks.store(self, terms=terms, spacing=checks.positive("spacing", self.spacing))
        if self.nodes is not None:
            if not isinstance(self.nodes, tuple | list) or len(self.nodes) != 3:
                raise ValueError(f"nodes must be three whole numbers, got {self.nodes!r}")
            nodes = tuple(checks.whole("nodes", count, 2, limits.HILBERT_NODES) for count in self.nodes)
            checks.whole("the product of nodes", math.prod(nodes), 8, limits.HILBERT_NODES)
            checks.whole("the product of the first two nodes", nodes[0] * nodes[1], 4, self._most_inversions)
            checks.store(self, nodes=nodes)

    def _check_fixed_grid(self, model: Model, h: float, steps: int) -> None:
        if self.terms is not None and self.spacing is not None:
            sd = math.sqrt(mean_square(model, h * steps) * h)
            if self.terms * self.spacing * sd < 4 or self.spacing * sd > 0.3:
                grid = f"{self.terms} terms at spacing {self.spacing:g}"
                raise _refusal(f"{grid} do not resolve a return of sd {sd:.2g} (omit both to scale them)")

    @property
    def most_lengths(self) -> int:
        """The caps on one table of the user's size hold for all of them together."""
        if self.nodes is None:
            return limits.TABLED_LENGTHS
        affordable = self._most_inversions // (self.nodes[0] * self.nodes[1])
        storable = limits.HILBERT_NODES * _LARGEST_TABLES // math.prod(self.nodes)
        return min(limits.TABLED_LENGTHS, affordable, storable)

    @property
    def _most_inversions(self) -> int:
        return min(limits.HILBERT_INVERSIONS, limits.HILBERT_TERMS_IN_ALL // (self.terms or 1))

    def has_kinks(self, model: Model, grid: TimeGrid) -> bool:
        h = grid.step_lengths[-1]
        return self.nodes is not None or _nu(model, h, round(grid.maturity / h)) >= _SHORT_STEP_NU

    def scanned_cdf(self, model: Model, h: float, step: StepCumulants, v: float, z0: float) -> Array:
        """F(x) = 1/2 - sum Im(exp(-i u_j x) Psi(u_j)) / (pi (j - 1/2)), on _SCAN, from v by z0."""
        w, p, e, mean = step.endpoint(v, z0)
        sd = math.sqrt(max(step.second.at(p, e), 0.0))
        if sd < 1e-7 * abs(mean) or sd == 0:
            raise _refusal("the return is all but certain once the volatility is known")
        spacing = self.spacing or _SCALED_SPACING / sd
        values = _transform(model, h, v, w, self.terms, spacing)
        j = np.arange(values.size) + 0.5
        cos, sin, half_cos, half_sin = _scanned_waves(spacing * sd if self.spacing else _SCALED_SPACING)
        re, im = np.zeros((2, _SCAN.size))
        _power_series(values * np.exp(-1j * spacing * mean * j) / j, cos, sin, re, im)
        return 0.5 - (re * half_sin + im * half_cos) / math.pi

    def quantiles(self, model: Model, h: float, step: StepCumulants, v: float, z0: float, z: Array) -> Array:
        """(F^-1(Phi(z)) - mean) / sd."""
        cdf = self.scanned_cdf(model, h, step, v, z0)
        # A truncated series ripples; going outward from the centre, the first crossing is the quantile.
        centre = _SCAN.size // 2
        cdf[centre:] = np.maximum.accumulate(cdf[centre:])
        cdf[centre::-1] = np.minimum.accumulate(cdf[centre::-1])
        if not self.terms and not (cdf[0] < ndtr(-4) and cdf[-1] > ndtr(4)):
            raise _refusal("the return's tails are too long")
        first, last = cdf.searchsorted(ndtr([z[0], z[-1]]))
        needed = slice(max(first - 1, 0), last + 1)
        return np.interp(z, ndtri(cdf[needed].clip(1e-15, 1 - 1e-15)), _SCAN[needed])

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        step = step_cumulants(model, h)
        nu = _nu(model, h, steps)
        usual = (33, 11, 81) if nu < _SHORT_STEP_NU else (65, 21, 81)
        counts = self.nodes or (usual if steps > 1 else (1, 81, 321))
        low, high = volatility_range(model, 0, h * (steps - 1), _VOLATILITY_SDS)
        v = np.linspace(low, high, counts[0] if high > low else 1)
        z0, z = (np.linspace(-_NORMAL_RANGE, _NORMAL_RANGE, count) for count in counts[1:])
        table = np.zeros((v.size, z0.size, z.size))
        if nu >= _SMALLEST_NU:
            self._check_fixed_grid(model, h, steps)
            with np.errstate(all="ignore"):
                for row, start in zip(table, v, strict=True):
                    quantiles = [self.quantiles(model, h, step, start, move, z) for move in z0]
                    row[:] = _standardised(np.array(quantiles) - z, z)
        cells = np.ascontiguousarray(_cells(table), np.float32)
        axes = _axis(v, cells[0].size), _axis(z0, cells[0, 0].size), _axis(z, cells[0, 0, 0].size)
        return Stepper(_walk, HilbertCoefficients(step, *axes, cells.ravel()))

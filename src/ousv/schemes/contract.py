"""What a scheme provides, and the loop over dates that all of them share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from ousv.core import checks, limits
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import where
from ousv.numerics.jit import kernel
from ousv.numerics.streams import LANES, Source, draw_normals, new_source
from ousv.numerics.tracing import rowwise
from ousv.schemes.shocks import Shocks
from ousv.transforms.dynamics import Dynamics

# In place of sigma0, this tells a walk to carry on from the volatilities that its last call left.
_CARRY_ON = math.nan

Coefficients = tuple[object, ...]
StepFunction = Callable[..., Sequence[float | Array]]
RowStep = Callable[..., None]
Prelude = Callable[..., None]
WalkFunction = Callable[[Coefficients, Source, float, int, Array, Array, Array, Array], None]
# Rows of a block's scratch space, during a walk. A step's draws and its own work follow them.
VOLATILITY, _NO_VARIANCE, FIRST_DRAW = range(3)


class Stepper(NamedTuple):
    """A scheme set up for one model and step length."""

    walk: WalkFunction
    coefficients: Coefficients
    # The same step, as `StepScheme.step` has it, if NumPy can run it. That needs no compilation.
    on_arrays: StepFunction | None = None

    def fill(self, block: Block, sigma0: float, substeps: int, dates: slice = slice(None)) -> None:
        rows = block.mean[dates], block.variance[dates], block.volatility[dates]
        self.walk(self.coefficients, block.source, sigma0, substeps, *rows, block.scratch)

    def advance(self, starts: Array, normals: Array) -> Array:
        """One step on (draws, points) normals. Returns w, mean and variance as (3, starts, points)."""
        count = normals.shape[1]
        values = np.empty((3, len(starts), count))
        if self.on_arrays:
            values[0], values[1], values[2] = self.on_arrays(self.coefficients, starts[:, None], normals)
            return values
        supplied = np.zeros((len(normals), count + -count % LANES))
        supplied[:, :count] = normals
        source = new_source(supplied, np.arange(len(normals)))
        block = Block(source, 1, supplied.shape[1], conditional=True, volatility=True)
        for index, start in enumerate(starts):
            source.state.fill(0)
            block.variance.fill(0.0)
            self.fill(block, float(start), 1)
            values[:, index] = block.volatility[0, :count], block.mean[0, :count], block.variance[0, :count]
        return values


class Walk(NamedTuple):
    """A scheme set up for a whole grid: for each run of equal intervals, a stepper, the dates and q."""

    stretches: tuple[tuple[Stepper, slice, int], ...]

    def fill(self, block: Block, sigma0: float) -> None:
        for stepper, dates, substeps in self.stretches:
            stepper.fill(block, sigma0, substeps, dates)
            sigma0 = _CARRY_ON


@dataclass(frozen=True, kw_only=True)
class Scheme(ABC):
    """`substeps` counts steps per monitoring interval. Left out, it is chosen to make the bias negligible.
    With `by_length` it counts those of the longest interval, and shorter ones take fewer in proportion.

    A step's first draw is the normal that moves the volatility. A scheme that is not conditional draws the
    price's normal second; a conditional one leaves that normal to the estimator, though `normals` counts it.
    """

    conditional: ClassVar[bool]
    uniforms: ClassVar[int] = 0

    # Set by the class. It is a field so that `dataclasses.asdict` keeps it.
    name: str = field(default="", repr=False, compare=False)
    substeps: int | None = None
    by_length: bool = False

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__
        # In the class's own namespace, where the dataclass decorator leaves it alone.
        cls.__repr__ = vars(cls).get("__repr__", Scheme.__repr__)  # type: ignore[method-assign]

    def __repr__(self) -> str:
        shown = [
            each.name for each in fields(self) if each.repr and (each.name != "by_length" or self.by_length)
        ]
        return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __post_init__(self) -> None:
        checks.store(self, name=checks.choice("name", self.name or type(self).name, [type(self).name]))
        checks.store(self, by_length=checks.flag("by_length", self.by_length))
        if self.substeps is not None:
            checks.store(self, substeps=checks.whole("substeps", self.substeps, 1, limits.SUBSTEPS))

    @property
    def normals(self) -> int:
        return 2

    @property
    def draws(self) -> int:
        return self.normals + self.uniforms

    @property
    def own_draws(self) -> int:
        """Random numbers that the kernel itself draws in one step."""
        return self.draws - self.conditional

    @property
    def shock_laws(self) -> Shocks:
        return (None,) * self.own_draws

    def stepping(self, grid: TimeGrid) -> TimeGrid:
        """That grid, cut into this scheme's steps."""
        return replace(grid, substeps=self.substeps or 1, by_length=self.by_length)

    def simulated_model(self, model: Model) -> Model:
        """The model, or one with the same prices that the scheme's formulas can take."""
        return model

    @property
    def most_lengths(self) -> int:
        """How many distinct lengths of interval it can afford to set up."""
        return limits.DATES + 1

    @abstractmethod
    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        """The untimed set-up for steps of length h, which end by time `steps` h. The model has no carry."""

    def has_kinks(self, model: Model, grid: TimeGrid) -> bool:
        """Whether a built-in step is too rough for two quadratures that agree to be believed."""
        return False

    def transition(self, model: Model, grid: TimeGrid) -> Dynamics | None:
        """The scheme's transition, where it knows a better way to it than through its kernel."""
        return None


def _steps_to_cover(grid: TimeGrid) -> list[int]:
    """For each step length, a count of such steps whose last starts no earlier than the grid's last does."""
    if grid.ends is None:
        return [grid.steps]
    last_starts = np.zeros(len(grid.lengths))
    np.maximum.at(last_starts, grid.kinds, grid.times[:-1])
    return (np.ceil(last_starts / grid.step_lengths).astype(int) + grid.counts).tolist()


def without_carry(model: Model) -> Model:
    return replace(model, spot=1.0, rate=0.0, dividend=0.0)


@remembered
def steppers_for(scheme: Scheme, model: Model, grid: TimeGrid) -> tuple[Stepper, ...]:
    """One for each of the grid's lengths. They simulate log(S / forward), so no spot or rate reaches one."""
    if len(grid.lengths) > scheme.most_lengths:
        raise ValueError(
            f"scheme {scheme.name!r} builds a table for each distinct length of interval, and can take "
            f"{scheme.most_lengths}; these dates have {len(grid.lengths):,}. Use scheme='kl'"
        )
    net = without_carry(scheme.simulated_model(model))
    return tuple(
        scheme.stepper(net, *each) for each in zip(grid.step_lengths, _steps_to_cover(grid), strict=True)
    )


def walk_for(scheme: Scheme, model: Model, grid: TimeGrid) -> Walk:
    steppers, kinds = steppers_for(scheme, model, grid), grid.kinds
    edges = [0, *(np.flatnonzero(np.diff(kinds)) + 1).tolist(), grid.dates]
    counts = grid.counts.tolist()
    return Walk(tuple((steppers[kinds[a]], slice(a, b), counts[kinds[a]]) for a, b in pairwise(edges)))


@rowwise
def _start(v: Array, sigma0: float) -> None:
    v[:] = where(sigma0 <= math.inf, sigma0, v)


@rowwise
def _keep(v: Array, rows: Array, date: int) -> None:
    rows[date] = v


def tallied(function: StepFunction) -> RowStep:
    """Advances the row v by `function(k, v, z)`, and adds the rest of its results to the interval's."""

    def step(v: Array, mean: Array, variance: Array, fresh: bool, z: Array, k: Coefficients) -> None:
        v[:], *amounts = function(k, v, z)
        # An interval's first step starts its totals. Zeroing them first would cost 7% more.
        for total, amount in zip((mean, variance), amounts, strict=False):
            total[:] = where(fresh, amount, total + amount)

    step.__module__, step.__qualname__ = function.__module__, function.__qualname__
    return step


def walk_with(step: RowStep, normals: int, prelude: Prelude | None = None) -> WalkFunction:
    """The loop over dates, uncompiled. Before each step it fills the first rows of `z` with normals.

    `prelude(k, v, z, source)` then fills any other rows that the step reads, by draws or loops of its own.
    """

    def walk(
        k: Coefficients,
        source: Source,
        sigma0: float,
        substeps: int,
        means: Array,
        variances: Array,
        volatility: Array,
        scratch: Array,
    ) -> None:
        v, z = scratch[VOLATILITY], scratch[FIRST_DRAW:]
        _start(v, sigma0)
        for date in range(len(means)):
            variance = variances[date] if len(variances) else scratch[_NO_VARIANCE]
            for substep in range(substeps):
                for row in range(normals):
                    draw_normals(source, z[row])
                if prelude is not None:
                    prelude(k, v, z, source)
                step(v, means[date], variance, substep == 0, z, k)
            if len(volatility):
                _keep(v, volatility, date)

    # The cache on disk goes by these, and holds only the package's own steps.
    walk.__module__, walk.__qualname__ = (prelude or step).__module__, f"{step.__qualname__}{normals}"
    return walk


def traced_walk(function: StepFunction, normals: int, prelude: Prelude | None = None) -> WalkFunction:
    """The kernel for a step that NumPy could run. One that is not conditional returns no variance."""
    return kernel(walk_with(rowwise(tallied(function)), normals, prelude))

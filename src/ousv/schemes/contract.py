"""What a scheme provides, and the loop over dates that all of them share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ousv import checks, limits
from ousv.blocks import Block
from ousv.model import Model
from ousv.numerics.intrinsics import as_bits, as_float
from ousv.numerics.jit import Array, inline, routine
from ousv.numerics.streams import Source
from ousv.transforms.bridge import mean_square


class Scales(NamedTuple):
    """The pure numbers that decide how well a step of length h serves a simulation to maturity T."""

    lam: float  # kappa h
    nu: float  # xi sqrt(h) over the root mean square volatility
    drift: float  # kappa h |sigma0 - theta| over the same
    xi_h: float
    steps: int  # T / h
    dates: int


def scales(model: Model, maturity: float, dates: int, substeps: int) -> Scales:
    h = maturity / (dates * substeps)
    lam, volatility = model.kappa * h, math.sqrt(mean_square(model, maturity) + 1e-300)
    nu, drift = model.xi * math.sqrt(h) / volatility, lam * abs(model.sigma0 - model.theta) / volatility
    return Scales(lam, nu, drift, model.xi * h, dates * substeps, dates)


class Stepper(NamedTuple):
    """A scheme set up for one model and step length. `walk` is its kernel."""

    walk: Callable[[Any, Source, float, int, tuple[Array, Array, Array, Array]], None]
    coefficients: Any

    def fill(self, block: Block, sigma0: float, substeps: int) -> None:
        arrays = (block.mean, block.variance, block.volatility, block.scratch)
        self.walk(self.coefficients, block.source, sigma0, substeps, arrays)


@dataclass(frozen=True, kw_only=True)
class Scheme(ABC):
    """`substeps` counts steps per monitoring interval. Left out, it is chosen to make the bias negligible.

    A step's first draw is the normal that moves the volatility. A scheme that is not conditional draws the
    price's normal second; a conditional one leaves that normal to the estimator, though `normals` counts it.
    """

    name: ClassVar[str]
    conditional: ClassVar[bool]
    uniforms: ClassVar[int] = 0

    substeps: int | None = None

    def __post_init__(self) -> None:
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

    def simulated_model(self, model: Model) -> Model:
        """The model, or one with the same prices that the scheme's formulas can take."""
        return model

    @abstractmethod
    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        """The untimed set-up for paths of `steps` steps of length h."""

    @abstractmethod
    def step_error(self, model: Model, size: Scales) -> float:
        """An envelope of an estimator's bias over its standard deviation per path (docs/methods.md)."""


@inline
def tally(row: Array, i: int, amount: float, fresh: bool) -> None:
    """Adds to an interval's total, which its first step starts. Zeroing rows first would cost 7% more."""
    # A mask, since a branch would keep long loops from vectorising.
    row[i] = amount + as_float(as_bits(row[i]) & (np.uint64(fresh) - np.uint64(1)))


@routine
def walk_dates(
    step: Any, coefficients: Any, source: Source, sigma0: float, substeps: int, arrays: tuple[Array, ...]
) -> None:
    """`step(coefficients, source, v, m, q, fresh, scratch)` advances the row v, and tallies m and q."""
    mean, variance, volatility, scratch = arrays
    v = scratch[0]
    v.fill(sigma0)
    for date in range(len(mean)):
        m = mean[date]
        q = variance[date] if len(variance) else scratch[1]
        for substep in range(substeps):
            step(coefficients, source, v, m, q, substep == 0, scratch[2:])
        if len(volatility):
            kept = volatility[date]
            for i in range(v.size):
                kept[i] = v[i]

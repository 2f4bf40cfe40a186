"""Runs a step function over rows of paths, compiled or on NumPy arrays, and checks its results."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.loading import importing
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import as_bits
from ousv.numerics.intrinsics import column
from ousv.numerics.jit import kernel, routine
from ousv.numerics.scalar_numpy import with_scalar_numpy
from ousv.numerics.streams import Source, draw_discrete, draw_normals, new_source
from ousv.numerics.tracing import rowwise
from ousv.schemes.contract import (
    VOLATILITY,
    Coefficients,
    RowStep,
    StepFunction,
    WalkFunction,
    tally,
    walk_with,
)
from ousv.schemes.shocks import Shocks

# What a walk can find wrong with a step's results.
SOUND, NEGATIVE, NOT_FINITE, RUNAWAY = range(4)
# Far past any value of the model's, and small enough that the step before it overflowed nothing.
_HUGE = 1e50
# Added to the bits of a size, this sets the sign bit if it is huge or NaN, more cheaply than a comparison.
_SIGN = np.uint64(1 << 63)
_CARRY_FROM_HUGE = _SIGN - np.float64(_HUGE).view(np.uint64)
_TRIAL_PATHS = 5


def _refusal(name: str, fault: float) -> ValueError:
    if fault == RUNAWAY:
        return AccuracyError(f"scheme {name!r} is unstable here, and its values overflow; take more substeps")
    what = "a negative variance" if fault == NEGATIVE else "NaN or an infinite value"
    return ValueError(f"the step of scheme {name!r} returned {what}")


@routine
def _fault(w: Array, mean: Array, variance: Array) -> int:
    """What is wrong with a step that failed its check."""
    fault = NEGATIVE
    for i in range(w.size):
        size = abs(w[i] + mean[i] + variance[i])
        if not size < _HUGE:
            if size < np.inf:
                return RUNAWAY
            fault = NOT_FINITE
    return fault


def is_built_in(function_or_class: object) -> bool:
    return function_or_class.__module__.startswith("ousv.")


def _traced(function: StepFunction) -> RowStep:
    """The package's own steps are polynomials, which can fail only by running away."""

    def step(
        v: Array, total: Array, spread: Array, fresh: bool, z: Array, k: Coefficients, _: Source
    ) -> None:
        v[:], mean, variance = function(k, v, z)
        tally(total, mean, fresh)
        tally(spread, variance, fresh)

    step.__module__, step.__qualname__ = function.__module__, function.__qualname__
    return rowwise(step)


def _path_by_path(function: StepFunction, shocks: int) -> RowStep:
    """A user's step may branch, so numba compiles it. The first fault is left in the last row of z."""
    one_path, no_shocks = routine(with_scalar_numpy(function)), (0.0,) * shocks

    def step(
        v: Array, total: Array, spread: Array, fresh: bool, z: Array, k: Coefficients, _: Source
    ) -> None:
        alarms = np.uint64(0)
        for i in range(v.size):
            w, mean, variance = one_path(k, v[i], column(z, i, no_shocks))
            # Adding zero turns -0 into 0.
            alarms |= as_bits(variance + 0.0) | (as_bits(abs(w + mean + variance)) + _CARRY_FROM_HUGE)
            v[i], sums = w, (total[i] + mean, spread[i] + variance)
            total[i], spread[i] = (float(mean), float(variance)) if fresh else sums
        if alarms & _SIGN and z[-1, 0] == SOUND:
            z[-1, 0] = _fault(v, total, spread)

    step.__module__ = function.__module__
    return routine(step)


def _walk(step: RowStep, shocks: Shocks, compiled: bool = True) -> WalkFunction:
    if not any(shocks):
        return walk_with(step, len(shocks))
    tables = tuple(shock.table if shock else np.empty((3, 0)) for shock in shocks)

    def draw_and_step(
        v: Array, total: Array, spread: Array, fresh: bool, z: Array, k: Coefficients, source: Source
    ) -> None:
        for row, table in enumerate(tables):
            if table.size:
                draw_discrete(source, table, z[row])
            else:
                draw_normals(source, z[row])
        step(v, total, spread, fresh, z, k, source)

    draw_and_step.__module__ = "user"  # Which keeps it out of the cache on disk.
    return walk_with(routine(draw_and_step) if compiled else draw_and_step, 0)


@lru_cache(maxsize=64)
def built_in_kernel(function: StepFunction, shocks: Shocks) -> WalkFunction:
    with importing():
        return kernel(_walk(_traced(function), shocks))


@lru_cache(maxsize=64)
def users_kernel(function: StepFunction, shocks: Shocks, types: object) -> WalkFunction | str:
    """For coefficients of those numba types: the kernel, or else numba's reason as text."""
    arguments = (new_source(), 0.0, 1, *[np.empty((1, 1))] * 4)
    try:
        with importing():
            walk = kernel(_walk(_path_by_path(getattr(function, "py_func", function), len(shocks)), shocks))
        walk.compile((types, *map(numba.typeof, arguments)))  # type: ignore[attr-defined]
    except Exception as error:  # numba's errors have no common base.
        lines = [line.strip() for line in re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()]
        preamble = "Failed in|No implementation|>>>|There are|- Of|With|.*([Oo]verload|Rejected)"
        return next((line for line in lines if line and not re.match(preamble, line)), repr(error))
    return walk


@dataclass(frozen=True)
class CompiledWalk:
    name: str
    kernel: WalkFunction

    def __call__(self, k: Coefficients, source: Source, sigma0: float, substeps: int, *rows: Array) -> None:
        scratch = rows[-1]
        scratch[-1, 0], v = SOUND, scratch[VOLATILITY]
        self.kernel(k, source, sigma0, substeps, *rows)
        if scratch[-1, 0] != SOUND or not np.vdot(v, v) < _HUGE:
            raise _refusal(self.name, scratch[-1, 0] or RUNAWAY)


@dataclass(frozen=True)
class ArrayWalk:
    name: str
    step: StepFunction
    shocks: Shocks

    def try_out(self, k: Coefficients, v: float) -> None:
        z = np.linspace(0.1, 0.5, len(self.shocks) * _TRIAL_PATHS).reshape(-1, _TRIAL_PATHS)
        for row, shock in zip(z, self.shocks, strict=True):
            row[:] = np.resize(shock.values, len(row)) if shock else row
        starts = v * np.linspace(1.01, 1.05, _TRIAL_PATHS)
        together = np.array(self.checked_step(k, starts.copy(), z.copy()))
        alone = self.checked_step(k, starts[:2], z[:, :2].copy())
        if not np.allclose(together[:, :2], alone, rtol=1e-9, atol=1e-15):
            raise ValueError(f"the step of scheme {self.name!r} mixes paths; sum over shocks with axis=0")

    def checked_step(self, k: Coefficients, v: Array, z: Array) -> list[Array]:
        try:
            with np.errstate(all="ignore"):
                returned = self.step(k, v, z)
        except Exception as error:
            raise ValueError(f"the step of scheme {self.name!r} failed: {error!r}") from error
        several = isinstance(returned, tuple | list) or getattr(returned, "ndim", 0) == 2
        parts = [np.asarray(part) for part in (returned if several else [returned])]
        if len(parts) != 3 or any(x.shape not in ((), v.shape) or x.dtype.kind not in "biuf" for x in parts):
            found = ", ".join(f"{x.dtype} of shape {x.shape}" for x in parts)
            raise ValueError(
                f"the step of scheme {self.name!r} must return (volatility, mean, variance), each real and "
                f"of the shape of v, {v.shape}; got {found}"
            )
        w, mean, variance = (np.broadcast_to(part, v.shape).astype(float) for part in parts)
        if not (variance.min() >= 0 and abs(w + mean + variance).max() < _HUGE):
            raise _refusal(self.name, _fault(w, mean, variance))
        return [w, mean, variance]

    def _step_rows(
        self, v: Array, total: Array, spread: Array, fresh: bool, z: Array, k: Coefficients, _: Source
    ) -> None:
        v[:], mean, variance = self.checked_step(k, v.copy(), z[: len(self.shocks)])
        tally(total, mean, fresh)
        tally(spread, variance, fresh)

    def __call__(self, k: Coefficients, source: Source, sigma0: float, substeps: int, *rows: Array) -> None:
        _walk(self._step_rows, self.shocks, compiled=False)(k, source, sigma0, substeps, *rows)

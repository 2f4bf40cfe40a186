"""Runs a step function over rows of paths, compiled or on NumPy arrays, and checks its results."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from types import FunctionType, ModuleType

import numba
import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.loading import importing
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import as_bits, clamp, exp, log
from ousv.numerics.intrinsics import column
from ousv.numerics.jit import kernel, routine
from ousv.numerics.streams import Source, draw_discrete, draw_normals, new_source
from ousv.schemes import contract
from ousv.schemes.contract import Coefficients, Prelude, RowStep, StepFunction, WalkFunction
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


@routine
def _where(condition: bool, x: float, y: float) -> float:
    return x if condition else y


@routine
def _log(x: float) -> float:
    if x == 0.0:
        return -math.inf
    return log(x) if x > 0.0 else math.nan


# NumPy for a user's step. numba's `where` and `clip` want arrays, and its `exp` and `log` do not vectorise.
_SCALAR_NUMPY = ModuleType("scalar_numpy")
vars(_SCALAR_NUMPY).update({name: item for name, item in vars(np).items() if not name.startswith("__")})
vars(_SCALAR_NUMPY).update(where=_where, clip=clamp, exp=exp, log=_log)


def _path_by_path(function: StepFunction, shocks: int) -> RowStep:
    """A user's step may branch, so numba compiles it. The first fault is left in the last row of z."""
    names = {name: _SCALAR_NUMPY if item is np else item for name, item in function.__globals__.items()}
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    one_path, no_shocks = routine(copy), (0.0,) * shocks

    def step(v: Array, total: Array, spread: Array, fresh: bool, z: Array, k: Coefficients) -> None:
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


@lru_cache(maxsize=64)
def _draws(shocks: Shocks) -> tuple[int, Prelude | None]:
    """For `walk_with`, which by itself draws only normals."""
    if not any(shocks):
        return len(shocks), None
    tables = tuple(shock.table if shock else np.empty((3, 0)) for shock in shocks)

    def draw(k: Coefficients, v: Array, z: Array, source: Source) -> None:
        for row, table in enumerate(tables):
            if table.size:
                draw_discrete(source, table, z[row])
            else:
                draw_normals(source, z[row])

    draw.__module__ = "user"  # Which keeps it out of the cache on disk.
    return 0, routine(draw)


@lru_cache(maxsize=64)
def built_in_kernel(function: StepFunction, shocks: Shocks) -> WalkFunction:
    """The package's own steps are polynomials, which can fail only by running away."""
    with importing():
        return contract.traced_walk(function, *_draws(shocks))


@lru_cache(maxsize=64)
def users_kernel(function: StepFunction, shocks: Shocks, types: object) -> WalkFunction | str:
    """For coefficients of those numba types: the kernel, or else numba's reason as text."""
    arguments = (new_source(), 0.0, 1, *[np.empty((1, 1))] * 4)
    try:
        with importing():
            step = _path_by_path(getattr(function, "py_func", function), len(shocks))
            walk = kernel(contract.walk_with(step, *_draws(shocks)))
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
        scratch[-1, 0], v = SOUND, scratch[contract.VOLATILITY]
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
        together = np.array(self.checked_step(k, starts, z.copy()))
        alone = self.checked_step(k, starts[:2], z[:, :2].copy())
        if not np.allclose(together[:, :2], alone, rtol=1e-9, atol=1e-15):
            raise ValueError(f"the step of scheme {self.name!r} mixes paths; sum over shocks with axis=0")

    def checked_step(self, k: Coefficients, v: Array, z: Array) -> list[Array]:
        try:
            with np.errstate(all="ignore"):
                returned = self.step(k, v.copy(), z[: len(self.shocks)])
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

    def __call__(self, k: Coefficients, source: Source, sigma0: float, substeps: int, *rows: Array) -> None:
        walk = contract.walk_with(contract.tallied(self.checked_step), *_draws(self.shocks))
        walk(k, source, sigma0, substeps, *rows)

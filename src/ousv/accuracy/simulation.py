"""`ousv.simulate`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ousv.accuracy.arguments import Budget, SchemeArgument, checked_scheme, checked_seed
from ousv.accuracy.controller import first_choice
from ousv.accuracy.job import Job
from ousv.core import checks, limits
from ousv.core.model import Model
from ousv.montecarlo.engine import Engine
from ousv.montecarlo.plan import Plan
from ousv.montecarlo.sampling import round_up
from ousv.montecarlo.workers import thread_count
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.streams import LANES, new_source
from ousv.products import Paths, Payoff
from ousv.products.contract import Dates
from ousv.products.payoff.estimator import path_times, write_paths
from ousv.schemes.contract import Scheme, Walk

_DEFAULT_PATHS = 1000


def _checked_normals(normals: ArrayLike, scheme: Scheme | None, job: Job) -> tuple[Array, Scheme]:
    """And the scheme, with the steps that their shape implies if it has none."""
    if scheme is None:
        raise ValueError("normals needs a scheme, whose draws they are; give one, such as scheme='area'")
    array = np.asarray(normals)
    if array.dtype.kind not in "iuf" or np.ma.is_masked(normals) or not np.isfinite(array).all():
        raise ValueError("normals must be an array of finite real numbers")
    if scheme.substeps is None and array.ndim == 3:
        scheme = replace(scheme, substeps=max(array.shape[1] // job.grid.dates, 1))
    shape = scheme.stepping(job.grid).steps, scheme.draws
    if array.shape[1:] != shape or not len(array):
        raise ValueError(
            f"normals must have the shape (paths, steps, draws), here (paths, {shape[0]}, {shape[1]}); "
            f"got {array.shape}"
        )
    return array, scheme


def _from_normals(plan: Plan, normals: Array, out: Paths) -> None:
    """Every step is a date of the block, so that it has the price's normal to itself."""
    grid, width, own = plan.grid, plan.layout.widest_block(plan.layout.draws), plan.scheme.own_draws
    ends = np.append(0, grid.counts[grid.kinds].cumsum())
    walk = Walk(tuple((each, slice(ends[at.start], ends[at.stop]), 1) for each, at, _ in plan.walk.stretches))
    drifts = np.zeros(grid.steps)
    drifts[ends[1:] - 1] = np.diff(plan.model.growth(grid.times))
    for first in range(0, len(normals), width):
        some, rows = normals[first : first + width], slice(first, first + width)
        draws = np.zeros((grid.steps * plan.scheme.draws, round_up(len(some), LANES)))
        draws[:, : len(some)] = np.hstack(
            [part.reshape(len(some), -1) for part in np.split(some, [own], axis=2)]
        ).T
        source = new_source(draws, np.arange(len(draws)))
        block = Block(
            source, grid.steps, draws.shape[1], conditional=plan.scheme.conditional, volatility=True
        )
        block.count = len(some)
        walk.fill(block, plan.model.sigma0)
        block.mean = block.prices(plan.model.spot, drifts)[ends[1:] - 1]
        block.volatility = block.volatility[ends[1:] - 1]
        write_paths(block, plan.model, out.times, out.price[rows], out.volatility[rows])


def _from_seed(plan: Plan, seed: int, threads: int, out: Paths) -> None:
    """By the engine, with an estimator that only keeps its paths."""
    drifts = np.diff(plan.model.growth(plan.grid.times))

    def keep(block: Block, samples: Array) -> None:
        samples[0] = 0.0  # The engine takes statistics of this row, which nothing reads.
        rows = slice(block.first, block.first + block.count)
        block.prices(plan.model.spot, drifts)
        write_paths(block, plan.model, out.times, out.price[rows], out.volatility[rows])

    keeping = replace(plan, estimators=(replace(plan.estimators[0], sample=keep),))
    Engine(threads, seed).run(keeping, len(out.price))


def simulate(
    model: Model,
    *,
    maturity: float,
    dates: Dates,
    scheme: SchemeArgument | None = None,
    paths: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    normals: ArrayLike | None = None,
) -> Paths:
    """Prices and volatilities on the dates: the very paths that a `Payoff` sees with the same arguments.

    paths: 1,000 by default.
    normals: your own standard normals in place of a seed, as (paths, steps, draws), the price's last.
    """
    checks.instance("model", model, Model)
    schedule = Payoff(function=lambda paths: paths.price[:, 0], maturity=maturity, dates=dates)
    job, times, chosen = Job(model, (schedule,), "plain"), path_times(schedule), checked_scheme(scheme)
    if normals is not None:
        normals, chosen = _checked_normals(normals, chosen, job)
        if seed is not None or paths not in (None, len(normals)):
            raise ValueError(f"normals takes the place of paths and seed; got paths={paths}, seed={seed}")
        paths = len(normals)
    paths = checks.whole("paths", _DEFAULT_PATHS if paths is None else paths, 1, limits.PATHS)
    if paths * len(times) > limits.SIMULATED_VALUES:
        raise ValueError(
            f"paths x (dates + 1) must be at most {limits.SIMULATED_VALUES:,}, got {paths * len(times):,}; "
            "an ousv.Payoff takes any number of paths in flat memory"
        )
    seed, threads = checked_seed(seed), thread_count(threads)
    plan = job.plan(first_choice(job, Budget(chosen, paths)).scheme, False)
    out = Paths(times, np.empty((paths, len(times))), np.empty((paths, len(times))), seed)
    if normals is None:
        _from_seed(plan, seed, threads, out)
        return out
    _from_normals(plan, normals, out)
    return replace(out, seed=None)

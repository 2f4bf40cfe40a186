"""q against 2q steps on shared draws: the measure of a bias that quadrature cannot reach."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ousv.montecarlo.plan import Plan, Tasks, shared_plan
from ousv.montecarlo.sampling import Layout, round_up
from ousv.numerics.arrays import Array, aligned
from ousv.numerics.streams import LANES, draw_normals, new_source, start_stream, stream_key
from ousv.schemes.contract import Scheme

# The choice of steps is cached, so it cannot depend on the user's seed.
PILOT_SEED = 0x70696C6F74
_MOST_VALUES = 2**21
_MOST_DRAWS = 10**8
# The bias is at most twice the difference, for a scheme of first order or better.
_RICHARDSON = 2
_FEWEST_PATHS, _SHARE_OF_PATHS = 4096, 8
# A difference is clear of its noise past this many standard errors.
CLEAR = 3


def shared_paths(paths: float) -> int:
    """How many to spend on the bias of a run of that many."""
    return max(int(paths) // _SHARE_OF_PATHS, _FEWEST_PATHS)


def most_shared_paths(fine: Plan) -> int:
    return _MOST_DRAWS // fine.layout.draws


def _residuals(plan: Plan, draws: Array, slopes: Sequence[Array]) -> Array:
    source = new_source(draws, np.arange(len(draws)))
    block = plan.new_block(source, draws.shape[1])
    samples = aligned(max(estimator.rows for estimator in plan.estimators), draws.shape[1])
    block.seed, residuals = PILOT_SEED, list[Array]()
    plan.simulate(block)
    for estimator, paths in plan.turns(block):
        estimator.sample(paths, samples)
        for output in estimator.outputs:
            controls = samples[[control.row for control in output.controls]]
            residuals.append(samples[output.row] - slopes[len(residuals)] @ controls)
    return np.array(residuals)


def _differences(coarse: Plan, fine: Plan, draws: Array, slopes: Sequence[Array]) -> Array:
    """(outputs, paths), on the `fine` plan's draws."""
    layout, width = fine.layout, draws.shape[1]
    of_steps, of_prices = np.split(draws, [layout.steps * layout.per_step])
    merged = of_steps.reshape(-1, 2, layout.per_step, width).sum(axis=1).reshape(-1, width) / math.sqrt(2)
    return _residuals(coarse, np.vstack([merged, of_prices]), slopes) - _residuals(fine, draws, slopes)


def _random_draws(layout: Layout, paths: int) -> Iterator[Array]:
    key, stream = stream_key(PILOT_SEED), new_source()
    width = round_up(max(min(paths, _MOST_VALUES // layout.draws), 1), LANES)
    for block in range(max(paths // width, 1)):
        start_stream(stream.state, key, block)
        draws = aligned(layout.draws, width)
        draw_normals(stream, draws.reshape(-1))
        yield draws


def _means_of_scrambles(coarse: Plan, fine: Plan, slopes: Sequence[Array], paths: int) -> Array:
    """(outputs, scrambles), of the differences."""
    sampler = fine.sampler(paths, PILOT_SEED)
    source, draws = sampler.new_source(), aligned(fine.layout.draws, sampler.width)
    # The last row is for the paths' weights.
    samples, rows = aligned(len(slopes) + 1, sampler.width), np.arange(len(slopes) + 1)
    totals = np.zeros((len(slopes), sampler.tasks))
    for scramble in range(sampler.tasks):
        for chunk in sampler.chunks(scramble):
            sampler.load(chunk, source)
            for row in draws:
                draw_normals(source, row)
            samples[:-1] = _differences(coarse, fine, draws, slopes)
            if sampler.weighted:
                sampler.weigh(samples, rows, source)
            totals[:, scramble] += samples[:-1, : chunk.size].sum(axis=1)
    return totals * (sampler.tasks / sampler.paths)


def biases_between(coarse: Plan, fine: Plan, slopes: Sequence[Array], paths: int) -> tuple[Array, Array]:
    """For each output, its size and its standard error, with the controls' `slopes` held fixed.

    The draws are of the plans' own kind: pseudo-random noise would hide a bias that shows beside Sobol's.
    """
    paths = min(paths, most_shared_paths(fine))
    if fine.sobol:
        differences = _means_of_scrambles(coarse, fine, slopes, paths)
    else:
        blocks = _random_draws(fine.layout, paths)
        differences = np.hstack([_differences(coarse, fine, draws, slopes) for draws in blocks])
    found = _RICHARDSON * differences
    return abs(found.mean(axis=1)), found.std(axis=1) / math.sqrt(found.shape[1])


def biases_on_shared_draws(
    tasks: Tasks, scheme: Scheme, slopes: Sequence[Array], paths: int
) -> tuple[Array, Array]:
    coarse = shared_plan(tasks, scheme, False)
    fine = shared_plan(tasks, replace(scheme, substeps=2 * coarse.grid.substeps), False)
    return biases_between(coarse, fine, slopes, paths)

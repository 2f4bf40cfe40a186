"""q against 2q steps on shared draws: the measure of a bias that quadrature cannot reach."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ousv.montecarlo.plan import Plan, Tasks, shared_plan
from ousv.montecarlo.sampling import round_up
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


def biases_between(coarse: Plan, fine: Plan, slopes: Sequence[Array], paths: int) -> tuple[Array, Array]:
    """For each output, its size and its standard error, with the controls' `slopes` held fixed."""
    layout, key, stream = fine.layout, stream_key(PILOT_SEED), new_source()
    paths = min(paths, _MOST_DRAWS // layout.draws)
    width = round_up(max(min(paths, _MOST_VALUES // layout.draws), 1), LANES)
    differences = []
    for block in range(max(paths // width, 1)):
        start_stream(stream.state, key, block)
        draws = aligned(layout.draws, width)
        draw_normals(stream, draws.reshape(-1))
        of_steps, of_prices = np.split(draws, [layout.steps * layout.per_step])
        merged = of_steps.reshape(-1, 2, layout.per_step, width).sum(axis=1).reshape(-1, width) / math.sqrt(2)
        differences.append(
            _residuals(coarse, np.vstack([merged, of_prices]), slopes) - _residuals(fine, draws, slopes)
        )
    found = _RICHARDSON * np.hstack(differences)
    return abs(found.mean(axis=1)), found.std(axis=1) / math.sqrt(found.shape[1])


def biases_on_shared_draws(
    tasks: Tasks, scheme: Scheme, slopes: Sequence[Array], paths: int
) -> tuple[Array, Array]:
    coarse = shared_plan(tasks, scheme, False)
    fine = shared_plan(tasks, replace(scheme, substeps=2 * coarse.grid.substeps), False)
    return biases_between(coarse, fine, slopes, paths)

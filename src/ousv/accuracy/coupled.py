"""A scheme's distance by simulation, where quadrature cannot give it: q against 2q steps on common draws."""

import math

import numpy as np

from ousv.accuracy import tuning
from ousv.accuracy.probes import Waves, waves
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.montecarlo.sampling import Layout
from ousv.numerics.arrays import Array, ComplexArray, aligned
from ousv.numerics.blocks import Block
from ousv.numerics.streams import draw_normals, new_source, start_stream, stream_key
from ousv.schemes.contract import Scheme, walk_for, without_carry
from ousv.transforms.dynamics import Dynamics

# The choice of steps is cached, so it cannot depend on the user's seed.
PILOT_SEED = 0x70696C6F74
# An error that is stated as a bound is this many standard errors.
SIGMAS = 4


def _wave_samples(scheme: Scheme, model: Model, grid: TimeGrid, draws: Array, of: Waves) -> ComplexArray:
    """(waves, paths), given each path's volatility."""
    source = new_source(draws, np.arange(len(draws)))
    block = Block(source, 1, draws.shape[1], conditional=scheme.conditional, volatility=False)
    walk_for(scheme, model, grid).fill(block, model.sigma0)
    z = of.z[:, None]
    return np.exp(z * block.mean + z * z / 2 * block.variance.sum(axis=0)) / of.deviations[:, None]


@remembered
def coupled_distance(scheme: Scheme, model: Model, maturity: float, steps: int, allowed: float) -> float:
    """Over the final return's waves, with the noise counted as bias."""
    model, coarse, fine = without_carry(model), TimeGrid(maturity, 1, steps), TimeGrid(maturity, 1, 2 * steps)
    exact = waves(Dynamics(model, TimeGrid(maturity, 1)), 1, 0, False)
    layout = Layout(fine, scheme.own_draws, 0, True, 1)
    width, stream = min(layout.widest_block(layout.draws), tuning.PILOT_PATHS), new_source()
    # As much work as the run itself, whose paths are (BIAS_SHARE / allowed)^2.
    paths = min((tuning.BIAS_SHARE / allowed) ** 2 / 3, tuning.SEARCH_DRAWS / layout.draws)
    means, draws = [], aligned(layout.draws, width)
    for block in range(max(math.ceil(paths / width), SIGMAS**2)):
        start_stream(stream.state, stream_key(PILOT_SEED), block)
        draw_normals(stream, draws.reshape(-1))
        merged = draws.reshape(steps, 2, -1).sum(axis=1).reshape(-1, width) / math.sqrt(2)
        pair = (coarse, merged), (fine, draws)
        means.append([_wave_samples(scheme, model, grid, z, exact).mean(axis=1) for grid, z in pair])
    own, finer = np.array(means).swapaxes(0, 1)
    # Richardson: for first order or better, the bias is at most twice the change.
    change, miss = 2 * (own - finer), own - exact.means / exact.deviations
    at_most = abs(change.mean(axis=0)) + change.std(axis=0) / len(means) ** 0.5
    at_least = abs(miss.mean(axis=0)) - SIGMAS * miss.std(axis=0) / len(means) ** 0.5
    return float(np.maximum(at_most, at_least).max(initial=0))

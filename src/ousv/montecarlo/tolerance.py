"""`price(tolerance=)`: small runs choose the scheme, its steps, the sampler and the number of paths.

Choices rest on counts of work, never on a clock, so one seed still gives one result.
"""

import math
from dataclasses import replace

from ousv import limits
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.montecarlo.engine import Engine, Outcome
from ousv.montecarlo.steps import LARGEST_ERROR, fewest_substeps, step_error, with_substeps
from ousv.products import CorridorSwap, European, Product
from ousv.schemes.contract import Scheme
from ousv.schemes.inverse_gaussian import InverseGaussian
from ousv.schemes.karhunen_loeve import KarhunenLoeve
from ousv.schemes.moments import Moments
from ousv.schemes.splitting import Splitting

# Shares of the tolerance: the envelope of the bias, and the standard error accepted and aimed at.
_BIAS, _ACCEPTED, _AIM = 0.4, 0.7, 0.64
_PILOT_PATHS = 4096
_LARGEST_SOBOL_PILOT = 65_536
# What a Sobol path costs in pseudo-random ones, and the power of the paths by which its error falls.
_SOBOL_COST, _SOBOL_RATE = 2.5, 0.6
# How far to look for outcomes too rare for the error bar to be trusted.
_SEARCH_DRAWS = 10**8


def _candidates(product: Product) -> list[Scheme]:
    """Where the estimator conditions on the whole volatility path, only conditional schemes compete."""
    cheapest = Splitting() if isinstance(product, European | CorridorSwap) else Moments()
    return [cheapest, InverseGaussian(), *(KarhunenLoeve(terms=terms) for terms in (4, 8, 16))]


def _work(scheme: Scheme, product: Product) -> int:
    """Draws per path."""
    return product.dates * (scheme.substeps or 1) * (scheme.normals + scheme.uniforms)


def _cheapest(candidates: list[Scheme], model: Model, product: Product, error: float) -> Scheme | None:
    """The least work whose bias per unit of standard deviation is within `error`."""
    able = [
        replace(scheme, substeps=substeps)
        for scheme in candidates
        if (substeps := scheme.substeps or fewest_substeps(scheme, model, product, error))
        and step_error(scheme, model, product, substeps) <= error
    ]
    return min(able, key=lambda scheme: _work(scheme, product), default=None)


def reach_tolerance(
    engine: Engine,
    model: Model,
    product: Product,
    only: Scheme | None,
    estimator: str,
    sobol: bool | None,
    tolerance: float,
) -> Outcome:
    """`only` and `sobol` are the user's choices, or None to leave them open."""
    candidates = [only] if only else _candidates(product)
    sensitivity = engine.sensitivity(model, product, candidates[0], estimator)

    def run(scheme: Scheme, paths: float, use_sobol: bool) -> Outcome:
        return engine.run(model, product, scheme, estimator, math.ceil(paths), use_sobol)

    def scheme_for(sd: float) -> Scheme:
        error = min(_BIAS * tolerance / sd if sd else math.inf, LARGEST_ERROR) / sensitivity
        if (scheme := _cheapest(candidates, model, product, error)) is None:
            culprit = f"{only!r}" if only else "every scheme"
            raise AccuracyError(
                f"tolerance {tolerance:g} is out of reach: the bias of {culprit} may exceed it"
            )
        return scheme

    first = with_substeps(only, model, product, sensitivity, 1) if only else scheme_for(0.0)
    last = run(first, _PILOT_PATHS, bool(sobol))
    cap = limits.TOLERANCE_DRAWS
    while True:
        sd, stderr, paths = last.statistics.sd, last.statistics.stderr, last.paths
        scheme = scheme_for(sd)
        work = _work(scheme, product)
        searching = last.statistics.doubt and paths * work < _SEARCH_DRAWS
        bias = sd * sensitivity * step_error(last.scheme, model, product, last.scheme.substeps or 1)
        if stderr <= _ACCEPTED * tolerance and bias <= 1.25 * _BIAS * tolerance and not searching:
            return last
        excess = min(stderr / (_AIM * tolerance), 1e30)
        wanted = paths * max(excess ** (1 / _SOBOL_RATE if last.sobol else 2), 8 if searching else 1)
        if sobol is None and wanted > 16 * _PILOT_PATHS and not searching:
            trial = run(scheme, min(wanted / 64, _LARGEST_SOBOL_PILOT) // 4096 * 4096 or 4096, True)
            needed = trial.paths * min(trial.statistics.stderr / (_AIM * tolerance), 1e30) ** 2
            sobol = _SOBOL_COST * needed < wanted
            last = trial if sobol else last
            continue
        if wanted * work > cap:
            raise AccuracyError(
                f"tolerance {tolerance:g} is out of reach: it would take about {wanted * work:.0e} random "
                f"numbers, and the cap is {limits.TOLERANCE_DRAWS:.0e}"
            )
        # Once a run has started, finishing a narrow miss is better than refusing late.
        cap = max(cap, 4 * min(int(wanted * work), limits.TOLERANCE_DRAWS))
        last = run(scheme, wanted, last.sobol)

"""`ousv.price`."""

import time
import warnings
from dataclasses import replace

from ousv import checks, limits
from ousv.catalogue import ESTIMATORS, SAMPLERS
from ousv.errors import ErrorBarWarning
from ousv.model import Model
from ousv.montecarlo.arguments import DEFAULT_PATHS, DEFAULT_SCHEME, checked_seed
from ousv.montecarlo.engine import Engine, Progress
from ousv.montecarlo.plan import Plan
from ousv.montecarlo.result import Estimate
from ousv.montecarlo.statistics import Statistics
from ousv.montecarlo.steps import as_scheme, with_substeps
from ousv.montecarlo.workers import thread_count
from ousv.products import Asian, Barrier, CorridorSwap, European, Payoff, Product
from ousv.schemes.contract import Scheme

_PILOT_SHARE = 16
# Sobol's error falls faster than paths^-1/2, and seldom faster than this power.
_SOBOL_RATE = 0.8
_LARGEST_SOBOL_GAIN = 1e5


def _sobol_worth(
    engine: Engine, model: Model, product: Product, scheme: Scheme, name: str, paths: int
) -> float:
    """How many independent paths a Sobol run is worth, judged from a small one."""
    pilot_paths = max(paths // _PILOT_SHARE, 1024)
    scheme = with_substeps(scheme, model, product.maturity, product.dates, paths)
    plan = engine.plan(model, product, scheme, name, sobol=True)
    sampler = plan.sampler(pilot_paths, engine.seed + 1)
    quiet = replace(engine, progress=None, other_threads_seconds=0.0)
    pilot = quiet.estimate(plan, sampler)
    engine.other_threads_seconds += quiet.other_threads_seconds
    worth = (pilot.sd / pilot.stderr) ** 2 * (paths / sampler.paths) ** (2 * _SOBOL_RATE) if pilot.sd else 0
    return min(max(worth, paths), _LARGEST_SOBOL_GAIN * paths)


def _with_paths(
    engine: Engine, model: Model, product: Product, scheme: Scheme, name: str, paths: int, sobol: bool
) -> tuple[Plan, Statistics, int]:
    worth: float = paths
    if sobol and scheme.substeps is None:
        worth = _sobol_worth(engine, model, product, scheme, name, paths)
    scheme = with_substeps(scheme, model, product.maturity, product.dates, worth)
    plan = engine.plan(model, product, scheme, name, sobol)
    sampler = plan.sampler(paths, engine.seed)
    return plan, engine.estimate(plan, sampler), sampler.paths


def price(
    model: Model,
    product: Product,
    *,
    scheme: str | Scheme | None = None,
    paths: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    estimator: str = "best",
    sampler: str | None = None,
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Price a product by simulation.

    scheme: "splitting" (the default), "ig", "kl", "hilbert", "moments", or a scheme object.
    paths: 100,000 by default. Sobol rounds it up by at most 1/16.
    seed: one seed gives the same bits for any `threads`. Left out, one is drawn and reported.
    threads: all cores by default, but one for a `Payoff`, whose function might not be thread-safe.
    estimator: "best"; "plain"; "paper" (section 4), or its halves "conditioned" and "controlled".
    sampler: "random" (the default) or "sobol".
    tolerance: the root mean square error to reach, bias included. It chooses the scheme, its steps, the
        sampler and the paths, and raises `AccuracyError` if that would pass the cap on work.
    progress: called now and then, in the caller's thread, with (paths done, paths in all).

    Warns with `ErrorBarWarning` if the standard error cannot be trusted.
    """
    started = time.thread_time()
    checks.instance("model", model, Model)
    checks.instance("product", product, European, Asian, Barrier, CorridorSwap, Payoff)
    checks.choice("estimator", estimator, ESTIMATORS)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, got {progress!r}")
    threads = thread_count(1 if threads is None and isinstance(product, Payoff) else threads)
    engine = Engine(threads, checked_seed(seed), progress)
    if tolerance is None:
        sobol = checks.choice("sampler", "random" if sampler is None else sampler, SAMPLERS) == "sobol"
        paths = checks.whole("paths", DEFAULT_PATHS if paths is None else paths, 1, limits.PATHS)
        chosen = as_scheme(DEFAULT_SCHEME if scheme is None else scheme)
        plan, result, paths = _with_paths(engine, model, product, chosen, estimator, paths, sobol)
    else:
        from ousv.montecarlo.tolerance import reach_tolerance

        tolerance = checks.positive("tolerance", tolerance)
        if paths is not None:
            raise ValueError(
                f"give paths or tolerance, not both; got paths={paths} and tolerance={tolerance}"
            )
        sobol = checks.choice("sampler", "sobol" if sampler is None else sampler, SAMPLERS) == "sobol"
        only = None if scheme is None else as_scheme(scheme)
        plan, result, paths = reach_tolerance(engine, model, product, only, estimator, sobol, tolerance)
    if result.doubt:
        warnings.warn(f"the standard error cannot be trusted: {result.doubt}", ErrorBarWarning, stacklevel=2)
    # Controls can push a nearly worthless contract below zero, where the truth never is.
    floored = estimator == "best" and not isinstance(product, Payoff)
    return Estimate(
        value=max(result.value, 0.0) if floored else result.value,
        stderr=result.stderr,
        paths=paths,
        seed=engine.seed,
        cpu_seconds=time.thread_time() - started - engine.setup_seconds + engine.other_threads_seconds,
        setup_seconds=engine.setup_seconds,
        scheme=plan.scheme,
        estimator=estimator,
        sampler="sobol" if sobol else "random",
    )

"""`ousv.price`."""

import math
import time
import warnings
from dataclasses import replace

from ousv import checks, limits
from ousv.catalogue import ESTIMATORS, SAMPLERS
from ousv.errors import AccuracyError, ErrorBarWarning
from ousv.loading import load
from ousv.model import Model
from ousv.montecarlo.arguments import DEFAULT_PATHS, DEFAULT_SCHEME, checked_seed
from ousv.montecarlo.engine import Engine, Outcome, Progress
from ousv.montecarlo.result import Estimate
from ousv.montecarlo.steps import SOBOL_RATE, as_scheme, most_substeps, step_error, with_substeps
from ousv.montecarlo.workers import thread_count
from ousv.products import STANDARD_PRODUCTS, Payoff, Product
from ousv.schemes.contract import Scheme

_PILOT_SHARE, _LEAST_PILOT = 16, 1024
# However small the error turns out, the steps are not chosen for more than this many times the paths.
_LARGEST_GAIN = 1e5


def _with_paths(
    engine: Engine, model: Model, product: Product, scheme: Scheme, name: str, paths: int, sobol: bool
) -> Outcome:
    if scheme.substeps is not None:
        return engine.run(model, product, scheme, name, paths, sobol)
    estimator = engine.estimator(model, product, scheme, name)
    stepped = with_substeps(scheme, model, product, estimator.sensitivity, paths, sobol)
    if sobol or estimator.largest_reduction < math.inf:
        # A small run tells how many plain paths this one will be worth.
        pilot = engine.run(model, product, stepped, name, max(paths // _PILOT_SHARE, _LEAST_PILOT), sobol)
        gain = (pilot.statistics.sd / pilot.statistics.stderr) ** 2 if pilot.statistics.stderr else 0.0
        worth = gain * (paths / pilot.paths) ** (2 * SOBOL_RATE if sobol else 1)
        worth = min(max(worth, paths), _LARGEST_GAIN * paths)
        try:
            stepped = with_substeps(scheme, model, product, estimator.sensitivity, worth, sobol)
        except AccuracyError:
            stepped = replace(scheme, substeps=most_substeps(scheme, product, sobol))
    outcome = engine.run(model, product, stepped, name, paths, sobol)
    # Where the steps could not keep up with a vanishing variance, the error bar must cover the bias.
    bias = (
        outcome.statistics.sd
        * estimator.sensitivity
        * step_error(stepped, model, product, stepped.substeps or 1)
    )
    if bias > 2 * outcome.statistics.stderr:
        return outcome._replace(statistics=outcome.statistics._replace(stderr=bias / 2))
    return outcome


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
    checks.instance("product", product, *STANDARD_PRODUCTS.values(), Payoff)
    checks.choice("estimator", estimator, ESTIMATORS)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, got {progress!r}")
    threads = thread_count(1 if threads is None and isinstance(product, Payoff) else threads)
    engine = Engine(threads, checked_seed(seed), progress)
    sobol = None if sampler is None else checks.choice("sampler", sampler, SAMPLERS) == "sobol"
    chosen = None if scheme is None else as_scheme(scheme)
    if tolerance is None:
        paths = checks.whole("paths", DEFAULT_PATHS if paths is None else paths, 1, limits.PATHS)
        chosen = chosen or as_scheme(DEFAULT_SCHEME)
        outcome = _with_paths(engine, model, product, chosen, estimator, paths, bool(sobol))
    else:
        # Loaded by name: it imports the schemes, and a run of one scheme must not depend on the others.
        reach_tolerance = load("ousv.montecarlo.tolerance").reach_tolerance
        tolerance = checks.positive("tolerance", tolerance)
        if paths is not None:
            raise ValueError(f"give paths or tolerance, not both; got paths={paths}, tolerance={tolerance}")
        outcome = reach_tolerance(engine, model, product, chosen, estimator, sobol, tolerance)
    result = outcome.statistics
    if result.doubt:
        warnings.warn(f"the standard error cannot be trusted: {result.doubt}", ErrorBarWarning, stacklevel=2)
    # Controls can push a nearly worthless contract below zero, where the truth never is.
    floored = estimator == "best" and not isinstance(product, Payoff)
    return Estimate(
        value=max(result.value, 0.0) if floored else result.value,
        stderr=result.stderr,
        paths=outcome.paths,
        seed=engine.seed,
        cpu_seconds=time.thread_time() - started - engine.setup_seconds + engine.other_threads_seconds,
        setup_seconds=engine.setup_seconds,
        scheme=outcome.scheme,
        estimator=estimator,
        sampler="sobol" if outcome.sobol else "random",
    )

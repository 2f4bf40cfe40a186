"""`ousv.price`."""

import warnings
from collections.abc import Mapping
from typing import Any

from ousv import checks, clock, limits
from ousv.catalogue import ESTIMATORS, SAMPLERS
from ousv.errors import ErrorBarWarning
from ousv.loading import load
from ousv.model import Model
from ousv.montecarlo.arguments import DEFAULT_PATHS, DEFAULT_SCHEME, checked_seed
from ousv.montecarlo.engine import Engine, Outcome, Progress
from ousv.montecarlo.fixed_paths import with_paths
from ousv.montecarlo.plan import Task
from ousv.montecarlo.result import Estimate
from ousv.montecarlo.workers import thread_count
from ousv.products import STANDARD_PRODUCTS, Payoff, Product
from ousv.schemes.contract import Scheme
from ousv.schemes.lookup import as_scheme

# A bias this small a share of the value is lost in the rounding of the quadrature that finds it.
_NEGLIGIBLE_BIAS = 1e-8


def _doubt(outcome: Outcome) -> str | None:
    found, bias = outcome.statistics, outcome.bias or 0.0
    if found.doubt or bias <= max(found.stderr, _NEGLIGIBLE_BIAS * abs(found.value)):
        return found.doubt
    return f"the scheme's bias, up to {bias:.1e}, exceeds it; take more substeps, or scheme='kl'"


def price(
    model: Model,
    product: Product,
    *,
    scheme: str | Scheme | Mapping[str, Any] | None = None,
    paths: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    estimator: str = "best",
    sampler: str | None = None,
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Price a product by simulation.

    scheme: "splitting" (the default), another name, a scheme object, or "file.py:Class".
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
    started = clock.seconds()
    checks.instance("model", model, Model)
    checks.instance("product", product, *STANDARD_PRODUCTS.values(), Payoff)
    checks.choice("estimator", estimator, ESTIMATORS)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, got {progress!r}")
    threads = thread_count(1 if threads is None and isinstance(product, Payoff) else threads)
    engine = Engine(threads, checked_seed(seed), progress)
    sobol = None if sampler is None else checks.choice("sampler", sampler, SAMPLERS) == "sobol"
    with clock.setting_up():
        chosen = (
            None
            if scheme is None and tolerance is not None
            else as_scheme(DEFAULT_SCHEME if scheme is None else scheme)
        )
    task = Task(model, product, estimator)
    if tolerance is None:
        paths = checks.whole("paths", DEFAULT_PATHS if paths is None else paths, 1, limits.PATHS)
        assert chosen is not None
        outcome = with_paths(engine, task, chosen, paths, bool(sobol))
    else:
        # Loaded by name: it imports the schemes, and a run of one scheme must not depend on the others.
        with clock.setting_up():
            to_tolerance = load("ousv.montecarlo.tolerance").to_tolerance
        tolerance = checks.positive("tolerance", tolerance)
        if paths is not None:
            raise ValueError(f"give paths or tolerance, not both; got paths={paths}, tolerance={tolerance}")
        outcome = to_tolerance(engine, task, chosen, sobol, tolerance)
    result = outcome.statistics
    # Steps that the user gave have been held to the tolerance, and to nothing else.
    if doubt := result.doubt if chosen and chosen.substeps else _doubt(outcome):
        warnings.warn(f"the standard error cannot be trusted: {doubt}", ErrorBarWarning, stacklevel=2)
    # Controls can push a nearly worthless contract below zero, where the truth never is.
    floored = estimator == "best" and not isinstance(product, Payoff)
    total, setup = (now - then for now, then in zip(clock.seconds(), started, strict=True))
    return Estimate(
        value=max(result.value, 0.0) if floored else result.value,
        stderr=result.stderr,
        bias=outcome.bias,
        paths=outcome.paths,
        seed=engine.seed,
        cpu_seconds=total - setup,
        setup_seconds=setup,
        scheme=outcome.scheme,
        estimator=estimator,
        sampler="sobol" if outcome.sobol else "random",
    )

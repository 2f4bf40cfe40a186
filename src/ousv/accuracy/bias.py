"""`ousv.bias`: by quadrature where that serves, and else by simulation."""

import math
from dataclasses import replace

import numpy as np

from ousv.accuracy import tuning
from ousv.accuracy.arguments import Budget, SchemeArgument, Settings
from ousv.accuracy.controller import solve
from ousv.accuracy.coupled import PILOT_SEED, SIGMAS
from ousv.accuracy.job import Job, jobs_for
from ousv.accuracy.quadrature import Comparison, control_biases, difference, row_bias
from ousv.accuracy.steps import cost
from ousv.core import checks, limits
from ousv.core.catalogue import ESTIMATORS
from ousv.core.errors import AccuracyError, Diverges
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.montecarlo.engine import Engine
from ousv.montecarlo.regression import SETTLED_PATHS
from ousv.montecarlo.workers import thread_count
from ousv.numerics.arrays import Array
from ousv.products import Product
from ousv.products.contract import check_product
from ousv.products.reference import default_tolerance, reference
from ousv.schemes.contract import Scheme, steppers_for
from ousv.schemes.lookup import as_scheme
from ousv.schemes.transition import has_closed_form

# With no tolerance: the tries after a reference's own, as shares of the value's scale.
_LATER_TOLERANCES = (1e-7, 1e-5)
# A try that was not asked for gives up at a pass of about this many nanoseconds.
_MOST_WORK = 5e8
# Independent runs, whose spread gives the error of the controls' coefficients.
_SLOPE_RUNS = 8


def _cancelled(job: Job, scheme: Scheme, shifts: Array, accuracy: float) -> tuple[Array, float]:
    """The controls' coefficients, and the error that they leave: within `accuracy`, if affordable."""
    draws = cost(job, scheme, False)
    plan = job.plan(scheme, draws <= limits.SOBOL_DRAWS_PER_PATH)
    paths = SETTLED_PATHS if plan.outputs[0].cross_fitted else tuning.PILOT_PATHS
    while True:
        slopes = np.array(
            [Engine(1, PILOT_SEED + run).run(plan, paths).outputs[0].slopes for run in range(_SLOPE_RUNS)]
        )
        parts = slopes @ shifts
        # The second term is for the regression's own bias, of order 1 / paths.
        error = (SIGMAS + 1) * parts.std(ddof=1) / math.sqrt(_SLOPE_RUNS) + abs(parts.mean()) / paths
        is_hopeless = error > tuning.GROWTH * accuracy or 4 * paths * _SLOPE_RUNS * draws > tuning.MOST_DRAWS
        if error <= accuracy or is_hopeless:
            return slopes.mean(axis=0), float(error)
        paths *= 4


def _by_quadrature(job: Job, comparison: Comparison, insist: bool) -> Reference:
    (estimator,), tolerance = job.estimators(comparison.scheme), comparison.tolerance
    if not (controls := estimator.outputs[0].controls) or estimator.first_pass:
        return row_bias(comparison, estimator)
    shifts = control_biases(comparison._replace(tolerance=tolerance / (4 * len(controls))), estimator)
    row = row_bias(comparison._replace(tolerance=tolerance / 2), estimator)
    values, errors = np.array([(each.value, each.error) for each in shifts]).T
    slopes, error = _cancelled(job, comparison.scheme, values, tolerance - row.error - errors.sum())
    error += row.error + float(abs(slopes) @ errors)
    if insist and error > tolerance:
        raise AccuracyError(f"the controls' coefficients, which are simulated, leave an error of {error:.0e}")
    method = f"{row.method}; the controls' coefficients are simulated"
    return Reference(
        row.value - float(slopes @ values), error, method, row.settings | {"slopes": slopes.tolist()}
    )


def _simulated(
    job: Job, scheme: Scheme | None, paths: float, tolerance: float | None, seed: int
) -> Reference:
    """The estimator's mean. With no scheme, the controller keeps the bias far under the error."""
    sobol = scheme is not None and cost(job, scheme, False) <= limits.SOBOL_DRAWS_PER_PATH
    threads = thread_count(1 if job.products[0].runs_user_code else None)
    budget = Budget(scheme, int(max(paths, SETTLED_PATHS * (job.estimator == "best"))), sobol)
    while True:
        (found,), (_, _, paths), design = solve(job, Settings(budget, job.estimator, seed, threads))
        if found.doubt:
            raise AccuracyError(f"simulation cannot find the bias: {found.doubt.reason}")
        error = SIGMAS * found.error + design.bias(found)
        if tolerance is None or error <= tolerance:
            return Reference(found.value, error, "simulation", {"paths": paths})
        # Sobol's error falls at best as 1 / paths.
        if design.draws * error / tolerance > limits.TOLERANCE_DRAWS / 4:
            raise AccuracyError(f"simulation reaches only about {error:.0e}")
        budget = budget._replace(paths=int(paths * min(max((error / tolerance) ** 2, 2), tuning.GROWTH)))


def _by_simulation(job: Job, scheme: Scheme, tolerance: float | None) -> Reference:
    model, (product,) = job.model, job.products
    affordable = min(tuning.SEARCH_DRAWS / cost(job, scheme, False), 2**22)
    paths = max(affordable / (tuning.GROWTH if tolerance else 1), tuning.PILOT_PATHS)
    if job.estimator == "plain":
        # Conditioning keeps the mean, except where it follows the model after a stopping time.
        conditioned = Job(model, job.products, "conditioned")
        job = job if conditioned.estimators(scheme)[0].outputs[0].under else conditioned
    mean = _simulated(
        job, scheme, paths, tolerance and tolerance * (0.9 if product.has_pricer else 0.5), PILOT_SEED
    )
    if product.has_pricer:
        accuracy = (tolerance or max(mean.error, default_tolerance(model, product))) / 10
        truth, method = reference(model, product, tolerance=accuracy), "the reference"
    else:
        best, method = jobs_for(model, [product], "best")[0][1], "a run whose own bias is negligible"
        truth = _simulated(best, None, paths, tolerance and tolerance / 2, PILOT_SEED + 1)
    return difference(mean, truth, f"simulation, less {method}")


def _usual_tries(job: Job, scheme: Scheme) -> list[Comparison]:
    model, (product,) = job.model, job.products
    scale = min(product.scale(model), product.typical_payoff(model, 1.0))
    tries = [Comparison(model, scheme, scale * share, _MOST_WORK) for share in _LATER_TOLERANCES]
    is_closed = has_closed_form(scheme, model, scheme.stepping(job.grid))
    if job.grid.dates == 1 or (is_closed and job.estimator == "plain"):
        work = math.inf if is_closed else _MOST_WORK / 10
        tries.insert(0, Comparison(model, scheme, default_tolerance(model, product), work))
    return tries


def _bias(job: Job, scheme: Scheme, tolerance: float | None) -> Reference:
    if job.estimators(scheme)[0].constant:
        return Reference(0.0, 0.0, "no path can change the estimate")
    obstacle = ""
    if job.products[0].has_pricer:
        tries = [Comparison(job.model, scheme, tolerance)] if tolerance else _usual_tries(job, scheme)
        for comparison in tries:
            try:
                return _by_quadrature(job, comparison, insist=tolerance is not None)
            except Diverges:
                raise
            except AccuracyError as error:
                obstacle = f" By quadrature: {error}. Then:"
    try:
        return _by_simulation(job, scheme, tolerance)
    except AccuracyError as error:
        raise AccuracyError(f"the bias is out of reach.{obstacle} {error}") from None


def bias(
    model: Model,
    product: Product,
    *,
    scheme: SchemeArgument = "splitting",
    tolerance: float | None = None,
    estimator: str = "plain",
) -> Reference:
    """The estimator's mean under `scheme`, with infinitely many paths, less the model's value.

    scheme: any scheme. One with no `substeps` takes one step per date here.
    tolerance: the largest `.error`; `AccuracyError` if that is out of reach. Left out, `.error` is about
        1e-8 where the scheme's transition has a closed form, and otherwise what a second or two can reach.
    estimator: any of `price`'s, whose default is "best". `.settings` names it.

    `.method` starts with "simulation" where quadrature could not serve, as for a `Payoff`.
    """
    checks.instance("model", model, Model)
    check_product("product", product)
    chosen = as_scheme(scheme)
    chosen = replace(chosen, substeps=chosen.substeps or 1)
    ((_, job),) = jobs_for(model, [product], checks.choice("estimator", estimator, ESTIMATORS))
    tolerance = None if tolerance is None else checks.positive("tolerance", tolerance)
    # A scheme that cannot take such steps says so itself.
    steppers_for(chosen, model, chosen.stepping(job.grid))
    found = _bias(replace(job, may_weigh=False), chosen, tolerance)
    return replace(found, settings={"estimator": estimator, "substeps": chosen.substeps} | found.settings)

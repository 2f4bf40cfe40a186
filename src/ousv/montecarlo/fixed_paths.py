"""The stopping rule of `price(paths=)`: the steps keep the bias under the noise of the paths given."""

import math
from dataclasses import replace

import numpy as np

from ousv.accuracy.quadrature import price_level
from ousv.clock import setting_up
from ousv.errors import AccuracyError
from ousv.montecarlo.bias_check import LARGEST_RATIO, UNUSABLE, BiasCheck, Verdict, probe, typical_payoff
from ousv.montecarlo.engine import Engine, Outcome
from ousv.montecarlo.plan import Task, is_constant, make_plan, most_substeps, remembered_but_for_payoffs
from ousv.montecarlo.shared_draws import PILOT_SEED
from ousv.montecarlo.statistics import is_rare
from ousv.montecarlo.substeps import cheapest
from ousv.numerics.arrays import Array
from ousv.products import Paths, Payoff
from ousv.schemes.contract import Scheme
from ousv.schemes.step_scheme import StepScheme

# The bias, as a share of the standard error. It takes a 95% interval down to 94.3%.
BIAS_SHARE = 0.25
# Sobol's error falls faster than paths^-1/2, and seldom faster than this power.
SOBOL_RATE = 0.8
PILOT_PATHS = 4096
_TRIAL_DRAWS = 10**6
_SOBOL_PILOT_SHARE, _LARGEST_PILOT = 16, 2**18
# Below this share of the price's level, quadrature cannot tell a bias from rounding.
_LEAST_BIAS = 1e-10
# A rare outcome, such as just passing a far strike, may pay only this share of a typical one.
_SMALL_OUTCOME = 0.01
# A pilot whose value is this many standard errors has seen enough of its rare outcomes to size them.
_SEEN = 3
# Where controls leave almost no variance, steps grow only to this many draws, or this many times the least.
_MOST_DRAWS, _MOST_GROWTH = 2e9, 16


def _try_out(task: Task, scheme: Scheme) -> None:
    """Raises if the scheme cannot take its steps."""
    plan = make_plan(task, scheme, False)
    sampler = plan.sampler(min(PILOT_PATHS, max(_TRIAL_DRAWS // plan.layout.draws, 1)), PILOT_SEED)
    block = plan.new_block(sampler.new_source(), sampler.width)
    sampler.load(next(sampler.chunks(0)), block.source)
    plan.simulate(block)


def short_steps(task: Task, scheme: Scheme, ratio: float, sobol: bool) -> tuple[Scheme, float | None]:
    """The fewest substeps at which the probes' bias is at most that share of their deviation, and its share.

    The share is None if quadrature cannot tell.
    """
    whole_path = isinstance(task.product, Payoff)
    faults: list[ValueError] = []

    def check(stepped: Scheme) -> Verdict:
        try:
            if (found := probe(task, stepped, whole_path, ratio)) is not None:
                return Verdict(found / ratio, found)
            _try_out(task, stepped)
        except ValueError as fault:
            # A user's step may hold only once it is short. Hilbert's refusals cost a table each.
            if not isinstance(scheme, StepScheme):
                raise
            faults.append(fault)
            return UNUSABLE
        return Verdict(0, math.nan)

    with setting_up():
        stepped, verdict = cheapest([scheme], check, lambda _: most_substeps(scheme, task.dates, sobol))
    if verdict.excess == math.inf and faults:
        raise faults[0]
    if verdict.excess > 1:
        raise AccuracyError(
            f"scheme {scheme.name!r} would need more than the limit of steps to make its bias negligible; "
            "set substeps yourself, or try scheme='kl'"
        )
    return stepped, None if math.isnan(verdict.bound) else verdict.bound


def _ratio(paths: int) -> float:
    return min(BIAS_SHARE / math.sqrt(paths), LARGEST_RATIO)


def _pilot(task: Task, scheme: Scheme, paths: int, sobol: bool) -> Outcome:
    engine, plan = Engine(threads=1, seed=PILOT_SEED), make_plan(task, scheme, sobol)
    pilot = engine.run(plan, min(max(paths // _SOBOL_PILOT_SHARE * sobol, PILOT_PATHS), _LARGEST_PILOT))
    while is_rare(pilot.statistics) and pilot.paths < min(paths / 2, _LARGEST_PILOT):
        pilot = engine.run(plan, min(8 * pilot.paths, paths))
    return pilot


def _allowed_bias(task: Task, pilot: Outcome, paths: int) -> float:
    (model, product, _), found = task, pilot.statistics
    stderr = found.stderr * (pilot.paths / paths) ** (SOBOL_RATE if pilot.sobol else 0.5)
    if isinstance(product, Payoff):
        return max(BIAS_SHARE * stderr, _LEAST_BIAS * (abs(found.value) or 1.0))
    if is_rare(found) and not abs(found.value) > _SEEN * found.stderr > 0:
        # The run will warn, or else see a few such outcomes.
        stderr = max(stderr, _SMALL_OUTCOME * typical_payoff(model, product) / paths)
    return max(BIAS_SHARE * stderr, _LEAST_BIAS * price_level(model, product))


@remembered_but_for_payoffs
def _steps_for_estimator(task: Task, scheme: Scheme, paths: int, sobol: bool) -> tuple[Scheme, float]:
    """And the bias there. A small run tells how small the standard error will be."""
    if is_constant(task, scheme):
        return replace(scheme, substeps=1), 0.0
    (stepped, probed), dates = short_steps(task, scheme, _ratio(paths), sobol), task.dates
    affordable = max(_MOST_DRAWS / (paths * dates * scheme.draws), _MOST_GROWTH * (stepped.substeps or 1))
    most = min(most_substeps(scheme, dates, sobol), int(affordable))
    while True:
        pilot = _pilot(task, stepped, paths, sobol)
        check = BiasCheck(task, pilot.statistics, _allowed_bias(task, pilot, paths), paths)
        stepped, verdict = cheapest([stepped], check, lambda _: most)
        # A pilot whose steps were unchecked, or that dropped a control, overstates the error at shorter ones.
        is_sound = probed is not None and pilot.statistics.slopes.all()
        if is_sound or (stepped.substeps or 1) <= 2 * (pilot.scheme.substeps or 1):
            return stepped, verdict.bound


def _absolute_return(paths: Paths) -> Array:
    return np.abs(np.log(paths.price[:, -1] / paths.price[:, 0]))


def steps_for_any_payoff(task: Task, scheme: Scheme, paths: int) -> tuple[Scheme, float | None]:
    """These do not depend on the function, so that `simulate` gives the very paths that a `Payoff` sees."""
    stepped, ratio = short_steps(task, scheme, _ratio(paths), sobol=False)
    if ratio is not None:
        return stepped, ratio
    straddle = Payoff(function=_absolute_return, maturity=task.product.maturity, dates=task.product.dates)
    return _steps_for_estimator(task._replace(product=straddle), scheme, paths, False)[0], None


def with_paths(engine: Engine, task: Task, scheme: Scheme, paths: int, sobol: bool) -> Outcome:
    if scheme.substeps is not None:
        return engine.run(make_plan(task, scheme, sobol), paths)
    if isinstance(task.product, Payoff) and not sobol:
        stepped, ratio = steps_for_any_payoff(task, scheme, paths)
        outcome = engine.run(make_plan(task, stepped, sobol), paths)
        return outcome._replace(bias=ratio and ratio * outcome.statistics.sd)
    stepped, bias = _steps_for_estimator(task, scheme, paths, sobol)
    return engine.run(make_plan(task, stepped, sobol), paths)._replace(bias=bias)

"""The one controller: it chooses the scheme, steps, sampler and paths for a vector of outputs.

`paths=` and `tolerance=` are two budgets for one loop: choose the steps, run, judge, grow. Its first turns
are pilots on a fixed seed. What they decide is cached, so that a second call goes straight to its run.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from ousv.accuracy import tuning
from ousv.accuracy.arguments import Budget, Settings
from ousv.accuracy.coupled import PILOT_SEED
from ousv.accuracy.job import Job, Measured
from ousv.accuracy.steps import Choice, Search, cost, needs_pricer
from ousv.core import limits
from ousv.core.clock import setting_up
from ousv.core.errors import AccuracyError
from ousv.montecarlo.engine import Engine, Outcome
from ousv.montecarlo.statistics import Doubt
from ousv.schemes.contract import Scheme
from ousv.schemes.lookup import as_scheme


@dataclass(frozen=True)
class Design:
    """One run, and the budget that it serves."""

    job: Job
    budget: Budget
    choice: Choice
    sobol: bool
    paths: int

    def run(self, engine: Engine) -> Outcome:
        return engine.run(self.job.plan(self.choice.scheme, self.sobol), self.paths)

    @property
    def draws(self) -> float:
        return self.paths * cost(self.job, self.choice.scheme, False)

    def bias(self, output: Measured) -> float:
        distance = self.choice.distances[output.product]
        return float(distance and distance * output.size)

    def is_searching(self, output: Measured) -> bool:
        """Whether a longer run could be afforded, and would settle a doubt."""
        is_rare = output.doubt is not None and output.doubt.is_rare
        return is_rare and self.draws * tuning.GROWTH < tuning.SEARCH_DRAWS

    def misses_tolerance(self, output: Measured) -> bool:
        if (tolerance := self.budget.tolerance) is None:
            return False
        rmse = math.hypot(output.error, self.bias(output))
        return rmse > tuning.ACCEPTED * tolerance or self.is_searching(output)

    def shows_bias(self, output: Measured, share: float) -> bool:
        """Whether the bias passes that share of the error. Steps that were given are the user's to judge."""
        return not self.budget.steps_given and self.bias(output) > max(
            share * output.error, output.least_bias
        )

    def out_of_reach(self, reason: str) -> AccuracyError:
        return AccuracyError(f"tolerance {self.budget.tolerance:g} is out of reach: {reason}")


class Result(NamedTuple):
    outputs: list[Measured]
    outcome: Outcome
    design: Design


@cache
def _candidates() -> list[Scheme]:
    return [as_scheme(name) for name in tuning.CANDIDATES]


def _schemes(job: Job, budget: Budget, paths: float) -> list[Scheme]:
    if budget.scheme:
        return [budget.scheme]
    schemes = _candidates()
    is_small = budget.tolerance and paths * cost(job, schemes[-1], False) < tuning.SMALL_RUN
    return schemes[-1:] if is_small else schemes


def _affordable(job: Job, budget: Budget, paths: float, least: float) -> float:
    """The most draws in a path, for one that needs at least so many."""
    if job.tilt and not budget.tolerance:
        # A tilt makes the noise far smaller than the paths were meant to. The steps need not follow it down.
        return max(tuning.SEARCH_DRAWS / paths, tuning.GROWTH * max(job.grid.dates, tuning.GROWTH))
    return max(tuning.MOST_DRAWS / (paths * job.copies), tuning.GROWTH * least)


def first_choice(job: Job, budget: Budget) -> Choice:
    """Before any run: the probes alone, against the noise of pseudo-random paths."""
    if budget.scheme and budget.steps_given:
        return Choice(budget.scheme, (0.0,) * len(job.products), 0.0)
    paths = budget.paths or tuning.PILOT_PATHS
    allowed = min(tuning.BIAS_SHARE / math.sqrt(paths), tuning.LARGEST_DISTANCE)
    search = Search(job, [allowed] * len(job.products), bool(budget.sobol))
    if budget.scheme is None or job.tilt:
        return search.cheapest(_schemes(job, budget, paths), _affordable(job, budget, paths, job.grid.dates))
    if (choice := search.cheapest([budget.scheme], math.inf)).excess > 1:
        raise AccuracyError(
            f"scheme {budget.scheme.name!r} would need more than the limit of steps to make its bias "
            "negligible; set substeps yourself, or name no scheme"
        )
    return choice


def _paths_needed(job: Job, outcome: Outcome, tolerance: float, rate: float) -> float:
    """For the hardest output, if its noise falls like that power of the paths."""
    growth = 1.0
    for each in job.measured(outcome):
        # No number of paths brings down an error that is nearly all rounding.
        if each.error < tuning.GROWTH * math.hypot(each.noise, each.unseen):
            excess = min(each.error / (tuning.AIM * tolerance), limits.PATHS)
            growth = max(growth, excess if each.unseen > each.noise else excess ** (1 / rate))
    return outcome.paths * growth


def _next_paths(design: Design, outcome: Outcome) -> tuple[float, float]:
    """Of the next run, and as projected for the last one."""
    job, (_, paths, _, tolerance) = design.job, design.budget
    if tolerance is None:
        return paths or 0, paths or 0
    is_hopeful = design.sobol and design.draws < tuning.SEARCH_DRAWS
    last = _paths_needed(job, outcome, tolerance, tuning.SOBOL_RATE if is_hopeful else 0.5)
    # Once long runs have begun, finishing a narrow miss is better than refusing late.
    if (draws := design.draws * last / design.paths) > limits.TOLERANCE_DRAWS + 2 * design.draws:
        cap = f"the cap is {limits.TOLERANCE_DRAWS:.1e}"
        raise design.out_of_reach(
            f"{design.choice.scheme!r} would take about {draws:.1e} random numbers, and {cap}"
        )
    outputs, stage = job.measured(outcome), outcome.paths * tuning.GROWTH
    if any(map(design.is_searching, outputs)):
        return stage, max(stage, last)
    if design.sobol:
        # A Sobol run extends the last one, so overshooting is the only waste: assume the best rate.
        return min(_paths_needed(job, outcome, tolerance, 1), stage), last
    return min(last, stage) if any(each.unseen > each.noise for each in outputs) else last, last


def _allowed(design: Design, outputs: list[Measured], shrinkage: float, share: float) -> list[float]:
    """Each product's largest distance, once noise has shrunk so, in a run of 1 / `share` times the paths."""
    budget = design.budget
    allowed = [math.inf if budget.steps_given else tuning.LARGEST_DISTANCE] * len(design.job.products)
    for each in outputs:
        error = math.hypot(each.noise * shrinkage, each.unseen * share, each.fixed)
        error = (budget.tolerance or math.inf) if budget.steps_given else error
        bias = max(tuning.BIAS_SHARE * error, each.least_bias)
        allowed[each.product] = min(allowed[each.product], bias / each.size)
    return allowed


@setting_up()
def _redesigned(design: Design, outcome: Outcome, keeps_steps: bool) -> Design:
    """The run that should follow that one. Keeping the steps, if they fit, lets a Sobol run go on."""
    job, budget, choice = design.job, design.budget, design.choice
    paths, last = _next_paths(design, outcome)
    shrinkage = (outcome.paths / last) ** (tuning.SOBOL_RATE if design.sobol else 0.5)
    design = replace(design, job=job.adapted(outcome, shrinkage), paths=math.ceil(paths))
    if design.job is not job or (budget.steps_given and (job.needs_tuning or not budget.tolerance)):
        return design
    allowed = _allowed(design, job.measured(outcome), shrinkage, outcome.paths / last)
    if keeps_steps and all(
        each * tuning.ACCEPTED <= most for each, most in zip(choice.distances, allowed, strict=True)
    ):
        return design
    search = Search(job, allowed, design.sobol, outcome, choice.by_simulation)
    if not budget.steps_given:
        most = _affordable(job, budget, last, outcome.plan.layout.draws)
        return replace(design, choice=search.cheapest(_schemes(job, budget, last), most))
    for thorough in (False, True):
        # The probes bound a bias only while the scheme is near the model.
        choice = search.judge(choice.scheme, thorough)
        if choice.excess <= 1 and (thorough or max(choice.distances) < tuning.BIAS_SHARE):
            return replace(design, choice=choice)
    raise design.out_of_reach(f"the bias of {choice.scheme!r} may exceed it")


def _piloted(design: Design, paths: float) -> tuple[Design, Outcome]:
    """For a run of about that many paths. Sobol's rate is uncertain, so its pilot is a share of the run.

    The share is capped, since the run that it stands for may turn out far shorter than projected.
    """
    share = min(paths / tuning.GROWTH, tuning.PILOT_PATHS * tuning.GROWTH / 4) if design.sobol else 0
    design = replace(design, paths=max(int(share), tuning.PILOT_PATHS))
    return design, design.run(Engine(1, PILOT_SEED))


def _better_sampler(design: Design, pilot: Outcome, tolerance: float) -> tuple[Design, Outcome]:
    """Sobol points, if a trial shows that they pay."""
    needed, draws = _paths_needed(design.job, pilot, tolerance, 0.5), pilot.plan.layout.draws
    if needed < tuning.GROWTH * pilot.paths or tuning.GROWTH * draws > limits.SOBOL_DRAWS_PER_PATH:
        return design, pilot
    trial = _piloted(
        replace(design, sobol=True), min(needed / tuning.SOBOL_GAIN, tuning.SEARCH_DRAWS / draws)
    )
    pays = tuning.SOBOL_GAIN * _paths_needed(design.job, trial[1], tolerance, 0.5) < needed
    return trial if pays else (design, pilot)


@setting_up()
def _first_design(job: Job, budget: Budget) -> Design:
    design = Design(job, budget, first_choice(job, budget), bool(budget.sobol), budget.paths or 0)
    # The probes alone hold any payoff of the prices to pseudo-random noise.
    is_probed = not (design.sobol or job.tilt or any(needs_pricer(job, design.choice.scheme)))
    if budget.paths and (budget.steps_given or is_probed) and not job.needs_tuning:
        return design
    design, pilot = _piloted(design, design.paths)
    if budget.tolerance and budget.sobol is None:
        design, pilot = _better_sampler(design, pilot, budget.tolerance)
    while (following := _redesigned(design, pilot, keeps_steps=False)).job is not design.job:
        design, pilot = _piloted(following, following.paths)
    return following


def _with_bias(design: Design, output: Measured) -> Measured:
    """A bias too small to compute, or left under a tilt, widens the error. Any other is a doubt."""
    if (bias := design.bias(output)) <= 2 * tuning.BIAS_SHARE * output.error or design.budget.steps_given:
        return output
    if bias <= output.least_bias or design.job.tilt:
        return output._replace(fixed=math.hypot(output.fixed, bias))
    doubt = Doubt(f"the scheme's bias, up to {bias:.1e}, exceeds it; take more substeps")
    return output._replace(doubt=output.doubt or doubt) if bias > output.error else output


def solve(job: Job, settings: Settings) -> Result:
    budget, engine = settings.budget, Engine(settings.threads, settings.seed, settings.progress)
    design = job.cached(_first_design)(job, budget)
    while True:
        outcome = design.run(engine)
        outputs = design.job.measured(outcome)
        is_short = any(map(design.misses_tolerance, outputs))
        if is_short or any(design.shows_bias(each, 2 * tuning.BIAS_SHARE) for each in outputs):
            following = _redesigned(design, outcome, keeps_steps=True)
            is_finer = max(following.choice.distances) < max(design.choice.distances)
            if is_finer or following.paths > outcome.paths or following.job is not design.job:
                design = following
                continue
            if is_short:
                raise design.out_of_reach("rounding or the scheme's bias exceeds it")
        return Result([_with_bias(design, each) for each in outputs], outcome, design)

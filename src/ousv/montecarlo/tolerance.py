"""`price(tolerance=)`: small runs choose the scheme, its steps, the sampler and the number of paths.

Choices rest on counts of work, never on a clock, so one seed still gives one result.
"""

import math
from dataclasses import dataclass, replace

from ousv import limits
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.montecarlo.engine import Engine, Outcome
from ousv.montecarlo.statistics import INFINITE_VARIANCE, Statistics
from ousv.montecarlo.steps import LARGEST_ERROR, SOBOL_RATE, fewest_substeps, step_error
from ousv.products import Barrier, CorridorSwap, Payoff, Product
from ousv.schemes.contract import Scheme
from ousv.schemes.inverse_gaussian import InverseGaussian
from ousv.schemes.karhunen_loeve import KarhunenLoeve
from ousv.schemes.moments import Moments
from ousv.schemes.splitting import Splitting
from ousv.transforms.bridge import mean_square

# Shares of the tolerance: the bias's envelope, and the RMSE accepted and aimed at.
_BIAS, _ACCEPTED, _AIM = 0.4, 0.8, 0.7
_PILOT_PATHS = 4096
_LARGEST_SOBOL_TRIAL = 65_536
# A Sobol path costs about three pseudo-random ones, and a trial's own standard error is rough.
_SOBOL_MUST_GAIN = 3.5
# The largest run spent on finding out: whether rare outcomes matter, or how fast Sobol's error falls.
_SEARCH_DRAWS = 10**8


def _candidates(product: Product) -> list[Scheme]:
    """Where the estimator conditions on the volatility path, only conditional schemes compete."""
    cheapest = Moments() if isinstance(product, Barrier | Payoff) else Splitting()
    return [cheapest, InverseGaussian(), *(KarhunenLoeve(terms=terms) for terms in (4, 8, 16))]


def _typical_payoff(model: Model, product: Product) -> float:
    """The size of the payoff, or of its departure from linear, on an unusual path."""
    if isinstance(product, Payoff):
        return math.inf
    variance = mean_square(model, product.maturity)
    if isinstance(product, CorridorSwap):
        return variance
    gap = abs(product.barrier - product.strike) if isinstance(product, Barrier) else 0.0
    return max(model.spot, product.strike) * math.sqrt(variance * product.maturity) + gap


@dataclass
class _Search:
    engine: Engine
    model: Model
    product: Product
    candidates: list[Scheme]
    estimator: str
    tolerance: float

    def __post_init__(self) -> None:
        built = self.engine.estimator(self.model, self.product, self.candidates[0], self.estimator)
        self.sensitivity = built.sensitivity

    def out_of_reach(self, reason: str) -> AccuracyError:
        return AccuracyError(f"tolerance {self.tolerance:g} is out of reach: {reason}")

    def run(self, scheme: Scheme, paths: float, sobol: bool) -> Outcome:
        outcome = self.engine.run(self.model, self.product, scheme, self.estimator, math.ceil(paths), sobol)
        value, stderr, sd, doubt = outcome.statistics
        # Outcomes too rare to measure do not matter if a few of them would fit within the tolerance.
        unseen = 3 * _typical_payoff(self.model, self.product) / outcome.paths
        if doubt and doubt != INFINITE_VARIANCE and math.hypot(unseen, stderr) < _AIM * self.tolerance:
            return outcome._replace(statistics=Statistics(value, math.hypot(unseen, stderr), sd, None))
        return outcome

    def draws(self, scheme: Scheme) -> int:
        return self.product.dates * (scheme.substeps or 1) * scheme.draws

    def error(self, scheme: Scheme) -> float:
        """The bias's envelope, per unit of standard deviation."""
        return self.sensitivity * step_error(scheme, self.model, self.product, scheme.substeps or 1)

    def cheapest_scheme(self, sd: float, sobol: bool) -> Scheme:
        allowed = _BIAS * self.tolerance / sd if sd else math.inf
        short_enough = min(allowed, LARGEST_ERROR) / self.sensitivity
        able = []
        for scheme in self.candidates:
            substeps = scheme.substeps or fewest_substeps(
                scheme, self.model, self.product, short_enough, sobol
            )
            if substeps and self.error(stepped := replace(scheme, substeps=substeps)) <= allowed:
                able.append(stepped)
        if not able:
            culprit = repr(self.candidates[0]) if len(self.candidates) == 1 else "every scheme"
            raise self.out_of_reach(f"the bias of {culprit} may exceed it")
        # Sobol adds a fixed cost to each step, which favours fewer and dearer ones.
        return min(able, key=lambda s: self.draws(s) + 4 * sobol * self.product.dates * (s.substeps or 1))

    def is_met(self, outcome: Outcome) -> bool:
        _, stderr, sd, _ = outcome.statistics
        return math.hypot(stderr, sd * self.error(outcome.scheme)) <= _ACCEPTED * self.tolerance

    def paths_needed(self, outcome: Outcome, scheme: Scheme) -> float:
        """At the rate paths^-1/2, which Sobol points match at worst."""
        _, stderr, sd, _ = outcome.statistics
        bias = min(sd * self.error(scheme) / self.tolerance, _BIAS)
        return outcome.paths * min(stderr / self.tolerance, 1e30) ** 2 / (_AIM**2 - bias**2)

    def try_sobol(self, pilot: Outcome) -> Outcome:
        """A Sobol run if that sampler pays, and otherwise the pilot again."""
        scheme = self.cheapest_scheme(pilot.statistics.sd, sobol=False)
        needed = self.paths_needed(pilot, scheme)
        if needed < 16 * _PILOT_PATHS or self.draws(scheme) > limits.SOBOL_DRAWS_PER_PATH:
            return pilot
        scheme = self.cheapest_scheme(pilot.statistics.sd, sobol=True)
        affordable = min(needed / 32, _LARGEST_SOBOL_TRIAL, _SEARCH_DRAWS / self.draws(scheme))
        trial = self.run(scheme, max(2 ** math.floor(math.log2(affordable)), _PILOT_PATHS), sobol=True)
        return trial if _SOBOL_MUST_GAIN * self.paths_needed(trial, scheme) < needed else pilot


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
    search = _Search(engine, model, product, [only] if only else _candidates(product), estimator, tolerance)
    if sobol is None and isinstance(product, Barrier):
        # What the controls leave of a barrier's variance is spread over all dates, beyond Sobol's reach.
        sobol = False
    last = search.run(search.cheapest_scheme(0.0, bool(sobol)), _PILOT_PATHS, bool(sobol))
    cap: float = limits.TOLERANCE_DRAWS
    while True:
        affordable = _SEARCH_DRAWS / search.draws(last.scheme)
        too_rare = last.statistics.doubt not in (None, INFINITE_VARIANCE) and 8 * last.paths < affordable
        if search.is_met(last) and not too_rare:
            return last
        if sobol is None and not too_rare:
            last = search.try_sobol(last)
            sobol = last.sobol
            continue
        scheme = search.cheapest_scheme(last.statistics.sd, last.sobol)
        paths = max(search.paths_needed(last, scheme), last.paths * (8 if too_rare else 1))
        draws = paths * search.draws(scheme)
        at_best = draws * (paths / last.paths) ** (0.5 / SOBOL_RATE - 1)
        if draws > cap and last.sobol and at_best < cap and 4 * last.paths < affordable:
            paths = affordable
        elif draws > cap:
            cost = f"about {draws:.1e} random numbers, and the cap is {limits.TOLERANCE_DRAWS:.1e}"
            raise search.out_of_reach(f"it would take {cost}")
        else:
            # Once long runs have begun, finishing a narrow miss is better than refusing late.
            cap = max(cap, 2 * min(draws, limits.TOLERANCE_DRAWS))
        # Sobol's error may fall faster than projected, so its runs grow by stages.
        if last.sobol and paths > 32 * last.paths:
            paths = min(paths / 8, 32 * last.paths)
        # And they start with the fewest scrambles, since more can be added at no loss.
        if last.sobol and (fewest := 2 ** math.floor(math.log2(paths))) > last.paths:
            paths = fewest
        last = search.run(scheme, paths, last.sobol)

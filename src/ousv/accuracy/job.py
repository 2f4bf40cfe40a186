"""What is to be estimated: the prices of products that share their paths."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self, TypeVar

from ousv.accuracy import tuning
from ousv.core.clock import setting_up
from ousv.core.grid import TimeGrid
from ousv.core.memory import cached_property, remembered
from ousv.core.model import Model
from ousv.montecarlo.engine import Outcome
from ousv.montecarlo.importance import UNTILTED_SHARE, Tilt, tilt_toward
from ousv.montecarlo.plan import Plan
from ousv.montecarlo.statistics import Doubt, Statistics
from ousv.products import Product
from ousv.products.estimator import RECIPES, Estimator, Request
from ousv.schemes.contract import Scheme
from ousv.transforms.bridge import deviation

Function = TypeVar("Function", bound=Callable[..., object])


class Measured(NamedTuple):
    """One output of one run. Its error has parts that fall at different rates as paths are added."""

    product: int
    value: float
    noise: float
    unseen: float  # for outcomes too rare to measure; falls like 1 / paths
    fixed: float  # rounding, and a Greek's truncation
    size: float  # the scheme's bias is at most this times its distance from the model
    least_bias: float  # that is worth more steps
    doubt: Doubt | None
    place: int  # among the plan's outputs
    terms: Mapping[Model, float]  # it is this sum of the product's prices
    slope: float = 1.0  # roughly its bias over a price's
    settings: Mapping[str, float] = {}

    @property
    def error(self) -> float:
        return math.hypot(self.noise, self.unseen, self.fixed)


@dataclass(frozen=True, eq=False)
class Job:
    """It keeps its latest plans and designs, so that a second call skips their set-up."""

    model: Model
    products: tuple[Product, ...]  # with one grid
    estimator: str
    tilt: Tilt | None = None
    # Weights change the controls' coefficients, and with them the bias of a scheme.
    may_weigh: bool = True
    _built: dict[tuple[Model, bool], tuple[Estimator, ...]] = field(default_factory=dict, repr=False)

    needs_tuning: ClassVar[bool] = False  # by a pilot, through `adapted`

    @cached_property
    def grid(self) -> TimeGrid:
        return TimeGrid.of(self.products[0])

    @cached_property
    def runs_user_code(self) -> bool:
        return any(product.runs_user_code for product in self.products)

    def cached(self, function: Function) -> Function:
        """That function of the job, with its latest results kept for as long as the job is."""
        if function.__qualname__ not in vars(self):
            vars(self)[function.__qualname__] = lru_cache(maxsize=4)(function)
        return vars(self)[function.__qualname__]

    @cached_property
    def copies(self) -> int:
        """How many models are valued on each path."""
        return 1

    @cached_property
    def probed_models(self) -> list[Model]:
        """Those on which the scheme's bias must be small."""
        return [self.model]

    def as_priced(self, model: Model) -> Model:
        """The model on which a term of an output is priced."""
        return model

    def _request(self, model: Model, product: Product, conditional: bool) -> Request[Product]:
        is_rare = self.tilt is not None and self.tilt.chance < 1
        return Request(model, product, RECIPES[self.estimator], conditional, tilted=is_rare)

    def estimators(self, scheme: Scheme, model: Model | None = None) -> tuple[Estimator, ...]:
        """Of each product's price, under the job's model or a bump of it."""
        simulated, conditional = key = scheme.simulated_model(model or self.model), scheme.conditional
        if key not in self._built:
            with setting_up():
                requests = [self._request(simulated, product, conditional) for product in self.products]
                self._built[key] = tuple(request.product.estimator(request) for request in requests)
        return self._built[key]

    def _new_plan(self, scheme: Scheme, sobol: bool) -> Plan:
        # A user's function sees only paths of the model's own law, and the paper's control keeps its slope.
        recipe = RECIPES[self.estimator]
        may_weigh = (
            self.may_weigh
            and (recipe.best or (self.grid.dates == 1 and not recipe.controls))
            and not self.runs_user_code
        )
        grid, estimators = scheme.stepping(self.grid), self.estimators(scheme)
        return Plan(self.model, scheme, grid, estimators, sobol, self.tilt, may_weigh)

    def plan(self, scheme: Scheme, sobol: bool) -> Plan:
        return self.cached(self._new_plan)(scheme, sobol)

    def _unseen_payoff(self, index: int, found: Statistics, outcome: Outcome, unit: float) -> float:
        """The weighted size of an outcome that the paths have missed."""
        if (product := self.products[index]).runs_user_code:
            return found.sd * math.sqrt(outcome.paths / found.doubt.carriers) if found.doubt else 0.0
        typical = unit * product.typical_payoff(self.model, deviation(self.model, product.maturity))
        if not (self.tilt and (event := product.rare_event(self.model))):
            return typical * min(outcome.plan.outputs[index].chance() * outcome.paths, 1)
        follows = max(outcome.plan.grid.step_lengths) <= 2 * self.tilt.longest_step(self.model)
        return typical * (self.tilt.chance if event.necessary and follows else 1) / UNTILTED_SHARE

    def level(self, product: Product) -> float:
        """The size of the amounts that round, in a product's estimator."""
        return product.scale(self.model) * (self.tilt.chance if self.tilt else 1)

    def _measure(self, index: int, found: Statistics, outcome: Outcome, unit: float = 1) -> Measured:
        """Where few paths carry the variance, the error is widened by what they may have missed.

        That settles the doubt if the samples are known to be tame, as the best estimator's are.
        """
        product, unseen, doubt = self.products[index], 0.0, found.doubt
        is_rare = doubt is not None and doubt.is_rare
        if share := 1.0 if is_rare else outcome.plan.outputs[index].outliers:
            missed = share * self._unseen_payoff(index, found, outcome, unit)
            unseen = tuning.UNSEEN_OUTCOMES * missed / outcome.paths
        if is_rare and RECIPES[self.estimator].best and not product.runs_user_code:
            doubt = None
        least = tuning.LEAST_BIAS * (
            (abs(found.value) or 1) if product.runs_user_code else unit * self.level(product)
        )
        # Under a tilt, the probes measure a bias against the value itself.
        size = math.hypot(found.sd, unseen * outcome.paths**0.5, found.row_mean if self.tilt else 0)
        size = max(size, least / tuning.LARGEST_DISTANCE)
        terms = {self.model: 1.0}
        return Measured(
            index, found.value, found.stderr, unseen, found.rounding, size, least, doubt, index, terms
        )

    def prices(self, outcome: Outcome) -> list[Measured]:
        return [self._measure(index, outcome.outputs[index], outcome) for index in range(len(self.products))]

    def measured(self, outcome: Outcome) -> list[Measured]:
        """The outputs whose accuracy counts."""
        return self.prices(outcome)

    def adapted(self, pilot: Outcome, shrinkage: float) -> Self:
        """For a run whose noise is `shrinkage` times the pilot's. The job itself, if nothing changes."""
        return self


def tilt_for(model: Model, product: Product, estimator: str) -> Tilt | None:
    event = RECIPES[estimator].best and product.rare_event(model)
    return tilt_toward(model, event) if event else None


@setting_up()
def _new_jobs(model: Model, products: tuple[Product, ...], estimator: str) -> list[tuple[list[int], Job]]:
    groups: dict[Hashable, dict[int, Product]] = {}
    tilts: dict[Hashable, Tilt] = {}
    grids = [TimeGrid.of(product) for product in products]
    hosts = {grid.maturity: grid for grid in reversed(grids) if grid.dates > 1}
    for index, (product, grid) in enumerate(zip(products, grids, strict=True)):
        tilt, guest = tilt_for(model, product, estimator), product.on(hosts.get(product.maturity, grid))
        # The paper's European takes two passes over its paths, which nothing else does.
        apart = RECIPES[estimator].is_the_papers and guest and type(product)
        if guest and product.maturity in hosts and not (apart or tilt):
            product, grid = guest, hosts[product.maturity]
        groups.setdefault(key := (grid, apart, tilt and tilt.orders), {})[index] = product
        if tilt:
            tilts[key] = max(tilts.get(key, tilt), tilt, key=lambda each: each.chance)
    return [
        (list(at), Job(model, tuple(at.values()), estimator, tilts.get(key))) for key, at in groups.items()
    ]


_kept_jobs = remembered(_new_jobs)


def jobs_for(model: Model, products: Sequence[Product], estimator: str) -> list[tuple[list[int], Job]]:
    """Products with the same dates share a job, unless a rare event sets one apart. With their places."""
    is_kept = not any(product.runs_user_code for product in products)
    return (_kept_jobs if is_kept else _new_jobs)(model, tuple(products), estimator)

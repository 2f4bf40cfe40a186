"""The set-up of a run: everything that does not depend on the seed or the number of paths. It is cached."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from ousv import limits
from ousv.blocks import Block
from ousv.catalogue import ESTIMATOR_MODULES
from ousv.clock import setting_up
from ousv.estimators.contract import RECIPES, Estimator, Request
from ousv.grid import TimeGrid
from ousv.loading import load
from ousv.memory import remembered
from ousv.model import Model
from ousv.montecarlo.sampling import FOLDS, Layout, RandomSampler, Sampler
from ousv.numerics.streams import Source
from ousv.products import Payoff, Product
from ousv.schemes.contract import Scheme, Walk, walk_for

Function = TypeVar("Function", bound=Callable[..., Any])


class Task(NamedTuple):
    """What is to be estimated, and by which of `catalogue.ESTIMATORS`."""

    model: Model
    product: Product
    estimator: str

    @property
    def dates(self) -> int:
        """How many intervals are simulated."""
        return TimeGrid.of(self.product).dates


def remembered_but_for_payoffs(function: Function) -> Function:
    """Of a function of a Task. A user's function need not be hashable, and should not be kept alive."""
    timed = setting_up()(function)
    cached = remembered(timed)

    @wraps(function)
    def call(task: Task, *rest: Any) -> Any:
        return (timed if isinstance(task.product, Payoff) else cached)(task, *rest)

    return cast(Function, call)


@dataclass(frozen=True)
class Plan:
    model: Model
    scheme: Scheme
    grid: TimeGrid
    walk: Walk
    estimator: Estimator
    layout: Layout
    sobol: bool

    def sampler(self, paths: int, seed: int) -> Sampler:
        if not self.sobol:
            cross_fitted = any(output.cross_fitted for output in self.estimator.outputs)
            return RandomSampler(self.layout, paths, seed, FOLDS if cross_fitted else 1)
        # Loaded late: scipy.stats takes longer to load than most runs take.
        with setting_up():
            sobol = load("ousv.montecarlo.sobol")
        return sobol.SobolSampler(self.layout, paths, seed, self.model.rho, self.estimator.smooth)

    def new_block(self, source: Source, width: int) -> Block:
        volatility = self.estimator.needs_volatility
        return Block(
            source, self.grid.dates, width, conditional=self.scheme.conditional, volatility=volatility
        )

    def simulate(self, block: Block) -> None:
        self.walk.fill(block, self.model.sigma0)


@remembered_but_for_payoffs
def _estimator(task: Task, conditional: bool) -> Estimator:
    request = Request(task.model, task.product, RECIPES[task.estimator], conditional)
    return load(ESTIMATOR_MODULES[task.product.kind]).build(request)


def estimator_for(task: Task, scheme: Scheme) -> Estimator:
    return _estimator(task._replace(model=scheme.simulated_model(task.model)), scheme.conditional)


def is_constant(task: Task, scheme: Scheme) -> bool:
    """Whether no path can change the value, so that no scheme has a bias."""
    return not isinstance(task.product, Payoff) and estimator_for(task, scheme).constant


def most_substeps(scheme: Scheme, dates: int, sobol: bool) -> int:
    return max(min(limits.SUBSTEPS, limits.draws_per_path(sobol) // (dates * scheme.draws)), 1)


@remembered_but_for_payoffs
def make_plan(task: Task, scheme: Scheme, sobol: bool) -> Plan:
    grid = TimeGrid.of(task.product, scheme.substeps)
    draws, most = grid.steps * scheme.draws, limits.draws_per_path(sobol)
    if draws > most:
        limit = f"at most {most:,}" + " with sampler='sobol'" * sobol
        raise ValueError(f"dates x substeps x draws per step must be {limit}, got {draws:,}")
    walk, estimator = walk_for(scheme, task.model, grid), estimator_for(task, scheme)
    layout = Layout(
        grid.dates,
        grid.steps,
        scheme.own_draws,
        estimator.price_draws,
        scheme.conditional,
        intervals=None if grid.ends is None else tuple(grid.intervals.tolist()),
        stretches=len(walk.stretches),
    )
    return Plan(scheme.simulated_model(task.model), scheme, grid, walk, estimator, layout, sobol)

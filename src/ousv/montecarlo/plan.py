"""The set-up of a run: everything that does not depend on the seed or the number of paths. It is cached."""

from dataclasses import dataclass
from functools import lru_cache

from ousv import limits
from ousv.blocks import Block
from ousv.catalogue import ESTIMATOR_MODULES
from ousv.estimators.contract import Estimator, Request
from ousv.loading import importing, load
from ousv.model import Model
from ousv.montecarlo.sampling import FOLDS, Layout, RandomSampler, Sampler
from ousv.products import Payoff, Product
from ousv.schemes.contract import Scheme, Stepper


@dataclass(frozen=True)
class Plan:
    model: Model
    scheme: Scheme
    substeps: int
    stepper: Stepper
    estimator: Estimator
    layout: Layout
    sobol: bool

    def sampler(self, paths: int, seed: int) -> Sampler:
        if not self.sobol:
            return RandomSampler(self.layout, paths, seed, FOLDS if self.estimator.cross_fitted else 1)
        # Imported late: scipy.stats takes longer to load than most runs take.
        with importing:
            from ousv.montecarlo.sobol import SobolSampler

        return SobolSampler(self.layout, paths, seed, self.model.rho, self.estimator.smooth)

    def new_block(self, sampler: Sampler) -> Block:
        return Block(
            sampler.new_source(),
            self.layout.dates,
            sampler.width,
            conditional=self.scheme.conditional,
            volatility=self.estimator.needs_volatility,
        )

    def simulate(self, block: Block) -> None:
        self.stepper.fill(block, self.model.sigma0, self.substeps)


@lru_cache(maxsize=16)
def _stepper(scheme: Scheme, model: Model, h: float, steps: int) -> Stepper:
    return scheme.stepper(model, h, steps)


def _new_estimator(request: Request) -> Estimator:
    return load(ESTIMATOR_MODULES[request.product.kind]).build(request)


_estimator = lru_cache(maxsize=16)(_new_estimator)


def forget_plans() -> None:
    """Makes the next call pay for its tables and coefficients again, as a benchmark may need."""
    _stepper.cache_clear()
    _estimator.cache_clear()


def estimator_for(model: Model, product: Product, scheme: Scheme, name: str) -> Estimator:
    request = Request(scheme.simulated_model(model), product, name, scheme.conditional)
    # A user's function need not be hashable, and should not be kept alive.
    return _new_estimator(request) if isinstance(product, Payoff) else _estimator(request)


def make_plan(model: Model, product: Product, scheme: Scheme, estimator_name: str, sobol: bool) -> Plan:
    assert scheme.substeps is not None
    steps = product.dates * scheme.substeps
    draws, most = steps * scheme.draws, limits.draws_per_path(sobol)
    if draws > most:
        limit = f"at most {most:,}" + " with sampler='sobol'" * sobol
        raise ValueError(f"dates x substeps x draws per step must be {limit}, got {draws:,}")
    model = scheme.simulated_model(model)
    stepper = _stepper(scheme, model, product.maturity / steps, steps)
    estimator = estimator_for(model, product, scheme, estimator_name)
    layout = Layout(product.dates, steps, scheme.own_draws, estimator.price_draws, scheme.conditional)
    return Plan(model, scheme, scheme.substeps, stepper, estimator, layout, sobol)

"""`ousv.greeks`."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import InitVar, dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING

from ousv.core import checks
from ousv.core.loading import importing
from ousv.core.memory import cached_property
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products import Product
from ousv.products.contract import check_product
from ousv.sensitivities.deterministic import quadrature_decay, quadrature_greeks
from ousv.sensitivities.stencils import GREEKS, Derivative

if TYPE_CHECKING:
    from ousv.accuracy.arguments import SchemeArgument
    from ousv.montecarlo.engine import Progress

PARAMETERS = tuple(each.name for each in fields(Model))


@dataclass(frozen=True)
class Greeks:
    """Each has a `.value` and an `.error`: a bound by quadrature, and one standard error by simulation.

    Vega is per unit of sigma0. `sensitivities` holds the derivative in each parameter that was asked for.
    """

    delta: Reference
    gamma: Reference
    vega: Reference
    sensitivities: dict[str, Reference] = field(hash=False)
    _find_decay: InitVar[Callable[[], Reference] | None] = None

    def __post_init__(self, find_decay: Callable[[], Reference] | None) -> None:
        checks.store(self, _find_decay=find_decay)

    @cached_property
    def decay(self) -> Reference:
        """The change in value per year as today moves forward. It is computed when it is first read."""
        return vars(self)["_find_decay"]()

    def __getstate__(self) -> dict[str, object]:
        """A payoff such as a lambda cannot be pickled, so its decay goes instead."""
        try:
            pickle.dumps(vars(self))
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"decay": self.decay, "_find_decay": None}
        return vars(self)


def _checked_parameters(parameters: Sequence[str]) -> tuple[str, ...]:
    if not checks.is_list(parameters):
        raise TypeError(f"parameters must be a list of names, such as ['xi', 'rho'], got {parameters!r}")
    names = (checks.choice(f"parameters[{index}]", name, PARAMETERS) for index, name in enumerate(parameters))
    return tuple(dict.fromkeys(names))


def greeks(
    model: Model,
    product: Product,
    *,
    parameters: Sequence[str] = (),
    scheme: "SchemeArgument | None" = None,
    paths: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    estimator: str | None = None,
    sampler: str | None = None,
    tolerance: float | None = None,
    progress: "Progress | None" = None,
) -> Greeks:
    """Delta, gamma, vega, decay, and the derivative in each of `parameters`, which names fields of the model.

    "rate" and "dividend" shift a whole curve. `tolerance` is the largest `.error` of any of them.

    The method is quadrature, unless the product is a `Payoff` or any other argument is given. Those are the
    arguments of `price`, and then every bumped model is simulated on the same draws and steps.
    """
    checks.instance("model", model, Model)
    check_product("product", product)
    names = _checked_parameters(parameters)
    tolerance = None if tolerance is None else checks.positive("tolerance", tolerance)
    if product.has_pricer and all(
        each is None for each in (scheme, paths, seed, threads, estimator, sampler, progress)
    ):
        found = quadrature_greeks(model, product, names, tolerance)
        decay = partial(quadrature_decay, model, product, tolerance)
    else:
        # Imported late, so that a European by quadrature does not wait for numba.
        with importing():
            from ousv.accuracy.arguments import checked_settings
            from ousv.sensitivities.simulated import simulated_decay, simulated_greeks

        estimator = "best" if estimator is None else estimator
        settings = checked_settings(
            [product], scheme, paths, seed, threads, estimator, sampler, tolerance, progress
        )
        found = simulated_greeks(
            model, product, GREEKS | {name: Derivative(name, 1) for name in names}, settings
        )
        decay = partial(simulated_decay, model, product, settings._replace(progress=None), found["price"])
    return Greeks(found["delta"], found["gamma"], found["vega"], {name: found[name] for name in names}, decay)

"""`ousv.bias`: a scheme's bias with no Monte Carlo noise, from the pricers run on its kernel."""

from dataclasses import replace
from typing import Any

from ousv import checks, limits
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.pricers.dispatch import check_standard, value_under
from ousv.pricers.splitting_moments import splitting_forwards
from ousv.products import CorridorSwap, StandardProduct
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.splitting_kernel import SplittingDynamics


def _substeps(scheme: Any) -> int:
    name = scheme if isinstance(scheme, str) else getattr(scheme, "name", None)
    if not isinstance(name, str) or isinstance(scheme, type):
        raise TypeError(f"scheme must be 'splitting' or ousv.Splitting(...), got {scheme!r}")
    if name != "splitting":
        raise ValueError(
            f"scheme must be 'splitting', the one whose kernel has a closed form, got {scheme!r}: "
            "for another, compare ousv.price with ousv.reference"
        )
    substeps = getattr(scheme, "substeps", None)
    return 1 if substeps is None else checks.whole("substeps", substeps, 1, limits.SUBSTEPS)


def bias(
    model: Model, product: StandardProduct, *, scheme: Any = "splitting", tolerance: float = 1e-8
) -> Reference:
    """The plain estimator's mean under `scheme`, less the model's value, to within `tolerance`.

    A scheme with no `substeps` takes one step per date here.
    """
    check_standard(model, product)
    substeps, tolerance = _substeps(scheme), checks.positive("tolerance", tolerance)
    if not isinstance(product, CorridorSwap):
        splitting_forwards(model, product.maturity, product.dates, substeps)  # Refuses if they diverge.
    interval = product.maturity / product.dates
    try:
        exact = value_under(Dynamics(model, interval), product, tolerance / 2)
        split = value_under(SplittingDynamics(model, interval, substeps), product, tolerance - exact.error)
    except AccuracyError as error:
        raise AccuracyError(
            f"the bias to {tolerance:g} needs two prices, and for one of them {error}"
        ) from None
    settings = {"substeps": substeps, "scheme": split.settings, "model": exact.settings}
    return replace(split.minus(exact), settings=settings)

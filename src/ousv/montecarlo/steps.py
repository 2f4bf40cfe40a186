"""Which scheme an argument means, and how many substeps keep its bias under a bound."""

import math
from bisect import bisect_left
from dataclasses import replace

from ousv import checks, limits
from ousv.catalogue import SCHEMES
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.products import Product
from ousv.schemes.contract import Scheme, scales

# The envelope of the bias, as a share of the standard error.
_BIAS_SHARE = 0.25
# The envelopes hold for short steps only, so few paths must not mean long steps.
LARGEST_ERROR = 0.0025
# Sobol's error falls faster than paths^-1/2, and seldom faster than this power.
SOBOL_RATE = 0.8


def as_scheme(scheme: str | Scheme) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str):
        raise TypeError(f"scheme must be a name or a scheme such as ousv.Splitting(), got {scheme!r}")
    return SCHEMES[checks.choice("scheme", scheme, SCHEMES)].load()()


def step_error(scheme: Scheme, model: Model, product: Product, substeps: int) -> float:
    model = scheme.simulated_model(model)
    return scheme.step_error(model, scales(model, product.maturity, product.dates, substeps))


def most_substeps(scheme: Scheme, product: Product, sobol: bool) -> int:
    return max(min(limits.SUBSTEPS, limits.draws_per_path(sobol) // (product.dates * scheme.draws)), 1)


def fewest_substeps(scheme: Scheme, model: Model, product: Product, error: float, sobol: bool) -> int | None:
    """None if the limits do not allow enough."""

    def suffices(substeps: int) -> bool:
        return step_error(scheme, model, product, substeps) <= error

    high, most = 1, most_substeps(scheme, product, sobol)
    while not suffices(high):
        if high >= most:
            return None
        high = min(2 * high, most)
    return bisect_left(range(high), True, lo=high // 2 + 1, key=suffices)


def with_substeps(
    scheme: Scheme, model: Model, product: Product, sensitivity: float, paths: float, sobol: bool = False
) -> Scheme:
    """Fills in `substeps`, if left out, for the standard error of `paths` independent paths."""
    if scheme.substeps is not None:
        return scheme
    error = min(_BIAS_SHARE / math.sqrt(paths), LARGEST_ERROR) / sensitivity
    substeps = fewest_substeps(scheme, model, product, error, sobol)
    if substeps is None:
        raise AccuracyError(
            f"scheme {scheme.name!r} would need more than the limit of steps to make its bias negligible; "
            "set substeps yourself, or try scheme='kl'"
        )
    return replace(scheme, substeps=substeps)

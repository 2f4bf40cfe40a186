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


def as_scheme(scheme: str | Scheme) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str):
        raise TypeError(f"scheme must be a name or a scheme such as ousv.Splitting(), got {scheme!r}")
    return SCHEMES[checks.choice("scheme", scheme, SCHEMES)].load()()


def step_error(scheme: Scheme, model: Model, product: Product, substeps: int) -> float:
    model = scheme.simulated_model(model)
    return scheme.step_error(model, scales(model, product.maturity, product.dates, substeps))


def fewest_substeps(scheme: Scheme, model: Model, product: Product, error: float) -> int | None:
    """None if the limits do not allow enough."""

    def suffices(substeps: int) -> bool:
        return step_error(scheme, model, product, substeps) <= error

    most = min(limits.SUBSTEPS, limits.DRAWS_PER_PATH // (product.dates * (scheme.normals + scheme.uniforms)))
    high = 1
    while not suffices(high):
        if high >= most:
            return None
        high = min(2 * high, most)
    return bisect_left(range(high), True, lo=high // 2 + 1, key=suffices)


def with_substeps(scheme: Scheme, model: Model, product: Product, sensitivity: float, paths: float) -> Scheme:
    """Fills in `substeps`, if left out, for the standard error of `paths` independent paths."""
    if scheme.substeps is not None:
        return scheme
    substeps = fewest_substeps(
        scheme, model, product, min(_BIAS_SHARE / math.sqrt(paths), LARGEST_ERROR) / sensitivity
    )
    if substeps is None:
        raise AccuracyError(
            f"scheme {scheme.name!r} would need more than the limit of steps to make its bias negligible; "
            "set substeps yourself, or try scheme='kl'"
        )
    return replace(scheme, substeps=substeps)

"""Which scheme an argument means, and how many substeps keep its bias under a bound."""

import math
from bisect import bisect_left
from dataclasses import replace

from ousv import checks, limits
from ousv.catalogue import SCHEMES
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.schemes.contract import Scheme, scales

# The envelope of the bias, as a share of the standard error.
BIAS_SHARE = 0.25


def as_scheme(scheme: str | Scheme) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str):
        raise TypeError(f"scheme must be a name or a scheme such as ousv.Splitting(), got {scheme!r}")
    return SCHEMES[checks.choice("scheme", scheme, SCHEMES)].load()()


def step_error(scheme: Scheme, model: Model, maturity: float, dates: int, substeps: int) -> float:
    model = scheme.simulated_model(model)
    return scheme.step_error(model, scales(model, maturity, dates, substeps))


def fewest_substeps(scheme: Scheme, model: Model, maturity: float, dates: int, error: float) -> int | None:
    """None if the limits do not allow enough."""

    def suffices(substeps: int) -> bool:
        return step_error(scheme, model, maturity, dates, substeps) <= error

    most = min(limits.SUBSTEPS, limits.DRAWS_PER_PATH // (dates * (scheme.normals + scheme.uniforms)))
    high = 1
    while not suffices(high):
        if high >= most:
            return None
        high = min(2 * high, most)
    return bisect_left(range(high), True, lo=high // 2 + 1, key=suffices)


def with_substeps(scheme: Scheme, model: Model, maturity: float, dates: int, paths: float) -> Scheme:
    """Fills in `substeps`, if left out, for the standard error of `paths` independent paths."""
    if scheme.substeps is not None:
        return scheme
    # The envelopes hold for short steps only, so few paths must not mean long steps.
    substeps = fewest_substeps(scheme, model, maturity, dates, BIAS_SHARE / math.sqrt(max(paths, 10_000)))
    if substeps is None:
        raise AccuracyError(
            f"scheme {scheme.name!r} would need more than the limit of steps to make its bias negligible; "
            "set substeps yourself, or try scheme='kl'"
        )
    return replace(scheme, substeps=substeps)

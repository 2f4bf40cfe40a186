"""What a calibration returns, and how far its parameters can be trusted."""

import math
from dataclasses import dataclass, field

import numpy as np

from ousv.core.model import Model
from ousv.market.search import RANGES
from ousv.numerics.arrays import Array

# Volatilities are quoted to about a hundredth of a point. However close the fit, they are taken to be that
# uncertain; otherwise a surface that the model made would seem to fix parameters on which it hardly depends.
_LEAST_NOISE = 1e-4
# As a part of the largest. It keeps the errors finite, and huge, where a parameter has no effect at all.
_LEAST_SINGULAR_VALUE = 1e-12
# A parameter is loose if its standard error exceeds half of its own size, and half of a usual size.
_USUAL_SIZES = {"sigma0": 0.2, "theta": 0.2, "kappa": 1.0, "xi": 0.2, "rho": 0.5}
# Two parameters whose errors are correlated beyond this trade off against each other.
_ENTANGLED = 0.9
# The search stays strictly inside each range, so a parameter this near an edge is taken to be on it.
_ON_A_BOUND = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    """The arrays have the shape of the quotes. A residual is model less market; 0.01 is one point."""

    model: Model
    converged: bool
    sum_of_squares: float  # of the residuals, each square times its weight
    rmse: float  # likewise weighted
    stderr: dict[str, float]  # of each parameter that was not fixed
    warnings: tuple[str, ...]
    correlation: Array = field(repr=False)  # of those parameters' errors, in the same order
    residuals: Array = field(repr=False)
    strike: Array = field(repr=False)
    maturity: Array = field(repr=False)
    volatility: Array = field(repr=False)  # the market's
    weights: Array = field(repr=False)

    def summary(self) -> dict[str, object]:
        """For the notes of a model file. JSON has no infinity or NaN, so what is unknown is None."""
        return {
            "quotes": self.residuals.size,
            "converged": self.converged,
            "sum_of_squares": self.sum_of_squares,
            "rmse": self.rmse,
            "stderr": {name: error if error < math.inf else None for name, error in self.stderr.items()},
            "correlation": self.correlation.tolist(),
            "warnings": list(self.warnings),
            "residuals": np.where(np.isfinite(self.residuals), self.residuals, np.array(None)).tolist(),
        }


def uncertainty(jacobian: Array, residuals: Array, to_parameters: Array) -> tuple[Array, Array]:
    """Standard errors and correlations, as if the residuals were independent noise.

    The first two arguments carry the roots of weights of mean 1. The Jacobian is in the search's coordinates,
    and `to_parameters` is the derivative of the parameters in those.
    """
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    singular = np.maximum(singular, _LEAST_SINGULAR_VALUE * singular.max(initial=1))
    factor = to_parameters @ axes.T / singular
    sizes = np.linalg.norm(factor, axis=1)
    spare = len(residuals) - len(singular)
    noise = max(math.sqrt(residuals @ residuals / spare), _LEAST_NOISE) if spare else math.inf
    directions = factor / sizes[:, None]
    return noise * sizes, (directions @ directions.T).clip(-1, 1)


def doubts(model: Model, stderr: dict[str, float], correlation: Array) -> list[str]:
    """Sentences on parameters that the quotes leave loose, that trade off, or that lie on a bound."""
    if math.inf in stderr.values():
        return ["there are only as many quotes as free parameters, so nothing measures the errors"]
    values = {name: getattr(model, name) for name in stderr}
    found = []
    if loose := [name for name in stderr if 2 * stderr[name] > max(abs(values[name]), _USUAL_SIZES[name])]:
        found.append(f"the quotes barely determine {', '.join(loose)}; add maturities, or fix a parameter")
    if {"kappa", "xi"} <= stderr.keys() and {"kappa", "xi"} & {*loose}:
        link = correlation[list(stderr).index("kappa"), list(stderr).index("xi")]
        if abs(link) > _ENTANGLED:
            found.append(f"kappa and xi cannot be told apart: their errors have correlation {link:.4f}")
    return found + [
        f"{name} = {value:.4g} is at the edge of its range, where standard errors mean little"
        for name, value in values.items()
        if min(abs(value - edge) for edge in RANGES[name]) < _ON_A_BOUND
    ]

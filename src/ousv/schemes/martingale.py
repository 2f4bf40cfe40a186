"""The martingale correction of a step that is quadratic in its shocks and its starting volatility."""

from dataclasses import dataclass

import numpy as np

from ousv.core import checks
from ousv.core.errors import AccuracyError
from ousv.numerics.arrays import Array
from ousv.schemes.step_scheme import StepScheme

# The coordinates of a form in one shock: that shock, the gap v - theta, and 1.
Z, GAP, ONE = np.eye(3)


@dataclass(frozen=True, kw_only=True)
class CorrectableScheme(StepScheme):
    martingale: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, martingale=checks.flag("martingale", self.martingale))


def log_mean_growth(form: Array) -> Array:
    """log E[exp(x . form x)] over the shocks in x = (shocks, v - theta, 1), as a form in the last two."""
    form = (form + form.T) / 2
    curvatures, axes = np.linalg.eigh(2 * form[:-2, :-2])
    if not curvatures.max() < 1:
        raise AccuracyError("with steps so long the scheme's mean price diverges: take more substeps")
    links = form[-2:, :-2] @ axes
    growth = form[-2:, -2:] + 2 * links / (1 - curvatures) @ links.T
    growth[1, 1] -= np.log1p(-curvatures).sum() / 2
    return growth


def martingale_drift(form: Array) -> tuple[float, float, float]:
    """-log E[exp(x . form x)], as its coefficients of 1, v - theta and (v - theta)^2."""
    drift = -log_mean_growth(form)
    return drift.item(1, 1), 2 * drift.item(0, 1), drift.item(0, 0)

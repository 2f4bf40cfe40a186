"""The splitting scheme's exact forwards and European values. Its discounted price is no martingale."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.pricers.european import european_value, lewis_value
from ousv.products import European
from ousv.result import Reference
from ousv.transforms.splitting_kernel import SplittingDynamics


def splitting_forwards(model: Model, maturity: float, dates: int, substeps: int) -> NDArray[np.float64]:
    """The scheme's E[S_j] for j = 1..dates. Raises AccuracyError where steps are so long that it diverges."""
    with np.errstate(all="ignore"):
        growth = SplittingDynamics(model, maturity / dates, substeps).log_forwards(dates)
        forwards = model.spot * np.exp(growth)
    if not np.isfinite(forwards).all():
        raise AccuracyError(f"with substeps={substeps} the scheme's mean price diverges: take more substeps")
    return forwards


def rescaled_bias(model: Model, european: European, substeps: int, tolerance: float = 1e-9) -> Reference:
    """Scheme minus model, once every price is rescaled to match the model's forward (section 4.1)."""
    maturity = european.maturity
    dynamics = SplittingDynamics(model, maturity, substeps)
    forward = splitting_forwards(model, maturity, 1, substeps)[0]
    log_omega = model.carry * maturity - math.log(forward / model.spot)

    def rescaled(z: Any) -> Any:
        return dynamics.step(z).log_mgf(model.sigma0) + z * log_omega

    scheme = lewis_value(model, european, rescaled, tolerance / 2)
    return scheme.minus(european_value(model, european, tolerance / 2))

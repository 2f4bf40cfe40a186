"""Options on the geometric average G of the price over the dates: an exact mean for a control variate.

log(G / S_0) is the sum of the log returns R_j with weights (M - j + 1) / M, so its transform is a chain of
the model's steps, each at its own z.
"""

import math
from functools import reduce
from typing import Any

import numpy as np

from ousv.model import Model
from ousv.pricers.european import lewis_value
from ousv.products import Asian
from ousv.result import Reference
from ousv.transforms.law import StepLaw, chain
from ousv.transforms.riccati import exact_step

METHOD = "Lewis's Fourier integral for the geometric average"
_STEPS_AT_ONCE = 50_000


def _log_mgf(model: Model, z: Any, maturity: float, dates: int) -> Any:
    weights = np.arange(dates, 0, -1)[:, None] / dates
    blocks = np.array_split(weights, min(dates, 1 + dates * len(z) // _STEPS_AT_ONCE))
    steps = (chain(exact_step(model, block * z, maturity / dates)) for block in blocks)
    return reduce(StepLaw.then, steps).log_mgf(model.sigma0)


def geometric_forward(model: Model, maturity: float, dates: int) -> float:
    """E[G]."""
    return model.spot * math.exp(_log_mgf(model, np.ones(1), maturity, dates)[0].real)


def geometric_asian(model: Model, product: Asian, tolerance: float) -> Reference:
    """The discounted option with the product's strike, right and dates, but on G."""
    return lewis_value(
        model, product, lambda z: _log_mgf(model, z, product.maturity, product.dates), tolerance, METHOD
    )

"""How far a scheme's discounted price is from a martingale."""

import math
from dataclasses import replace

from ousv.accuracy.quadrature import Comparison, Diverges
from ousv.bias_of.simulated import simulated_mean
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.montecarlo.plan import Task
from ousv.products import European, Product
from ousv.result import Reference
from ousv.schemes.contract import Scheme
from ousv.transforms.dynamics import Dynamics

_ACCURACIES = (1e-9, 1e-6)


def _defect(dynamics: Dynamics, maturity: float, _: float) -> Reference:
    return Reference(math.expm1(dynamics.log_forwards()[-1] - dynamics.model.growth(maturity)), 0.0, "")


def martingale_defect(model: Model, product: Product, scheme: Scheme) -> float:
    """E[S_T] / forward - 1, with the scheme's substeps between the product's dates."""
    # A call struck at next to nothing is the price itself.
    share = European(strike=1e-30 * model.spot, maturity=product.maturity)
    for accuracy in _ACCURACIES:
        try:
            dynamics = Comparison(model, scheme, accuracy * model.spot).dynamics(share, product.dates)
            return dynamics.settled(_defect, product.maturity, accuracy).value
        except Diverges:
            raise
        except AccuracyError:
            continue
    merged = replace(scheme, substeps=(scheme.substeps or 1) * product.dates)
    forward = model.spot * math.exp(model.growth(product.maturity)) * model.discount(product.maturity)
    return simulated_mean(Task(model, share, "plain"), merged, None).value / forward - 1

"""An estimator's bias with no noise: the pricers on a scheme's transition, less the same on the model's."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ousv.accuracy.tuning import QUADRATURE_SHARE
from ousv.core.errors import AccuracyError, Diverges
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products import Product
from ousv.products.estimator import Estimator
from ousv.products.reference import value_under
from ousv.schemes.contract import Scheme
from ousv.schemes.transition import transition_of
from ousv.transforms.bridge import deviation
from ousv.transforms.dynamics import Dynamics


def exposure(model: Model, product: Product) -> float:
    """The unit of a transition's `slack`: how far the value moves for a unit of log price."""
    sd = deviation(model, product.maturity) or 1.0
    return product.typical_payoff(model, sd) / sd


class Comparison(NamedTuple):
    """A scheme against the model, to within `tolerance`, with at most `most_work` in a pass."""

    model: Model
    scheme: Scheme
    tolerance: float
    most_work: float = math.inf

    def dynamics(self, product: Product) -> Dynamics:
        grid = self.scheme.stepping(TimeGrid.of(product))
        slack = QUADRATURE_SHARE * self.tolerance / exposure(self.model, product)
        dynamics = transition_of(self.scheme, self.model, grid, slack)
        return replace(dynamics, most_work=self.most_work) if self.most_work < math.inf else dynamics


@np.errstate(all="ignore")
def _require_finite_forward(dynamics: Dynamics) -> None:
    if dynamics.closed_form and not np.exp(dynamics.log_forwards()[-1]) < math.inf:
        substeps = dynamics.grid.substeps
        raise Diverges(f"with substeps={substeps} the scheme's mean price diverges: take more substeps")


@remembered
def _exact_value(exact: Dynamics, product: Product, tolerance: float) -> Reference | str:
    """A failure is remembered too, as its message."""
    try:
        return value_under(exact, product, tolerance)
    except AccuracyError as error:
        return str(error)


def difference(of_scheme: Reference, of_model: Reference, method: str) -> Reference:
    settings = {"scheme": of_scheme.settings, "model": of_model.settings}
    return Reference(of_scheme.value - of_model.value, of_scheme.error + of_model.error, method, settings)


@remembered
def row_bias(comparison: Comparison, estimator: Estimator) -> Reference:
    """Before the controls."""
    (model, _, tolerance, most_work), output = comparison, estimator.outputs[0]
    dynamics = comparison.dynamics(output.priced)
    slack = dynamics.slack * exposure(model, output.priced)
    if dynamics.is_exact:
        return Reference(0.0, slack, "the scheme is exact")
    if output.priced.grows_with_price:
        _require_finite_forward(dynamics)
    exact = Dynamics(model, TimeGrid.of(output.priced), most_work=most_work)
    if isinstance(truth := _exact_value(exact, output.priced, 2 * QUADRATURE_SHARE * tolerance), str):
        raise AccuracyError(truth)
    left = tolerance - truth.error - slack
    mean = output.under(dynamics, left) if output.under else value_under(dynamics, output.priced, left)
    method = mean.method + ("" if dynamics.closed_form else "; quadrature over the scheme's draws")
    if slack > QUADRATURE_SHARE * tolerance / 100:
        method += f"; what is not quadratic in the step, such as a floor, is left out and worth {slack:.0e}"
    return difference(replace(mean, error=mean.error + slack), truth, method).times(output.sign)


@remembered
def control_biases(comparison: Comparison, estimator: Estimator) -> list[Reference]:
    """How far each control's mean under the scheme is from the model's. Raises AccuracyError if unknown."""
    output = estimator.outputs[0]
    dynamics = comparison.dynamics(output.priced)
    if estimator.first_pass or dynamics.is_exact:
        return [Reference(0.0, 0.0, "")] * len(output.controls)
    means = [control.under for control in output.controls if control.under]
    if len(means) < len(output.controls):
        raise AccuracyError("a control's mean under the scheme is not known")
    found = zip((mean(dynamics, comparison.tolerance) for mean in means), output.controls, strict=True)
    return [replace(mean, value=mean.value - control.mean) for mean, control in found]

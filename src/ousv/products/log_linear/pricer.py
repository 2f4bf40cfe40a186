"""A claim's value and Greeks, by one Fourier integral. With M(z) = E[N U^z] and z = c + iu for 0 < c < 1,

    I = 1 / pi * integral_0^inf Re[M(z) (cash / z - asset / (1 - z))] du.

The side above the strike is worth asset M(1) + I, and the side below it cash M(0) - I.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ousv.core.errors import require
from ousv.core.memory import remembered
from ousv.core.result import Reference, references
from ousv.numerics.arrays import Array, ComplexArray
from ousv.products.log_linear.terms import Claim
from ousv.quadrature.filon import EPSILON, fourier_integral
from ousv.quadrature.scores import AIM, ROUNDINGS, scores
from ousv.transforms.dynamics import Dynamics

METHOD = "a Fourier integral, by Filon's rule"

Moments = Callable[[Claim, Dynamics, ComplexArray], tuple[ComplexArray, ComplexArray | float]]
"""At each z: log M(z), net of its level and carry; and the factors that turn M(z) into the outputs."""


@remembered
def _net_log_moments(
    dynamics: Dynamics, unit: tuple[float, ...], weights: tuple[float, ...], entries: bytes
) -> ComplexArray:
    """Strikes ask for the same z, so the values are kept."""
    z = np.frombuffer(entries, complex)
    if len(weights) > 1:
        return dynamics.path_log_mgf(np.array(unit), np.array(weights), z)
    orders = unit[0] + weights[0] * z
    return dynamics.log_mgf(orders, dynamics.grid.dates) - orders * dynamics.growths[-1]


def _moments(claim: Claim, dynamics: Dynamics, z: ComplexArray) -> tuple[ComplexArray, float]:
    return _net_log_moments(dynamics, claim.unit.weights, claim.underlying.weights, z.tobytes()), 1.0


def _differentiated(claim: Claim, exact: Dynamics, z: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    unit, underlying, v = claim.unit, claim.underlying, exact.model.sigma0
    law = exact.path_law(np.array(unit.weights), np.array(underlying.weights), z)
    return law.log_mgf(v), scores(unit.elasticity + underlying.elasticity * z, law, exact.model.spot, v)


def moment(claim: Claim, z: complex, factor: complex, dynamics: Dynamics) -> float:
    """Re(factor M(z))."""
    carried = claim.unit.log_forward(dynamics) + z * claim.underlying.log_forward(dynamics)
    return float((factor * np.exp(_moments(claim, dynamics, np.array([z], complex))[0][0] + carried)).real)


def _expectations(
    dynamics: Dynamics, claim: Claim, moments: Moments, tolerances: Array
) -> tuple[Array, Array]:
    """Each output, and its error."""
    unit, underlying, is_call = claim.unit, claim.underlying, claim.side > 0
    log_moneyness, amounts = underlying.log_forward(dynamics), np.array([claim.cash, claim.asset])
    # Near enough to a pole that a far strike does not magnify rounding.
    near = 1 / max(2, abs(log_moneyness))
    line = near if log_moneyness > 0 else 1 - near
    log_unit, weights = unit.log_forward(dynamics), 1 / tolerances[:, None]

    def integrand(u: Array) -> tuple[ComplexArray, ComplexArray]:
        """Without the strike's own oscillation, which the rule takes exactly."""
        z = line + 1j * u.astype(complex)
        net, factors = moments(claim, dynamics, z)
        payoff = (claim.cash - (claim.cash + claim.asset) * z) / (math.pi * z * (1 - z))
        return net + (log_unit + line * log_moneyness), weights * factors * payoff

    if any(underlying.weights):
        integral = fourier_integral(integrand, np.array([log_moneyness]), near, AIM)
        values, errors = claim.side * integral.values[0], integral.errors
        amounts *= [not is_call, is_call]
    else:
        values = errors = 0 * tolerances
        amounts *= (log_moneyness > 0) == is_call
    net, factors = moments(claim, dynamics, poles := np.array([0j, 1]))
    exponents = np.where(amounts, net + log_unit + poles * log_moneyness, 0)
    residues = (amounts * np.exp(exponents) * factors * weights).real
    rounding = EPSILON * abs(residues) @ (ROUNDINGS + 2 * abs(exponents))
    return (values + residues.sum(axis=1)) * tolerances, (errors + rounding) * tolerances


def unsettled_value(claim: Claim, dynamics: Dynamics, tolerance: float) -> Reference:
    """Without the error of the transition itself."""
    (value,), (error,) = _expectations(dynamics, claim, _moments, np.array([tolerance]))
    require(error, tolerance, value)
    return Reference(float(value), float(error), METHOD)


def claim_value(dynamics: Dynamics, claim: Claim, tolerance: float) -> Reference:
    return dynamics.settled(partial(unsettled_value, claim), tolerance)


def claim_greeks(exact: Dynamics, claim: Claim, tolerances: Array) -> list[Reference]:
    return references(*_expectations(exact, claim, _differentiated, tolerances), f"{METHOD}, differentiated")

"""A claim's value and Greeks, by one Fourier integral. With M(z) = E[N U^z] and z = c + iu for 0 < c < 1,

    I = 1 / pi * integral_0^inf Re[M(z) (cash / z - asset / (1 - z))] du.

The side above the strike is worth asset M(1) + I, and the side below it cash M(0) - I.
"""

import math
from functools import partial

import numpy as np

from ousv.core.errors import require
from ousv.core.memory import remembered
from ousv.core.result import Reference
from ousv.numerics.arrays import Array, ComplexArray
from ousv.products.log_linear.terms import Claim
from ousv.quadrature.filon import EPSILON, fourier_integral
from ousv.quadrature.scores import AIM, ROUNDINGS, Trio, scores
from ousv.transforms.dynamics import Dynamics

METHOD = "a Fourier integral, by Filon's rule"


@remembered
def _net_log_moments(
    dynamics: Dynamics, unit: tuple[float, ...], weights: tuple[float, ...], entries: bytes
) -> ComplexArray:
    """Strikes ask for the same z, so the values are kept."""
    return dynamics.path_log_mgf(np.array(unit), np.array(weights), np.frombuffer(entries, complex))


def log_moments(dynamics: Dynamics, claim: Claim, z: ComplexArray) -> ComplexArray:
    """log M(z)."""
    net = _net_log_moments(dynamics, claim.unit.weights, claim.underlying.weights, z.tobytes())
    return net + claim.unit.log_forward(dynamics) + z * claim.underlying.log_forward(dynamics)


def _scores(exact: Dynamics, claim: Claim, z: ComplexArray) -> ComplexArray:
    """The factors that turn M(z) into its delta, gamma and vega."""
    law = exact.path_law(np.array(claim.unit.weights), np.array(claim.underlying.weights), z)
    return scores(
        claim.unit.elasticity + claim.underlying.elasticity * z, law, exact.model.spot, exact.model.sigma0
    )


def _expectations(dynamics: Dynamics, claim: Claim, tolerances: Array, greeks: bool) -> tuple[Array, Array]:
    """The value, or its three Greeks; and the errors."""
    unit, underlying, is_call = claim.unit, claim.underlying, claim.side > 0
    log_moneyness, amounts = underlying.log_forward(dynamics), np.array([claim.cash, claim.asset])
    # Near enough to a pole that a far strike does not magnify rounding.
    near = 1 / max(2, abs(log_moneyness))
    line = near if log_moneyness > 0 else 1 - near

    def factors(z: ComplexArray) -> ComplexArray:
        return (_scores(dynamics, claim, z) if greeks else 1) / tolerances[:, None].astype(complex)

    def integrand(u: Array) -> tuple[ComplexArray, ComplexArray]:
        """Without the strike's own oscillation, which the rule takes exactly."""
        z = line + 1j * u.astype(complex)
        net = _net_log_moments(dynamics, unit.weights, underlying.weights, z.tobytes())
        payoff = (claim.cash - (claim.cash + claim.asset) * z) / (math.pi * z * (1 - z))
        return net + (unit.log_forward(dynamics) + line * log_moneyness), factors(z) * payoff

    if any(underlying.weights):
        integral = fourier_integral(integrand, np.array([log_moneyness]), near, AIM)
        values, errors = claim.side * integral.values[0], integral.errors
        amounts *= [not is_call, is_call]
    else:
        values = errors = 0 * tolerances
        amounts *= (log_moneyness > 0) == is_call
    exponents = log_moments(dynamics, claim, poles := np.array([0j, 1])) * (amounts != 0)
    residues = (amounts * np.exp(exponents) * factors(poles)).real
    rounding = EPSILON * abs(residues) @ (ROUNDINGS + 2 * abs(exponents))
    return (values + residues.sum(axis=1)) * tolerances, (errors + rounding) * tolerances


def _value(claim: Claim, dynamics: Dynamics, tolerance: float) -> Reference:
    (value,), (error,) = _expectations(dynamics, claim, np.array([tolerance]), greeks=False)
    require(error, tolerance, value)
    return Reference(float(value), float(error), METHOD)


def claim_value(dynamics: Dynamics, claim: Claim, tolerance: float) -> Reference:
    return dynamics.settled(partial(_value, claim), tolerance)


def claim_greeks(exact: Dynamics, claim: Claim, tolerances: Array) -> Trio:
    return Trio(*_expectations(exact, claim, tolerances, greeks=True), f"{METHOD}, differentiated")

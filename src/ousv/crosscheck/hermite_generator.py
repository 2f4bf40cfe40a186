"""The cross-check's transition: the matrix exponential of the model's generator, on Hermite polynomials.

Deliberately independent of `ousv.transforms`: it starts from the differential equations of section 2.1 and
uses no closed form. With X = log(S / forward), on functions exp(z X) f(sigma) the generator acts on f as

    xi^2 f'' / 2 + (kappa (theta - sigma) + z rho xi sigma) f' + z (z - 1) sigma^2 f / 2.
"""

import math

import numpy as np
from scipy.linalg import expm
from scipy.special import exprel

from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray


def volatility_law(model: Model, maturity: float, tilt: float) -> tuple[float, float]:
    """The mean and deviation of the final volatility, under the weight S^tilt for a tilt of 0 or 1."""
    speed = model.kappa - tilt * model.rho * model.xi
    drift = model.kappa * model.theta - speed * model.sigma0
    mean = model.sigma0 + drift * maturity * exprel(-speed * maturity)
    return float(mean), model.xi * math.sqrt(maturity * exprel(-2 * speed * maturity))


class HermiteGenerator:
    """Galerkin's method on `terms` orthonormal polynomials, placed where volatility goes up to maturity."""

    def __init__(self, model: Model, maturity: float, tilt: float, terms: int) -> None:
        mean, deviation = volatility_law(model, maturity, tilt)
        centre = (model.sigma0 + mean) / 2
        # Past 18 terms the basis already spans all likely volatilities, so more terms go to detail.
        unit = math.hypot(deviation * min(1, math.sqrt(18 / terms)), (mean - model.sigma0) / 4, 1e-9)
        lowering = np.diag(np.sqrt(np.arange(1.0, terms + 1)), 1)
        identity = np.eye(terms + 1)
        sigma = centre * identity + unit * (lowering + lowering.T)
        slope = lowering / unit
        by_power_of_z = (
            model.xi**2 / 2 * slope @ slope + model.kappa * (model.theta * identity - sigma) @ slope,
            model.rho * model.xi * sigma @ slope - sigma @ sigma / 2,
            sigma @ sigma / 2,
        )
        self.parts = [part[:terms, :terms] for part in by_power_of_z]

        x = (model.sigma0 - centre) / unit
        values = [0.0, 1.0]
        for n in range(1, terms):
            values.append((x * values[-1] - math.sqrt(n - 1) * values[-2]) / math.sqrt(n))
        self.at_sigma0 = np.array(values[1:])
        self.one = identity[0, :terms]

    def transitions(self, z: ComplexArray, time: float) -> ComplexArray:
        """For each z, the matrix that takes f to E[exp(z R) f(final volatility) | first volatility]."""
        constant, linear, quadratic = self.parts
        matrices = np.empty((len(z), *constant.shape), complex)
        for k, point in enumerate(z):
            matrices[k] = expm(time * (constant + point * (linear + point * quadratic)))
        return matrices

    def return_moments(self, time: float) -> tuple[Array, Array]:
        """E[R] and E[R^2] given the first volatility: derivatives in z, by Van Loan's block exponential."""
        blocks = sum(np.kron(np.eye(3, k=power), part) for power, part in enumerate(self.parts))
        terms = len(self.one)
        series = expm(time * blocks)[:terms]
        return series[:, terms], 2 * series[:, 2 * terms]

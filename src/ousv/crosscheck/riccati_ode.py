"""The cross-check for Europeans: the Riccati equations integrated numerically, with no root or logarithm.

E[min(S_T, K)] is the integral of K M(z) (S / K)^z / (z (1 - z)) up any line with 0 < Re z < 1. This takes
another line than the main pricer, and the plain midpoint rule.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import DOP853

from ousv.core.errors import AccuracyError
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.crosscheck import contract
from ousv.numerics.arrays import Array, ComplexArray
from ousv.products import European

METHOD = "Riccati equations by Runge-Kutta (DOP853), midpoint rule in frequency"
MAX_WORK = 3e7
"""Frequencies times Runge-Kutta steps, over all levels."""
_MAX_FREQUENCIES = 200_000
_LINE = 0.4


class _Solver:
    def __init__(self, model: Model, maturity: float) -> None:
        self.model, self.maturity, self.work = model, maturity, 0

    def exponent(self, z: ComplexArray, accuracy: float) -> ComplexArray:
        """log E[(S_T / forward)^z]."""
        model = self.model
        pull = model.kappa * model.theta
        xi2 = model.xi**2
        source = z * (z - 1) / 2
        speed = model.kappa - model.rho * model.xi * z

        def slopes(_: float, state: ComplexArray) -> ComplexArray:
            B, C = state.reshape(3, -1)[1:]
            damping = speed - 2 * xi2 * C
            return np.concatenate(
                [pull * B + xi2 * (B * B / 2 + C), 2 * pull * C - damping * B, source - (speed + damping) * C]
            )

        start = np.zeros(3 * len(z), complex)
        with np.errstate(all="ignore"):  # A trial step may overflow; the solver then shortens it.
            ode = DOP853(slopes, 0, start, self.maturity, rtol=accuracy, atol=accuracy)
            while ode.status == "running" and self.work <= MAX_WORK:
                ode.step()
                self.work += len(z) + 1000
        if ode.status != "finished":
            raise AccuracyError("the cross-check's equations are too stiff for its cap on work")
        A, B, C = ode.y.reshape(3, -1)
        return A + (B + C * model.sigma0) * model.sigma0


def _sums(terms: ComplexArray, first: complex, step: complex, x: Array) -> Array:
    """Re of the sum over n of terms[n] exp((first + n step) x). In rows, that takes few exponentials."""
    side = math.isqrt(len(terms)) + 1
    rows = np.pad(terms, (0, side * side - len(terms))).reshape(side, side)
    along = np.outer(step * np.arange(side), x)
    return (rows @ np.exp(along) * np.exp(first * x + side * along)).real.sum(axis=0)


def europeans_by_ode(model: Model, options: Sequence[European], tolerance: float) -> list[Reference]:
    """Options of one maturity, on one solution. Aims for `tolerance`; each `.error` says what was reached."""
    maturity = options[0].maturity
    solver = _Solver(model, maturity)
    discount = contract.discount(model, maturity)
    forward = model.spot * math.exp(contract.log_forward(model, maturity))
    strikes = np.array([option.strike for option in options])
    ceilings = np.where([option.right == "call" for option in options], forward, strikes)
    scales = discount * np.maximum(forward, strikes)
    rounding = 1e-13 * scales

    cutoff = 4.0
    tails = np.inf * scales
    while (tails > np.maximum(tolerance, rounding) / 100).any() and cutoff < _MAX_FREQUENCIES:
        cutoff *= 1.5
        tails = scales * math.exp(solver.exponent(np.array([_LINE + 1j * cutoff]), 1e-4)[0].real) / cutoff

    passes: list[tuple[dict[str, float], Array]] = []
    for exponent in range(4, 18, 2):
        # Poles at distance 0.4 leave an error of exp(-0.8 pi / spacing), which this makes 10^-exponent.
        spacing = 2 * math.pi * _LINE / (exponent * math.log(10))
        accuracy = max(10.0**-exponent, 3e-14)
        count = math.ceil(cutoff / spacing)
        if count > _MAX_FREQUENCIES:
            raise AccuracyError("the transform decays too slowly for the cross-check's cap on frequencies")
        z = _LINE + 1j * spacing * (np.arange(count, dtype=complex) + 0.5)
        # The solver's error is a mean over its components, so frequencies that matter alike go together.
        blocks = np.split(z, [n for n in (64, 512, 4096, 32768) if n < count])
        terms = np.exp(np.concatenate([solver.exponent(block, accuracy) for block in blocks])) / (z * (1 - z))
        sums = _sums(terms, z[0], 1j * spacing, math.log(forward) - np.log(strikes))
        values = discount * (ceilings - strikes * spacing / math.pi * sums)
        errors = 2 * abs(values - passes[-1][1]) + tails + rounding if passes else np.inf * scales
        passes.append(({"frequencies": count, "accuracy": accuracy}, values))
        if (errors <= tolerance).all():
            break
    results = []
    for n in range(len(options)):
        history = [grid | {"value": float(reached[n])} for grid, reached in passes]
        settings = passes[-1][0] | {"passes": history}
        results.append(Reference(float(values[n]), float(errors[n]), METHOD, settings))
    return results

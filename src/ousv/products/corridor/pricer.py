"""Corridor and plain variance swaps by their Fourier representation (section 4.4).

With X the log return up to a date and R the next one,

    E[R^2; X > b] = 1 / pi * integral_0^inf Re[exp(-z b) E[R^2 exp(z X)] / z] du,     z = c + iu, c > 0.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyder

from ousv.core.errors import require
from ousv.core.model import Model
from ousv.core.result import Reference, references
from ousv.numerics.arrays import Array, ComplexArray, IndexArray
from ousv.products import CorridorSwap
from ousv.quadrature.filon import EPSILON, fourier_integral
from ousv.quadrature.scores import AIM, ROUNDINGS, scores
from ousv.transforms.dynamics import Dynamics, normal_mean

METHOD = "one Fourier integral per date, adaptive Filon quadrature"
_DATES_AT_ONCE = 64

Moments = Callable[[ComplexArray, IndexArray], tuple[ComplexArray, ComplexArray]]
"""As `Dynamics.next_squared_return`. The factor may have a first axis more, for several sums at once."""


def _above(
    dynamics: Dynamics, moments: Moments, counts: IndexArray, levels: Array, tolerance: float
) -> tuple[Array, Array, int]:
    """Sums over `counts` of E[R^2; X > level]: (levels, sums); each sum's error for all levels; the nodes."""
    # Small enough that neither exp(-c b) nor exp(c X) magnifies rounding.
    c = 1 / max(2, abs(levels).max(), abs(dynamics.growths[counts]).max())
    weights = np.exp(-c * levels) / math.pi

    def integrand(u: Array) -> tuple[ComplexArray, ComplexArray]:
        exponent, factor = np.broadcast_arrays(*moments(c + 1j * u, counts[:, None]))
        return exponent.reshape(-1, len(u)), factor.reshape(-1, len(u)) / (c + 1j * u)

    integral = fourier_integral(integrand, -levels, c, tolerance / (weights.sum() * len(counts)))
    values = weights[:, None] * integral.values.reshape(len(levels), -1, len(counts)).sum(axis=2)
    return values, weights.sum() * integral.errors.reshape(-1, len(counts)).sum(axis=1), integral.nodes


def _edges(swap: CorridorSwap) -> dict[float, int]:
    """The finite edges, each with the sign of its term E[R^2; X > edge]."""
    return {edge: sign for edge, sign in ((swap.lower, 1), (swap.upper, -1)) if 0 < edge < math.inf}


def _between_edges(
    dynamics: Dynamics, swap: CorridorSwap, moments: Moments, tolerance: float
) -> tuple[Array, Array, int]:
    """The integrals' part of the sums over the dates, its errors, and the nodes spent."""
    edges, counts = _edges(swap), np.arange(1, dynamics.grid.dates)
    levels = np.array([math.log(edge) - math.log(dynamics.model.spot) for edge in edges])
    totals, errors, nodes = np.zeros(1), np.zeros(1), 0
    for begin in range(0, len(counts) if edges else 0, _DATES_AT_ONCE):
        block = counts[begin : begin + _DATES_AT_ONCE]
        above, error, spent = _above(dynamics, moments, block, levels, tolerance * len(block) / len(counts))
        totals, errors = totals + list(edges.values()) @ above, errors + error
        nodes += spent * len(block)
    return totals, errors, nodes


def _outside_integrals(model: Model, swap: CorridorSwap, first: float, later: float) -> float:
    """What counts for certain of the first return's term, and of the sum of the later ones'."""
    return first * (swap.lower <= model.spot <= swap.upper) + later * (swap.lower == 0)


def corridor_value(product: CorridorSwap, dynamics: Dynamics, tolerance: float) -> Reference:
    squares, rounding = dynamics.squared_returns()
    first, later = float(squares[0]), float(squares[1:].sum())
    allowed = 0.5 * tolerance * product.maturity
    (total,), (error,), nodes = _between_edges(dynamics, product, dynamics.next_squared_return, allowed)
    total += _outside_integrals(dynamics.model, product, first, later)
    error += rounding * len(squares) + ROUNDINGS * EPSILON * (first + later)
    value, error = max(float(total), 0.0) / product.maturity, float(error) / product.maturity
    require(error, tolerance, value)
    edges = len(_edges(product))
    method = METHOD if edges else "closed-form moments of the returns"
    return Reference(value, error, method, {"integrals": edges * (len(squares) - 1), "nodes": nodes})


def corridor_greeks(dynamics: Dynamics, swap: CorridorSwap, tolerances: Array) -> list[Reference]:
    """The first return counts, or does not, as it does at this spot."""
    model, v, quartics = dynamics.model, dynamics.model.sigma0, dynamics.square_quartics
    slopes, weights = polyder(quartics), 1 / (tolerances * swap.maturity)

    def moments(z: ComplexArray, counts: IndexArray) -> tuple[ComplexArray, ComplexArray]:
        law = dynamics.step(z, counts)
        square = normal_mean(quartics[:, counts], law.mean(v), law.nu2)
        factors = scores(z, law, model.spot, v) * square
        factors[2] += law.alpha * normal_mean(slopes[:, counts], law.mean(v), law.nu2)
        return law.log_mgf(v), weights[:, None, None] * factors

    values, errors, _ = _between_edges(dynamics, swap, moments, AIM)
    values, errors = values * tolerances, errors * tolerances

    waits = dynamics.real_step(0.0, np.arange(1, dynamics.grid.dates + 1))
    later = (waits.alpha * normal_mean(np.roll(slopes, -1, axis=1), waits.mean(v), waits.nu2))[:-1]
    first = float(normal_mean(slopes[:, 0], v, 0.0))
    vega = np.array([0, 0, 1]) / swap.maturity
    values = values + vega * _outside_integrals(model, swap, first, later.sum())
    rounding = ROUNDINGS * EPSILON * dynamics.grid.dates * (abs(first) + abs(later).sum())
    return references(values, errors + vega * rounding, f"{METHOD}, differentiated")

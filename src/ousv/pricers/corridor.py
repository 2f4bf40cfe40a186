"""Corridor and plain variance swaps by their Fourier representation (section 4.4).

With X the log return up to a date and R the next one,

    E[R^2; X > b] = 1 / pi * integral_0^inf Re[exp(-z b) E[R^2 exp(z X)] / z] du,     z = c + iu, c > 0.
"""

import math
from typing import Any

import numpy as np

from ousv.pricers.european import require
from ousv.pricers.filon import EPSILON, Integral, fourier_integral
from ousv.products import CorridorSwap
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics

METHOD = "one Fourier integral per date, adaptive Filon quadrature"
_DATES_AT_ONCE = 64


def _above(dynamics: Dynamics, counts: Any, levels: Any, tolerance: float) -> Integral:
    """The sum over `counts` of E[R^2; X > level] for each level, with one error for all together."""
    # Small enough that neither exp(-c b) nor exp(c X) magnifies rounding.
    c = 1 / max(2, abs(levels).max(), abs(dynamics.growths[counts]).max())
    weights = np.exp(-c * levels) / math.pi

    def integrand(u: Any) -> tuple[Any, Any]:
        exponent, factor = dynamics.next_squared_return(c + 1j * u, counts[:, None])
        return exponent, factor / (c + 1j * u)

    integral = fourier_integral(integrand, -levels, c, tolerance / (weights.sum() * len(counts)))
    errors = float(weights.sum() * integral.errors.sum())
    return integral._replace(values=weights * integral.values.sum(axis=1), errors=errors)


def corridor_value(dynamics: Dynamics, product: CorridorSwap, tolerance: float) -> Reference:
    model, counts = dynamics.model, np.arange(1, dynamics.grid.dates)
    squares, rounding = dynamics.squared_returns()
    first, later = float(squares[0]), float(squares[1:].sum())
    error = rounding * dynamics.grid.dates + 50 * EPSILON * (first + later)

    total = first * (product.lower <= model.spot <= product.upper) + later * (product.lower == 0)
    edges = [(edge, sign) for edge, sign in ((product.lower, 1), (product.upper, -1)) if 0 < edge < math.inf]
    nodes = 0
    if edges:
        levels = np.array([math.log(edge) - math.log(model.spot) for edge, _ in edges])
        for begin in range(0, len(counts), _DATES_AT_ONCE):
            block = counts[begin : begin + _DATES_AT_ONCE]
            share = 0.5 * tolerance * product.maturity * len(block) / len(counts)
            above = _above(dynamics, block, levels, share)
            total += sum(sign * float(part) for (_, sign), part in zip(edges, above.values, strict=True))
            error, nodes = error + above.errors, nodes + above.nodes * len(block)
    value, error = max(total, 0.0) / product.maturity, error / product.maturity
    require(error, tolerance, value)
    method = METHOD if edges else "closed-form moments of the returns"
    return Reference(value, error, method, {"integrals": len(edges) * len(counts), "nodes": nodes})

"""Corridor and plain variance swaps by their Fourier representation (section 4.4).

E[R_j^2 | volatility v on date j - 1] is a quartic q(v). Under the weight exp(z X), X being the log return up
to that date, v is normal with complex moments, so E[q(v) exp(z X)] has a closed form, and

    E[q(v); X > b] = 1 / pi * integral_0^inf Re[exp(-z b) E[q(v) exp(z X)] / z] du,     z = c + iu, c > 0.
"""

import math
from typing import Any

import numpy as np

from ousv.errors import AccuracyError
from ousv.pricers.european import require
from ousv.pricers.filon import EPSILON, Integral, fourier_integral
from ousv.products import CorridorSwap
from ousv.result import Reference
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import StepLaw

METHOD = "one Fourier integral per date, adaptive Filon quadrature"
_CIRCLE = np.exp(2j * math.pi * (np.arange(32) + 0.5) / 32)
_DATES_AT_ONCE = 64


def _squared_return(dynamics: Dynamics) -> tuple[Any, float]:
    """The coefficients of q, constant first, and their relative rounding error.

    The return's two cumulants are derivatives at z = 0, taken by Cauchy's formula well inside the strip.
    """
    radii = 0.5 ** np.arange(1, 30)
    inside = np.isfinite(dynamics.real_step(4 * radii).A + dynamics.real_step(-4 * radii).A)
    if not inside.any():
        raise AccuracyError("the returns' tails are too heavy for float64; no value was reached")
    radius = radii[inside.argmax()]
    exponent = np.array(dynamics.step(radius * _CIRCLE)[:3])
    mean = (exponent / _CIRCLE).mean(axis=1).real / radius
    variance = 2 * (exponent / _CIRCLE**2).mean(axis=1).real / radius**2
    quartic = np.convolve(mean, mean) + np.append(variance, [0, 0])
    return quartic, 4 * EPSILON * float(abs(exponent[0]).max()) / radius**2


def _expected(quartic: Any, step: StepLaw, v: float) -> Any:
    """Of the quartic, at the volatility that ends `step`."""
    m, s = step.mean(v), step.nu2
    m2 = m * m
    moments = (1, m, m2 + s, m * (m2 + 3 * s), m2 * (m2 + 6 * s) + 3 * s * s)
    return sum(coefficient * moment for coefficient, moment in zip(quartic, moments, strict=True))


def _above(dynamics: Dynamics, quartic: Any, counts: Any, levels: Any, tolerance: float) -> Integral:
    """The sum over `counts` of E[q(v); X > level] for each level, with one error for all together."""
    model = dynamics.model
    # Small enough that neither exp(-c b) nor exp(c X) magnifies rounding.
    c = 1 / max(2, abs(levels).max(), abs(model.carry) * dynamics.interval * counts[-1])
    weights = np.exp(-c * levels) / math.pi

    def integrand(u: Any) -> tuple[Any, Any]:
        step = dynamics.step(c + 1j * u, counts[:, None])
        return step.log_mgf(model.sigma0), _expected(quartic, step, model.sigma0) / (c + 1j * u)

    integral = fourier_integral(integrand, -levels, c, tolerance / (weights.sum() * len(counts)))
    errors = float(weights.sum() * integral.errors.sum())
    return integral._replace(values=weights * integral.values.sum(axis=1), errors=errors)


def corridor_value(dynamics: Dynamics, product: CorridorSwap, tolerance: float) -> Reference:
    model, counts = dynamics.model, np.arange(1, product.dates)
    quartic, constant_error = _squared_return(dynamics)
    first = float(np.polyval(quartic[::-1], model.sigma0))
    later = (
        float(_expected(quartic, dynamics.real_step(0.0, counts), model.sigma0).sum()) if len(counts) else 0
    )
    error = constant_error * product.dates + 50 * EPSILON * (first + later)

    total = first * (product.lower <= model.spot <= product.upper) + later * (product.lower == 0)
    edges = [(edge, sign) for edge, sign in ((product.lower, 1), (product.upper, -1)) if 0 < edge < math.inf]
    nodes = 0
    if edges:
        levels = np.array([math.log(edge) - math.log(model.spot) for edge, _ in edges])
        for begin in range(0, len(counts), _DATES_AT_ONCE):
            block = counts[begin : begin + _DATES_AT_ONCE]
            share = 0.5 * tolerance * product.maturity * len(block) / len(counts)
            above = _above(dynamics, quartic, block, levels, share)
            total += sum(sign * float(part) for (_, sign), part in zip(edges, above.values, strict=True))
            error, nodes = error + above.errors, nodes + above.nodes * len(block)
    value, error = max(total, 0.0) / product.maturity, error / product.maturity
    require(error, tolerance, value)
    method = METHOD if edges else "closed-form moments of the returns"
    return Reference(value, error, method, {"integrals": len(edges) * len(counts), "nodes": nodes})

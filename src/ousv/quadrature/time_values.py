"""The value of options out of the money, by Lewis's (2001) integral up a line z = c + iu:

    K / pi * integral_0^inf Re[(F / K)^z M(z) / (z (1 - z))] du.

M is the moment generating function of log(S_T / F), for the forward F. The integral is E[min(S_T, K)] for
0 < c < 1, where M is finite for every model. It is minus the call for c > 1, and minus the put for c < 0.

Options of one maturity share a line, and so every value of M. All start on c = 1/2 with the trapezoid rule.
Those too small to keep their digits there move to other lines. Filon's rule takes over where M decays slowly.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray, IndexArray
from ousv.quadrature.contours import LEWIS, Contour, shared_contours
from ousv.quadrature.even_nodes import Integrals, Line, trapezoid_integrals
from ousv.quadrature.filon import EPSILON, fourier_integral
from ousv.transforms.riccati import net_log_mgf

# Whatever the tolerance, Filon's rule aims for this part of the bound on each value.
_LOG_RELATIVE_AIM = math.log(1e-10)
# Options that are priced together. This bounds the memory, even if no two share a maturity.
_BLOCK = 512


class Precision(NamedTuple):
    cut: float  # as in `Line`
    relative: float  # an option stays on c = 1/2 if its error there is below this part of its value


FULL = Precision(EPSILON / 8, 1e-9)


class Options(NamedTuple):
    """Arrays in order of maturity, and then of strike."""

    maturities: Array
    log_strikes: Array  # log(K / F)
    slack: Array  # how far rounding may have moved those
    log_tolerances: Array  # per unit of strike
    in_the_money: NDArray[np.bool_]  # there, the intrinsic value's rounding hides a small time value's digits


class TimeValues(NamedTuple):
    """Undiscounted and per unit of strike, they are exp(log_units) * values, and so they never underflow."""

    log_units: Array
    values: Array  # (models, options)
    errors: Array
    nodes: int
    cutoff: float


def _filon_integrals(
    models: Sequence[Model], maturity: float, line: Contour, log_strikes: Array, log_aims: Array
) -> Integrals:
    """Each aim is an absolute error, per unit of strike."""
    log_heights = line.peak - line.order * log_strikes

    def integrand(u: Array) -> tuple[ComplexArray, ComplexArray]:
        z = line.order + 1j * u
        exponents = np.array([net_log_mgf(model, z, maturity) for model in models])
        return exponents - line.peak, 1 / (math.pi * z * (1 - z))

    tolerance = math.exp(np.min(log_aims - log_heights, initial=0))
    integral = fourier_integral(integrand, -log_strikes, min(line.pole, line.explosion), tolerance)
    values = integral.values.T
    errors = integral.errors[0] + EPSILON * abs(line.peak) * line.conditioning * abs(values[0])
    return Integrals(log_heights, values, errors, integral.nodes, integral.cutoff)


def _from_integrals(integrals: Integrals, order: float, log_strikes: Array, slack: Array) -> TimeValues:
    """Adds the residues of the poles between the line and each option's own side.

    `log_strikes` are log(K / F), which rounding may have moved by `slack`.
    """
    # An option out of the money is worth less than both F and K.
    log_units = log_caps = -np.maximum(log_strikes, 0)
    residues: Array | float = 1.0
    caps: Array | float = 1.0
    if not 0 < order < 1:
        own_side = (log_strikes < 0) == (order < 0)
        residues = np.where(own_side, 0, -np.expm1(abs(log_strikes)))
        log_units = np.where(own_side, np.minimum(integrals.log_heights, log_caps), log_caps)
        caps = np.exp(log_caps - log_units)
    weights = np.exp(integrals.log_heights - log_units)
    parts = weights * integrals.values
    moved = (abs(order) + 1) * slack + EPSILON * abs(integrals.log_heights)
    errors = weights * integrals.errors + moved * (abs(parts[0]) + abs(residues))
    # fmin and fmax drop a NaN, which leaves the cap as the error.
    values = np.fmin(np.fmax(residues - parts, 0), caps)
    return TimeValues(log_units, values, np.fmin(errors, caps), integrals.nodes, integrals.cutoff)


Parts = TypeVar("Parts", Integrals, TimeValues)


def _joined(parts: Sequence[Parts]) -> Parts:
    if len(parts) == 1:
        return parts[0]
    *arrays, nodes, cutoffs = zip(*parts, strict=True)
    return type(parts[0])._make(
        [*(np.concatenate(each, axis=-1) for each in arrays), sum(nodes), max(cutoffs)]
    )


def _improved(known: TimeValues, chosen: IndexArray, new: TimeValues) -> TimeValues:
    """With the new values of the chosen options, wherever their errors are smaller."""
    better = np.log(new.errors) + new.log_units < np.log(known.errors[chosen]) + known.log_units[chosen]
    for old, part in zip(known[:3], new[:3], strict=True):
        old[..., chosen[better]] = part[..., better]
    return known._replace(nodes=known.nodes + new.nodes, cutoff=max(known.cutoff, new.cutoff))


def _on_own_lines(
    models: Sequence[Model], options: Options, cut: float, known: TimeValues, waiting: NDArray[np.bool_]
) -> TimeValues:
    maturities, k, slack, aims, _ = options
    groups = []
    for maturity in dict.fromkeys(maturities[waiting].tolist()):
        alike = np.flatnonzero(waiting & (maturities == maturity))
        for contour, served, log_bounds in shared_contours(models[0], maturity, k[alike]):
            line = Line(maturity, contour.order, contour.conditioning, k[alike[served]], cut)
            groups.append((line, contour, alike[served], log_bounds))
    found = trapezoid_integrals(models, [group[0] for group in groups])
    for (line, contour, chosen, log_bounds), integrals in zip(groups, found, strict=True):
        known = _improved(known, chosen, _from_integrals(integrals, line.order, k[chosen], slack[chosen]))
        is_coarse = np.log(known.errors[chosen]) + known.log_units[chosen] > aims[chosen]
        if is_coarse.any() or not np.isfinite(integrals.errors).all():
            log_aims = np.minimum(log_bounds + _LOG_RELATIVE_AIM, aims[chosen])
            integrals = _filon_integrals(models, line.maturity, contour, k[chosen], log_aims)
            known = _improved(known, chosen, _from_integrals(integrals, line.order, k[chosen], slack[chosen]))
    return known


@np.errstate(all="ignore")
def _block(models: Sequence[Model], options: Options, precision: Precision) -> TimeValues:
    maturities, k, slack, aims, in_the_money = options
    changes = (maturities[1:] != maturities[:-1]).nonzero()[0].tolist()
    edges, lewis = [0, *(index + 1 for index in changes), len(k)], Contour(*LEWIS, 0.0)
    lines = [
        Line(float(maturities[start]), lewis.order, lewis.conditioning, k[start:end], precision.cut)
        for start, end in pairwise(edges)
    ]
    known = _from_integrals(_joined(trapezoid_integrals(models, lines)), lewis.order, k, slack)
    allowed = precision.relative * (known.values[0] + in_the_money)
    waiting = known.errors >= np.minimum(allowed, np.exp(aims - known.log_units))
    if np.count_nonzero(waiting):
        return _on_own_lines(models, options, precision.cut, known, waiting)
    return known


def time_values(models: Sequence[Model], options: Options, precision: Precision = FULL) -> TimeValues:
    """Further models, close to the first, are priced on its nodes, so they differ from it smoothly."""
    if (count := len(options.maturities)) <= _BLOCK:
        return _block(models, options, precision)
    blocks = (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))
    return _joined(
        [_block(models, Options._make(each[block] for each in options), precision) for block in blocks]
    )

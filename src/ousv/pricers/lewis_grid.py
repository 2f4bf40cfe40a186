"""Puts from many states at once, for the barrier estimator's tables, by the trapezoid rule of `even_nodes`.

The states differ only in the volatility that the transform is read at, so all share one solution of its
Riccati equations, and one rule.
"""

import math

import numpy as np

from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.numerics.arrays import Array
from ousv.pricers.contours import LEWIS
from ousv.pricers.even_nodes import Line, Rule, rules_for
from ousv.transforms.riccati import exact_step


@np.errstate(all="ignore")
def puts_and_digitals(model: Model, maturity: float, x: Array, v: Array, tolerance: float) -> Array:
    """E[(1 - S_T)^+] and P(S_T <= 1) from log price x and volatility v, undiscounted: (2, *x, len(v)).

    x is (n, 1) for a full grid, or (n, len(v)). The tolerance is the puts'.
    """
    x = x + model.growth(maturity)
    line = Line(maturity, LEWIS[0], 0, [-x.max(), -x.min()], tolerance / (8 * math.exp(max(x.max(), 0) / 2)))
    rules = rules_for([line] * len(v), lambda z: exact_step(model, z[0], maturity).log_mgf(v[:, None]))
    rule = Rule(*np.max(list(rules), axis=0))
    if len(z := rule.nodes(line.order)) == 1:
        raise AccuracyError("a table of European puts needs too many Fourier nodes")
    spacing = z[1].imag
    terms = np.exp(exact_step(model, z, maturity).log_mgf(v[:, None])) * (spacing / math.pi / z)
    terms[:, 0] /= 2
    # exp(x z) as a geometric sequence, which is ten times cheaper than that many exponentials.
    waves = np.exp(1j * spacing * x.T[..., None]).repeat(len(z), axis=-1)
    waves[..., 0] = np.exp(x.T / 2)
    least, above = (waves.cumprod(axis=-1) @ np.stack([terms / (1 - z), terms], axis=-1)).real.T
    # The sums are E[min(S_T, 1)] and P(S_T > 1), plus the intrinsic values of their images.
    images = 1 / math.expm1(rule.period / 2)
    return np.array([1 - least + images * (1 + np.exp(x)), 1 - above + images])

"""Brignone and Sgarra's scheme (section 3.2): exact (sigma, A), and a moment-matched inverse Gaussian I."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import where
from ousv.numerics.jit import routine
from ousv.numerics.streams import Source, draw_uniforms
from ousv.schemes.contract import Stepper, traced_walk
from ousv.schemes.integrals import Integrals, IntegralScheme, integrals
from ousv.transforms.collocation import Collocation
from ousv.transforms.step_quadrature import Draw, OneStep, waves_kernel


@routine
def _draw_uniform(c: Integrals, v: Array, z: Array, source: Source) -> None:
    draw_uniforms(source, z[3])


def _step(c: Integrals, v: Array, z: Array) -> tuple[Array, Array, Array]:
    w, a, b2, e2 = c.pair(v, z[0], z[1])
    mu, variance = c.moments(a, b2, e2)
    # Michael, Schucany and Haas: I is one of two roots whose product is mu^2.
    half = 0.5 * z[2] * z[2] * variance / mu
    upper = mu + half + np.sqrt(half * (half + 2.0 * mu))
    I = c.h * where(z[3] * (mu + upper) <= upper, mu * mu / upper, upper)
    return c.results(v, w, c.h * a, I)


_walk = traced_walk(_step, 3, _draw_uniform)


def _but_for_i(c: Integrals, starts: Array, z: Array) -> Array:
    """w, the return's mean at I = mu_I, mu_I, and v_I / mu_I."""
    v = starts[:, None]
    w, a, b2, e2 = c.pair(v, z[0], z[1])
    mu, variance = c.moments(a, b2, e2)
    return np.array([w, c.results(v, w, c.h * a, c.h * mu)[1], c.h * mu, c.h * variance / mu])


@waves_kernel
def _waves(k: tuple[float, ...], re: float, im: float, point: Array) -> tuple[Array, Array]:
    """log E[exp(y I)] = 2 y mu_I / (1 + root), with root^2 = 1 - 2 y v_I / mu_I."""
    per_i, independent = k
    mean, mu, ratio = point[1], point[2], point[3]
    y_re = re * per_i + 0.5 * (re * re - im * im) * independent
    y_im = im * (per_i + re * independent)
    a, b = 1.0 - 2.0 * y_re * ratio, -2.0 * y_im * ratio
    root_re = np.sqrt(0.5 * (np.sqrt(a * a + b * b) + a))
    # 1 + root is (c + i d) / root_re.
    c, d = root_re * (1.0 + root_re), 0.5 * b
    size = 2.0 * mu * root_re / (c * c + d * d)
    rest = mean - per_i * mu
    return re * rest + size * (y_re * c + y_im * d), im * rest + size * (y_im * c - y_re * d)


@dataclass(frozen=True, kw_only=True)
class InverseGaussian(IntegralScheme):
    """Four normals and a uniform a step. Only the third and higher moments of I are inexact."""

    name = "ig"
    normals = 4
    uniforms = 1

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        return Stepper(_walk, integrals(model, h))

    def transition(self, model: Model, grid: TimeGrid) -> Collocation:
        """I is integrated out in closed form, which leaves two draws of the four."""
        laws = [integrals(self.simulated_model(model), h) for h in grid.step_lengths]
        draws = (Draw(), Draw())
        steps = (OneStep(partial(_but_for_i, c), draws, _waves, (c.per_i, c.independent)) for c in laws)
        return Collocation(model, grid, steps=tuple(steps))

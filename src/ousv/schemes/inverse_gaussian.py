"""Brignone and Sgarra's scheme (section 3.2): exact (sigma, A), and a moment-matched inverse Gaussian I."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray
from ousv.numerics.elementary import where
from ousv.numerics.jit import kernel, routine
from ousv.numerics.streams import Source, draw_uniforms
from ousv.schemes.contract import Stepper, traced_walk
from ousv.schemes.integrals import Integrals, IntegralScheme, integrals
from ousv.transforms.collocation import Collocation
from ousv.transforms.step_quadrature import Draw, OneStep, faded_exp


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


def _step_but_for_i(c: Integrals, starts: Array, z: Array) -> Array:
    """w, the return's mean at I = mu_I, mu_I, and v_I / mu_I."""
    v = starts[:, None]
    w, a, b2, e2 = c.pair(v, z[0], z[1])
    mu, variance = c.moments(a, b2, e2)
    return np.array([w, c.results(v, w, c.h * a, c.h * mu)[1], c.h * mu, c.h * variance / mu])


@kernel
def _add_waves(law: Integrals, z: ComplexArray, points: Array, weights: Array, out: Array) -> None:
    """log E[exp(y I)] = 2 y mu_I / (1 + root), with root^2 = 1 - 2 y v_I / mu_I."""
    for f in range(z.size):
        linear, re, im = z[f], out[f, 0], out[f, 1]
        y = linear * law.per_i + linear * linear * law.independent / 2
        for k in range(weights.size):
            slope, mean, weight = points[k, 0], points[k, 1], weights[k]
            mu, ratio = points[k, 2], points[k, 3]
            for i in range(re.size):
                a, b = 1.0 - 2.0 * y.real * ratio[i], -2.0 * y.imag * ratio[i]
                root_re = math.sqrt(0.5 * (math.sqrt(a * a + b * b) + a))
                # 1 + root is (c + i d) / root_re.
                c, d = root_re * (1.0 + root_re), 0.5 * b
                size, rest = 2.0 * mu[i] * root_re / (c * c + d * d), mean[i] - law.per_i * mu[i]
                cos, sin = faded_exp(
                    linear.real * rest + size * (y.real * c + y.imag * d),
                    linear.imag * rest + size * (y.imag * c - y.real * d),
                    linear.imag * slope[i],
                )
                re[i] += weight * cos
                im[i] += weight * sin


@dataclass(frozen=True, kw_only=True)
class InverseGaussian(IntegralScheme):
    """Four normals and a uniform a step. Only the third and higher moments of I are inexact."""

    name = "ig"
    uniforms: ClassVar[int] = 1

    @property
    def normals(self) -> int:
        return 4

    def stepper(self, model: Model, h: float, steps: int) -> Stepper:
        return Stepper(_walk, integrals(model, h))

    def transition(self, model: Model, grid: TimeGrid) -> Collocation:
        """I is integrated out in closed form, which leaves two draws of the four."""
        laws = [integrals(self.simulated_model(model), h) for h in grid.step_lengths]
        draws = (Draw(), Draw())
        steps = tuple(OneStep(partial(_step_but_for_i, c), draws, partial(_add_waves, c)) for c in laws)
        return Collocation(model, grid, steps=steps)

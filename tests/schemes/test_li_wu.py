"""Li-Wu's inversion, against published check values and the printed transform inverted in mpmath."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import ousv
from ousv.numerics.blocks import Block
from ousv.numerics.streams import LANES, new_source
from ousv.products.paper import MODEL
from ousv.schemes.li_wu import exponents

V, W, AVERAGE = 0.25, 0.18, 0.21


def quantiles(model, h, v, w, a, normals):
    """Of I, from the scheme's own kernel."""
    stepper = ousv.LiWu().stepper(replace(model, sigma0=v), float(h), 1)
    c = stepper.coefficients.step
    z0 = (w - c.theta - (v - c.theta) * c.decay) / c.sd
    z1 = (a - c.theta - ((v + w) / 2 - c.theta) * c.inverse_t0) / c.average_sd
    draws = np.array([np.full(LANES, z0), np.full(LANES, z1), np.resize(normals, LANES)])
    block = Block(new_source(draws, np.arange(3)), 1, LANES, conditional=True, volatility=False)
    stepper.fill(block, v, 1)
    mean, variance = c.moments(a, ((v + w) / 2 - a) ** 2, ((w - v) / 2) ** 2)
    return block.variance[0, : len(normals)] / (1 - model.rho**2), h * mean, h * math.sqrt(variance)


def printed_transform(model, h, v, w, a):
    """L_h of section 2.2, with its root of eta taken along the way from kappa."""

    def log_f(x):
        # eta, cosh and sinh are all scaled by exp(-x h).
        e = mpmath.exp(-x * h)
        cosh, sinh, A = (1 + e * e) / 2, (1 - e * e) / 2, a * mpmath.mpf(h)
        eta = 2 * e - 2 * cosh + x * h * sinh
        g = 2 * x**2 * ((v + w) * A - v * w * h) * e + x**2 * ((v * v + w * w) * h - 2 * (v + w) * A) * cosh
        g += x * (x**2 * A**2 - (w - v) ** 2) * sinh
        return 1.5 * mpmath.log(x) - (x * h + mpmath.log(eta / x)) / 2 - g / (2 * xi**2 * eta)

    v, w, xi, kappa = map(mpmath.mpf, (v, w, model.xi, model.kappa))
    return lambda alpha: mpmath.exp(log_f(mpmath.sqrt(kappa**2 + 2 * alpha * xi**2)) - log_f(kappa))


@pytest.mark.parametrize(("h", "expected"), [(1, 0.407101304596), (1 / 52, 0.410442114019)])
def test_laplace_transform(h, expected):
    s2, b, e = MODEL.xi**2 * h, (V + W) / 2 - AVERAGE, (W - V) / 2
    weights = exponents(MODEL.kappa * h, np.array([20 * s2 + 0j]))[:, 0].real
    assert math.exp(weights @ [1, b * b / s2, e * e / s2] - 20 * AVERAGE**2) == pytest.approx(
        expected, abs=1e-12
    )


@pytest.mark.parametrize(
    ("h", "levels"),
    [(1, (0.0918710028, 0.6086166996, 0.9525803969)), (1 / 52, (0.1573159560, 0.5248979835, 0.9681838332))],
)
def test_quantiles_at_the_check_values(h, levels):
    found, mean, sd = quantiles(MODEL, h, V, W, AVERAGE, ndtri(levels))
    assert (found - mean) / sd == pytest.approx([-1, 0, 2], abs=3e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "h", "moves"),
    [
        ({}, 1 / 365, (0, 0)),
        ({"kappa": 1e-3, "xi": 1}, 1 / 365, (1.5, 0.4)),
        ({}, 10, (0.1, 0.05)),
        ({"kappa": 16, "xi": 0.5}, 10, (0.2, -0.03)),
        ({"xi": 0.01}, 1, (-6, -1)),
    ],
)
def test_the_cdf_is_inverted_to_its_stated_error(changes, h, moves):
    model = replace(MODEL, **changes)
    s, normals = model.xi * math.sqrt(h), np.array([-5, -1.5, 0.3, 2.5, 5.5])
    w = V + moves[0] * s
    a = (V + w) / 2 + moves[1] * s
    with mpmath.workdps(60):
        transform, least = printed_transform(model, h, V, w, a), h * mpmath.mpf(a) ** 2
        for z, found in zip(normals, quantiles(model, h, V, w, a, normals)[0], strict=True):
            level = mpmath.invertlaplace(
                lambda alpha: transform(alpha) * mpmath.exp(alpha * least) / alpha,
                found - least,
                method="cohen",
                degree=150,
            )
            assert float(level) == pytest.approx(ndtr(z), abs=2e-9)


@pytest.mark.parametrize(
    "changes", [{}, {"xi": 0.6, "kappa": 0}, {"xi": 1e-7, "sigma0": 0.5}, {"kappa": 300}]
)
def test_one_step_of_ten_years_is_exact(changes):
    model, put = replace(MODEL, **changes), ousv.European(strike=250, maturity=10, right="put")
    found = ousv.price(model, put, scheme=ousv.LiWu(substeps=1), paths=2**15, sampler="sobol", seed=1)
    assert abs(found.value - ousv.reference(model, put).value) < 4 * found.stderr + 1e-7

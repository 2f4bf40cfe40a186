import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pricer_cases import examples, models
from scipy.integrate import solve_ivp

import ousv
from ousv.core.grid import TimeGrid
from ousv.products.paper import MODEL
from ousv.schemes.transition import transition_of
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.riccati import exact_step, explosion_time, moment_is_finite


def integrate(model, z, maturity, **options):
    a, k, xi2 = z * (z - 1) / 2, model.kappa - model.rho * model.xi * z, model.xi**2
    pull = model.kappa * model.theta

    def slopes(_, y):
        _, B, C = y
        return [
            z * model.carry + pull * B + xi2 * (B * B / 2 + C),
            2 * pull * C - (k - 2 * xi2 * C) * B,
            a - 2 * k * C + 2 * xi2 * C * C,
        ]

    return solve_ivp(slopes, (0, maturity), [0 * z] * 3, "DOP853", rtol=1e-11, atol=1e-12, **options)


def density(step, v, w):
    return np.exp(step.log_mgf(v) - (w - step.mean(v)) ** 2 / (2 * step.nu2)) / np.sqrt(2 * np.pi * step.nu2)


@examples(40)
@given(models(1.5, 1), st.sampled_from([0, 0.5, 1]), st.floats(0, 12), st.floats(0.004, 10))
def test_closed_form_solves_the_riccati_equations(model, real, u, maturity):
    A, B, C = integrate(model, complex(real, u), maturity).y[:, -1]
    expected = A + (B + C * model.sigma0) * model.sigma0
    found = Dynamics(model, TimeGrid(maturity, 1)).log_mgf(complex(real, u), 1)
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("z", [0.5 + 0.3j, 0.5 + 4j, 1 + 0.05j, 1 + 1j, 1 + 6j])
@pytest.mark.parametrize("rho", [0.6, 0.95, 1])
def test_logarithm_keeps_its_branch_when_kappa_is_below_rho_xi(z, rho):
    model = replace(MODEL, kappa=0.05, xi=0.8, rho=rho)
    assert (
        pytest.approx(integrate(model, z, 30).y[0, -1], rel=1e-8)
        == exact_step(model, z, 30).drifted(z, model.growth(30)).A
    )


@pytest.mark.parametrize(
    ("h", "u", "psi"),
    [(1, 5, 0.483502310001 + 0.432435095152j), (1 / 52, 50, 0.299693064479 - 0.478142835257j)],
)
def test_kernel_is_the_papers_conditional_characteristic_function(h, u, psi):
    weighted, plain = (
        density(exact_step(MODEL, z, h).drifted(z, MODEL.growth(h)), 0.25, 0.18) for z in (1j * u, 0)
    )
    assert weighted / plain == pytest.approx(psi, abs=1e-12)


def test_two_steps_make_one_longer_step():
    z = np.array([0.5 + 3j, 20j, 1, -2])
    joined = exact_step(MODEL, z, 0.3).then(exact_step(MODEL, z, 0.9))
    np.testing.assert_allclose(joined, exact_step(MODEL, z, 1.2), rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(("order", "kappa", "rho"), [(2, 0.05, 0.5), (-3, 0.5, -0.7), (1.2, 0, 0.95)])
def test_moments_explode_when_the_riccati_solution_does(order, kappa, rho):
    model = replace(MODEL, kappa=kappa, xi=0.4, rho=rho)

    def blown(_, y):
        return y[2] - 1e7

    blown.terminal = True
    end = integrate(model, float(order), 100, events=blown).t[-1]
    assert explosion_time(model, order) == pytest.approx(end, rel=1e-5)
    assert moment_is_finite(model, order, 0.99 * end) and not moment_is_finite(model, order, 1.01 * end)


def test_moments_that_never_explode():
    assert moment_is_finite(replace(MODEL, xi=0), -50, 200)
    assert moment_is_finite(replace(MODEL, xi=5, rho=1, kappa=0), 1, 200)
    assert moment_is_finite(MODEL, 4, 200)


def test_splitting_kernel_is_proposition_one():
    h, v, z = 0.25, 0.25, 0.5 + 3j
    theta, kappa, xi, rho = MODEL.theta, MODEL.kappa, MODEL.xi, MODEL.rho
    normals, weights = np.polynomial.hermite_e.hermegauss(40)
    e = math.exp(-kappa * h / 2)

    def Q(s):
        gap = s - theta
        return theta**2 * h / 2 + 2 * theta * gap * (1 - e) / kappa + gap**2 * (1 - e * e) / (2 * kappa)

    tilde = theta + (v - theta) * e
    hat = tilde + xi * math.sqrt(h) * normals
    I = Q(v) + Q(hat)
    mean = MODEL.rate * h - I / 2 + rho / (2 * xi) * (hat**2 - tilde**2 - xi**2 * h)
    terms = weights / weights.sum() * np.exp(z * mean + z * z * (1 - rho**2) * I / 2)
    step = transition_of(ousv.Splitting(), MODEL, TimeGrid(h, 1), 1e-12).step(z)
    assert np.exp(step.log_mgf(v)) == pytest.approx(terms.sum(), rel=1e-13)
    assert step.mean(v) == pytest.approx(terms @ (theta + (hat - theta) * e) / terms.sum(), rel=1e-13)


def test_return_range_is_chernoffs_for_a_normal_return():
    low, high = Dynamics(replace(MODEL, xi=0), TimeGrid(1, 1)).return_range([1], 1e-10)
    centre, radius = -0.02, 0.2 * math.sqrt(2 * math.log(1e10))
    assert radius <= high[0] - centre <= 1.01 * radius and radius <= centre - low[0] <= 1.01 * radius


@pytest.mark.parametrize("maturity", [0.1, 5, 50])
def test_in_shares_volatility_is_an_ou_process_even_where_it_runs_away(maturity):
    model = replace(MODEL, kappa=0.1, xi=1, rho=0.9)
    speed = model.kappa - model.rho * model.xi
    drift = model.kappa * model.theta * -math.expm1(-speed * maturity) / speed
    assert exact_step(model, 1.0, maturity).beta == pytest.approx(drift, rel=1e-13)

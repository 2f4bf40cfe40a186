"""What every scheme in the catalogue must satisfy."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ousv
from ousv.core.catalogue import SCHEMES
from ousv.numerics.blocks import Block
from ousv.numerics.streams import LANES, new_source
from ousv.products.paper import MODEL, PRODUCTS
from ousv.transforms.bridge import transition
from ousv.transforms.riccati import psi

every_scheme = pytest.mark.parametrize("name", SCHEMES)
ROUGH = replace(MODEL, sigma0=0.25, xi=0.3, dividend=0.02)


def exact_transform(model, h, u, a):
    """E[exp(i u R + i a w)], integrating Psi over w."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    decay, sd = transition(model, h)
    w = model.theta + (model.sigma0 - model.theta) * decay + sd * nodes
    return (
        weights
        @ (psi(model, h, u, model.sigma0, w) * np.exp(1j * (a * w + u * model.carry * h)))
        / weights.sum()
    )


def z_score(sample, mean):
    return abs(sample.mean() - mean) / (sample.std() / math.sqrt(sample.size))


@every_scheme
def test_joint_law_of_a_step(name):
    h = 0.25
    paths = ousv.simulate(ROUGH, maturity=h, dates=1, scheme=name, paths=400_000, seed=1)
    returns, w = np.log(paths.price[:, 1] / ROUGH.spot), paths.volatility[:, 1]
    decay, sd = transition(ROUGH, h)
    mean = ROUGH.theta + (ROUGH.sigma0 - ROUGH.theta) * decay
    assert z_score(w, mean) < 4 and z_score((w - mean) ** 2, sd**2) < 4
    assert z_score(paths.price[:, 1], ROUGH.spot * math.exp(ROUGH.carry * h)) < 4
    for u, a in [(3, 0), (10, 0), (20, 0), (8, 8), (8, -8)]:
        sample = np.exp(1j * (u * returns + a * w))
        assert z_score(sample, exact_transform(ROUGH, h, u, a)) < 3.5
        assert z_score(sample, exact_transform(replace(ROUGH, rho=-ROUGH.rho), h, u, a)) > 8


@every_scheme
def test_draws_as_many_numbers_as_it_declares(name):
    scheme = getattr(ousv, SCHEMES[name].class_name)()
    block = Block(new_source(), 3, LANES, conditional=scheme.conditional, volatility=False)
    scheme.stepper(MODEL, 0.01, 6).fill(block, MODEL.sigma0, 2)
    assert block.source.state[-1] == 6 * scheme.own_draws
    assert scheme.name == name and getattr(ousv, type(scheme).__name__) is type(scheme)


@pytest.mark.parametrize(
    "scheme", [ousv.Splitting(), ousv.Area(martingale=True), ousv.KarhunenLoeve(terms=3)]
)
def test_the_step_whose_bias_is_computed_is_the_one_that_is_simulated(scheme):
    stepper, starts = scheme.stepper(replace(ROUGH, xi=1.0), 0.3, 2), np.linspace(-0.2, 0.6, 5)
    normals = 2 * np.random.default_rng(1).standard_normal((scheme.own_draws, 200))
    compiled = stepper._replace(on_arrays=None).advance(starts, normals)
    np.testing.assert_allclose(stepper.advance(starts, normals), compiled, rtol=1e-12, atol=1e-14)


def test_draw_counts_are_the_papers():
    schemes = ousv.Splitting(), ousv.InverseGaussian(), ousv.KarhunenLoeve(terms=2)
    assert [(scheme.normals, scheme.uniforms) for scheme in schemes] == [(2, 0), (4, 1), (8, 0)]


@every_scheme
def test_forty_nine_dates_are_forty_nine_steps(name):
    paths = ousv.simulate(MODEL, maturity=1, dates=49, scheme=name, paths=7, seed=0)
    assert paths.price.shape == paths.volatility.shape == (7, 50)
    assert (paths.times[0], paths.times[-1], paths.times.size) == (0, 1, 50)
    assert (paths.price[:, 0] == MODEL.spot).all() and (paths.volatility[:, 0] == MODEL.sigma0).all()


@every_scheme
@pytest.mark.parametrize("substeps", [0, -1, 1.5, 10**9])
def test_refuses_bad_substeps(name, substeps):
    with pytest.raises(ValueError, match="substeps"):
        getattr(ousv, SCHEMES[name].class_name)(substeps=substeps)


def european_bias(scheme, model=MODEL):
    call = PRODUCTS["european"]
    estimator = "conditioned" if scheme.conditional else "plain"
    found = ousv.price(model, call, scheme=scheme, paths=2**20, seed=1, sampler="sobol", estimator=estimator)
    return found.value - ousv.reference(model, call).value, found.stderr


def test_splitting_is_of_second_order():
    known = {1: 1.43314e-1, 4: 2.32828e-2, 8: 6.27378e-3}
    measured = {q: european_bias(ousv.Splitting(substeps=q)) for q in (1, 4, 8, 16)}
    for q, bias in known.items():
        # The known values have six digits.
        assert measured[q][0] == pytest.approx(bias, abs=4 * measured[q][1], rel=5e-6)
    assert math.log2(measured[8][0] / measured[16][0]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("changes", [{}, {"xi": 0.5}, {"kappa": 16}])
def test_moments_has_a_tenth_of_splittings_bias(changes):
    model = replace(MODEL, **changes)
    bias, stderr = european_bias(ousv.Moments(substeps=2), model)
    splitting = ousv.bias(model, PRODUCTS["european"], scheme=ousv.Splitting(substeps=2))
    assert abs(bias) + 3 * stderr < abs(splitting.value) / 10


def test_hilbert_on_the_papers_grid_prices_the_european():
    bias, stderr = european_bias(ousv.Hilbert(substeps=1, terms=2048, spacing=0.1))
    assert abs(bias) < 4 * stderr


@pytest.mark.parametrize(
    ("scheme", "changes"),
    [(ousv.Hilbert(terms=2048, spacing=0.1), {}), (ousv.Hilbert(), {"rho": 1, "theta": 0, "kappa": 0.05})],
)
def test_hilbert_refuses_a_corner_and_names_another_scheme(scheme, changes):
    with pytest.raises(ValueError, match="scheme='kl'"):
        ousv.simulate(replace(MODEL, **changes), maturity=1, dates=252, scheme=scheme, seed=1)

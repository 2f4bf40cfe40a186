"""Each formula against values computed independently, at the paper's parameters from v = 0.25 to w = 0.18."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest

import ousv
from ousv.accuracy.job import Job
from ousv.numerics.blocks import Block
from ousv.numerics.streams import LANES, new_source
from ousv.products.paper import MODEL, PRODUCTS
from ousv.quadrature.lewis_grid import puts_on_grids
from ousv.transforms import bridge
from ousv.transforms.cumulants import step_cumulants
from ousv.transforms.riccati import psi

V, W = 0.25, 0.18


def step_with_every_normal_one(scheme, h):
    source = new_source(np.ones((1, LANES)), np.zeros(scheme.own_draws, np.int64))
    block = Block(source, 1, LANES, conditional=True, volatility=True)
    scheme.stepper(MODEL, float(h), 1).fill(block, V, 1)
    return block.volatility[0, 0], block.mean[0, 0] + MODEL.rate * h, block.variance[0, 0]


def move_to_w(step):
    return (W - step.theta - (V - step.theta) * step.decay) / step.sd


def test_continued_fraction():
    t0, t1, t2 = bridge.continued_fraction(4)
    assert t0 == pytest.approx((2.074629441455, 0.221317765263, -0.017452808591), abs=1e-12)
    assert t1 == pytest.approx((3.722213300413, 0.163971005933, -0.007087389050), abs=1e-12)
    assert t2[:2] == pytest.approx((5.538529957438, 0.127166962219), abs=1e-12)
    for lam in (1e-8, 0.1, 300, 1e4):
        assert bridge.continued_fraction(lam)[0].value == pytest.approx(
            lam / 2 / math.tanh(lam / 2), rel=1e-14
        )


@pytest.mark.parametrize(
    ("h", "mean", "variance"),
    [(1, 0.044936726894429, 2.0766236729781e-7), (1 / 52, 8.5627061361818e-4, 1.969250687748e-12)],
)
def test_inverse_gaussian_moments(h, mean, variance):
    coefficients = ousv.InverseGaussian().stepper(MODEL, h, 1).coefficients
    ours = coefficients.moments(0.21, ((V + W) / 2 - 0.21) ** 2, ((W - V) / 2) ** 2)
    assert (h * ours[0], h * h * ours[1]) == pytest.approx((mean, variance), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("lam", "terms", "expected"),
    [
        (0, 0, (1 / 48, 1 / 12, 1 / 180, 1 / 24, 2 / 45)),
        (4, 2, (2.6031202973e-4, 7.8160709594e-4, 3.3200230456e-4, 4.5058541030e-4, 6.3034129943e-4)),
        (4 / 52, 2, (3.0135101217e-4, 1.2052615681e-3, 4.2252440237e-4, 6.0266640304e-4, 8.1393527497e-4)),
    ],
)
def test_karhunen_loeve_remainders(lam, terms, expected):
    assert bridge.remainders(lam, terms) == pytest.approx(expected, rel=1e-10, abs=0)


def test_remainders_at_a_very_long_step():
    lam = 1e5
    assert bridge.remainders(lam, 0)[-1] == pytest.approx(1 / lam**3 - 2 / lam**4, rel=1e-8, abs=0)


def test_karhunen_loeve_step():
    w, A, I = 0.236265190309, 0.241718442147, 0.059068971260
    mean = MODEL.rate - I / 2 + MODEL.rho / MODEL.xi * ((w * w - V * V - 0.01) / 2 - 0.8 * A + 4 * I)
    ours = step_with_every_normal_one(ousv.KarhunenLoeve(terms=2), 1)
    assert ours == pytest.approx((w, mean, 0.51 * I), abs=3e-11)


def test_splitting_step():
    expected = (0.248720505044, -0.064704446648, 0.008076013305)
    assert step_with_every_normal_one(ousv.Splitting(), 0.25) == pytest.approx(expected, abs=1e-12)


def test_psi():
    assert psi(MODEL, 1, 5, V, W) * np.exp(5j * MODEL.rate) == pytest.approx(
        0.483502310001 + 0.432435095152j, abs=1e-12
    )
    assert psi(MODEL, 1 / 52, 50, V, W) * np.exp(50j * MODEL.rate / 52) == pytest.approx(
        0.299693064479 - 0.478142835257j, abs=1e-12
    )


@pytest.mark.parametrize(
    ("h", "mean", "sd", "quantiles"),
    [
        (1, 0.1374834031, 0.1874463149, (-2.156585, 1.844776)),
        (1 / 52, 0.1054345843, 0.0213988727, (-2.001669, 1.999012)),
    ],
)
def test_hilbert_quantiles(h, mean, sd, quantiles):
    step = step_cumulants(MODEL, h)
    _, p, e, our_mean = step.endpoint(V, move_to_w(step))
    assert (our_mean + MODEL.rate * h, math.sqrt(step.second.at(p, e))) == pytest.approx(
        (mean, sd), abs=1e-10
    )
    ours = ousv.Hilbert().quantiles(MODEL, h, step, V, move_to_w(step), np.array([-2.0, 2.0]))
    assert ours == pytest.approx(quantiles, abs=2e-6)


@pytest.mark.parametrize(("v", "error"), [(0.2, 5e-6), (0.15, 3e-4), (0.1, 7e-3)])
def test_the_papers_grid_is_too_short_for_a_week_at_low_volatility(v, error):
    step = step_cumulants(MODEL, 1 / 52)
    staying = (v - step.theta) * (1 - step.decay) / step.sd
    schemes = ousv.Hilbert(terms=2048, spacing=0.1), ousv.Hilbert()
    paper, scaled = (scheme.scanned_cdf(MODEL, 1 / 52, step, v, staying) for scheme in schemes)
    assert abs(paper - scaled).max() == pytest.approx(error, rel=0.25)


@pytest.mark.parametrize(
    ("changes", "h"), [({}, 1), ({}, 1 / 52), ({"xi": 0.6, "rho": 0.5, "kappa": 0}, 0.5), ({"kappa": 16}, 2)]
)
def test_cumulants_are_the_derivatives_of_log_psi(changes, h):
    model = replace(MODEL, **changes)
    step = step_cumulants(model, h)
    _, p, e, mean = step.endpoint(V, move_to_w(step))
    ours = [mean, *(form.at(p, e) for form in (step.second, step.third, step.fourth))]
    scale = 0.3 / math.sqrt(ours[1])
    t = np.polynomial.chebyshev.chebpts1(16)
    values = psi(model, h, scale * t, V, W)
    series = np.polynomial.polynomial.polyfit(t, np.log(abs(values)) + 1j * np.unwrap(np.angle(values)), 13)
    for order, cumulant in enumerate(ours, 1):
        expected = (series[order] / 1j**order).real
        assert cumulant * scale**order / math.factorial(order) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kappa", [0, 1e-9, 4, 500])
def test_mean_square_volatility(kappa):
    def second_moment(t):
        variance = 0.01 * (-mpmath.expm1(-2 * kappa * t) / (2 * kappa) if kappa else t)
        return (0.2 - 0.5 * mpmath.exp(-kappa * t)) ** 2 + variance

    expected = float(mpmath.quad(second_moment, [0, 0.01, 0.1, 2])) / 2
    assert bridge.mean_square(replace(MODEL, kappa=kappa, sigma0=-0.3), 2) == pytest.approx(
        expected, rel=1e-12
    )


def test_mean_of_the_asian_control():
    (control,) = Job(MODEL, (PRODUCTS["asian"],), "paper").estimators(ousv.Splitting())[0].outputs[0].controls
    assert control.mean == pytest.approx(95.4697992743, abs=1e-10)


@pytest.mark.parametrize(
    ("spot", "v", "left", "call"), [(100, 0.2, 1, 13.214920018), (88, 0.25, 0.5, 2.630735666)]
)
def test_european_value_at_a_hit(spot, v, left, call):
    x = math.log(spot / 100) + MODEL.growth(left) + np.array([[[0], [-1e-5], [1e-5]]])
    puts, digitals = puts_on_grids(MODEL, np.array([left]), x, np.array([[v]]), 1e-13, digitals=True)[
        :, 0, :, 0
    ]
    assert 100 * math.exp(-MODEL.rate * left) * (puts[0] - 1) + spot == pytest.approx(call, abs=1e-9)
    assert digitals[0] == pytest.approx(puts[0] - (puts[2] - puts[1]) / 2e-5, abs=1e-8)


@pytest.mark.parametrize("index", range(4))
def test_table_of_puts_matches_single_prices(index):
    spots, volatilities = np.array([0.65, 0.88, 1.3]), np.array([0.25, 0, -0.1, 0.6])
    maturities = np.array([0.5, 0.15, 3, 0.45])
    x, left = (np.log(spots) + MODEL.growth(maturities)[:, None])[:, :, None], maturities[index]
    puts = puts_on_grids(MODEL, maturities, x, np.tile(volatilities, (4, 1)), 1e-11)[0, index]
    put = ousv.European(strike=1, maturity=left, right="put")
    singles = [
        [ousv.reference(replace(MODEL, spot=s, sigma0=v), put).value for v in volatilities] for s in spots
    ]
    assert math.exp(-MODEL.rate * left) * puts == pytest.approx(np.array(singles), abs=1e-10)

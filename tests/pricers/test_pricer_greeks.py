"""Sensitivities by quadrature, against closed forms, identities and differences of prices."""

import math
from dataclasses import replace

import pytest
from scipy.stats import norm
from sweep_cases import real_contract

import ousv
from ousv.products.paper import MODEL, PRODUCTS
from ousv.sensitivities.deterministic import by_differences, quadrature_greeks

DERIVATIVES = {"delta": ("spot", 1), "gamma": ("spot", 2), "vega": ("sigma0", 1)}
CURVED = replace(MODEL, rate=ousv.Curve(times=[0.25, 1], rates=[0.01, 0.05]), dividend=0.02, sigma0=0.25)
TERMS = {"maturity": 1, "dates": [0, 0.2, 0.45, 0.75]}
CONTRACTS = {
    "put": ousv.European(strike=110, maturity=0.5, right="put"),
    "seasoned": ousv.Asian(**TERMS, strike=100, past=[90, 104]),
    "seasoned put": ousv.Asian(**TERMS, strike=104, past=[90], right="put"),
    "sure to pay": ousv.Asian(**TERMS, strike=30, past=[90, 104]),
    "window": ousv.Barrier(**TERMS, strike=100, barrier=115, direction="up", knock="out"),
    "beyond": ousv.Barrier(maturity=1, dates=3, strike=100, barrier=103, right="put"),
    "double": ousv.Barrier(maturity=1, dates=3, strike=100, barrier=(85, 130), direction="both"),
    "out of reach": ousv.Barrier(**TERMS, strike=100, barrier=1, knock="out"),
    "corridor": ousv.CorridorSwap(**TERMS, lower=90, upper=110),
    "up variance": ousv.CorridorSwap(**TERMS, upper=110),
}


def assert_agrees_with_differences(model, product):
    greeks = quadrature_greeks(model, product, (), None)
    for name, (parameter, order) in DERIVATIVES.items():
        other = by_differences(model, product, parameter, None, order)
        assert abs(greeks[name].value - other.value) <= greeks[name].error + other.error < 1e-3, name
        assert greeks[name].error <= 1e-6


@pytest.mark.parametrize("name", CONTRACTS)
def test_differentiated_transforms_agree_with_differences_of_prices(name):
    assert_agrees_with_differences(CURVED, CONTRACTS[name])


@pytest.mark.parametrize("option", [PRODUCTS["european"], ousv.Asian(strike=100, maturity=1, dates=1)])
def test_constant_volatility_gives_black_and_scholes(option):
    model = replace(MODEL, xi=0, kappa=0)
    d1 = MODEL.rate / 0.2 + 0.1
    rho = 100 * math.exp(-MODEL.rate) * norm.cdf(d1 - 0.2)
    truth = {"delta": norm.cdf(d1), "gamma": norm.pdf(d1) / 20, "vega": 100 * norm.pdf(d1), "rate": rho}
    truth |= {"dividend": -100 * norm.cdf(d1), "theta": 0, "rho": 0, "spot": norm.cdf(d1)}
    found = quadrature_greeks(model, option, ("rate", "dividend", "theta", "rho", "spot"), 1e-6)
    for name, value in truth.items():
        assert abs(found[name].value - value) <= found[name].error <= 1e-6, name


def test_the_edge_of_a_range_is_differenced_from_one_side():
    """To first order in xi, a call gains rho xi sigma^2 T^2 / 2 times spot * d(spot^2 gamma) / d(spot)."""
    model, sd = replace(MODEL, xi=0, kappa=0), 0.2
    d1 = MODEL.rate / sd + sd / 2
    truth = MODEL.rho * 0.04 / 2 * 100 * norm.pdf(d1) / sd * (1 - d1 / sd)
    found = quadrature_greeks(model, PRODUCTS["european"], ("xi",), None)["xi"]
    assert abs(found.value - truth) <= found.error < 1e-4


def test_delta_is_smooth_with_the_spot_at_the_barrier():
    option = replace(PRODUCTS["barrier"], dates=12)
    below, at, above = (
        quadrature_greeks(replace(MODEL, spot=s), option, (), None) for s in (89.99, 90, 90.01)
    )
    assert (above["delta"].value - below["delta"].value) / 0.02 == pytest.approx(at["gamma"].value, abs=1e-6)


def test_the_default_tolerance_follows_the_price_level():
    option = ousv.Asian(strike=100, maturity=1, dates=4)
    usual = quadrature_greeks(MODEL, option, (), None)
    scaled = quadrature_greeks(replace(MODEL, spot=1e6), replace(option, strike=1e6), (), None)
    for name, factor in {"delta": 1, "gamma": 1e-4, "vega": 1e4}.items():
        assert scaled[name].value == pytest.approx(usual[name].value * factor, rel=1e-9)


def test_no_volatility_leaves_the_forwards_delta():
    found = quadrature_greeks(replace(MODEL, sigma0=0, theta=0, xi=0), PRODUCTS["european"], (), 1e-4)
    assert [found[name].value for name in DERIVATIVES] == pytest.approx([1, 0, 0], abs=1e-6)


def test_a_tolerance_out_of_reach_names_the_greek():
    with pytest.raises(ousv.AccuracyError, match="out of reach for delta"):
        quadrature_greeks(MODEL, PRODUCTS["european"], (), 1e-18)


def check_bounds(seeds):
    for seed in seeds:
        model, product = real_contract(seed)
        truth, greeks = ousv.reference(model, product), quadrature_greeks(model, product, (), None)
        for tolerance in (1e-4, 3e-6):
            result = ousv.reference(model, product, tolerance=tolerance)
            assert abs(result.value - truth.value) <= result.error + truth.error, (seed, tolerance)
        for name, rough in quadrature_greeks(model, product, (), 1e-4).items():
            assert abs(rough.value - greeks[name].value) <= rough.error + greeks[name].error, (seed, name)


def test_bounds_hold_on_a_few_real_contracts():
    check_bounds(range(3))


@pytest.mark.slow
def test_bounds_hold_on_many_real_contracts():
    check_bounds(range(3, 60))
    for seed in range(6):
        assert_agrees_with_differences(*real_contract(seed))

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pricer_cases import CASES, black, examples, models

import ousv
from ousv.products.paper import MODEL
from ousv.quadrature.filon import fourier_integral

CALL = ousv.European(strike=100, maturity=1)
QUICK_DIGITS = ("european_paper", "european_kappa0.05_rho+0.5_T10", "european_one_week_otm")


@pytest.mark.parametrize("shift", [0, 1e-9, 0.3, -7, 2500])
def test_filon_integrates_a_slow_tail_at_any_frequency(shift):
    integral = fourier_integral(lambda u: (0j * u[None], 1 / (1 + u * u)), [shift], 1, 1e-11)
    assert abs(integral.values[0, 0] - math.pi / 2 * math.exp(-abs(shift))) <= integral.errors[0] <= 1e-11


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=[] if name in QUICK_DIGITS else [pytest.mark.slow, pytest.mark.sampled(every=3)]
        )
        for name, case in CASES.items()
        if case.product.kind == "european"
    ],
)
def test_digits_match_the_listed_value(name):
    case, precision = CASES[name], mpmath.mp.dps
    result = ousv.reference(case.model, case.product, digits=30)
    assert isinstance(result.value, mpmath.mpf) and mpmath.mp.dps == precision
    assert result.error <= 1e-30 * result.value
    with mpmath.workdps(50):
        assert abs(result.value - mpmath.mpf(case.value)) <= case.tolerance


def test_digits_are_significant_far_out_of_the_money():
    model = replace(MODEL, xi=0, rate=0)
    value = ousv.reference(model, replace(CALL, strike=400), digits=12).value
    with mpmath.workdps(40):
        d = mpmath.log(0.25) * 5 + mpmath.mpf("0.1")
        assert abs(value / (100 * mpmath.ncdf(d) - 400 * mpmath.ncdf(d - mpmath.mpf("0.2"))) - 1) < 1e-12


@pytest.mark.parametrize("rho", [-1, 1])
@pytest.mark.parametrize("change", [{}, {"sigma0": 0, "theta": 0, "xi": 0.4}])
def test_perfect_correlation_is_the_limit(rho, change):
    model = replace(MODEL, rho=rho, **change)
    near, nearer, at = (
        ousv.reference(replace(model, rho=rho * (1 - gap)), CALL, tolerance=1e-10).value
        for gap in (2e-6, 1e-6, 0)
    )
    assert at == pytest.approx(2 * nearer - near, abs=1e-9)


def test_perfect_correlation_with_no_mean_reversion_is_a_chi_square():
    # log S_T = rho (sigma_T^2 - xi^2 T) / (2 xi) + (rho kappa / xi - 1/2) I_T, and I_T drops out here.
    model = replace(MODEL, rho=1, xi=0.4, kappa=0.2, theta=0, sigma0=0, rate=0)
    sd = 0.4 * math.sqrt(-math.expm1(-0.4) / 0.4)
    edge = 0.4 / sd
    put = 200 * mpmath.quad(lambda x: -mpmath.expm1((sd * x) ** 2 / 0.8 - 0.2) * mpmath.npdf(x), [0, edge])
    result = ousv.reference(model, replace(CALL, right="put"), tolerance=1e-10)
    assert abs(result.value - put) <= result.error


@examples(60)
@given(models(1, 1), st.floats(40, 250), st.floats(1 / 365, 30))
def test_bounds_parity_and_error_estimate(model, strike, maturity):
    option = ousv.European(strike=strike, maturity=maturity)
    call, loose = (ousv.reference(model, option, tolerance=tolerance) for tolerance in (1e-10, 1e-4))
    put = ousv.reference(model, replace(option, right="put"), tolerance=1e-10)
    share = 100 * math.exp(-model.dividend * maturity)
    parity = share - strike * math.exp(-model.rate * maturity)
    assert call.value - put.value == pytest.approx(parity, abs=1e-10)
    assert max(parity, 0) - 1e-12 <= call.value <= share + 1e-12
    assert abs(loose.value - call.value) <= loose.error + call.error


def test_a_tolerance_near_the_last_bit_is_met_and_one_past_it_refused():
    result = ousv.reference(MODEL, CALL, tolerance=1e-14)
    assert result.value == float(CASES["european_paper"].value)
    with pytest.raises(ousv.AccuracyError, match=r"reached 13\.2149.*digits"):
        ousv.reference(MODEL, CALL, tolerance=1e-17)


@pytest.mark.parametrize("dates", [1, 7, 252])
@pytest.mark.parametrize("right", ["call", "put"])
def test_geometric_average_is_lognormal_at_constant_volatility(dates, right):
    model, weights = replace(MODEL, xi=0, dividend=0.03), np.arange(1, dates + 1) / dates
    variance = 0.04 * 2 * (weights**2).mean()
    forward = 100 * math.exp((model.carry - 0.02) * 2 * weights.mean() + variance / 2)
    option = ousv.Asian(strike=105, maturity=2, dates=dates, right=right, average="geometric")
    expected = math.exp(-2 * model.rate) * black(forward, 105, variance, option.sign)
    assert ousv.reference(model, option, tolerance=1e-10).value == pytest.approx(expected, abs=1e-10)

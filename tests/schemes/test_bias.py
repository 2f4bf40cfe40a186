from dataclasses import replace

import pytest

import ousv
from ousv.bias_of import martingale_defect
from ousv.paper import MODEL, PRODUCTS


def printed(text):
    """Equal to within half a unit of the last digit of `text`."""
    mantissa, exponent = text.split("e")
    return pytest.approx(float(text), abs=0.5 * 10 ** (int(exponent) - len(mantissa.split(".")[1])))


@pytest.mark.parametrize(
    ("q", "plain", "rescaled"),
    [
        (1, "1.43314e-1", "1.03955e-1"),
        (4, "2.32828e-2", "1.81584e-2"),
        (8, "6.27378e-3", "4.89514e-3"),
        (32, "4.01858e-4", "3.13553e-4"),
    ],
)
def test_european_bias(q, plain, rescaled):
    assert ousv.bias(MODEL, PRODUCTS["european"], scheme=ousv.Splitting(substeps=q)).value == printed(plain)
    assert ousv.bias(
        MODEL, PRODUCTS["european"], scheme=ousv.Splitting(substeps=q), estimator="paper"
    ).value == printed(rescaled)


@pytest.mark.parametrize(
    ("kind", "expected"), [("asian", "9.2123e-5"), ("barrier", "-1.41762e-4"), ("corridor", "5.4388e-7")]
)
def test_weekly_bias(kind, expected):
    result = ousv.bias(MODEL, PRODUCTS[kind], scheme="splitting")
    assert result.value == printed(expected) and result.error <= 1e-8


@pytest.mark.parametrize("kind", ["asian", "barrier", "corridor"])
def test_bias_is_second_order(kind):
    product = replace(PRODUCTS[kind], dates=12)
    coarse, fine = (ousv.bias(MODEL, product, scheme=ousv.Splitting(substeps=q)).value for q in (3, 6))
    assert coarse / fine == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("kind", PRODUCTS)
def test_splitting_is_exact_at_constant_volatility(kind):
    result = ousv.bias(replace(MODEL, xi=0), PRODUCTS[kind], scheme=ousv.Splitting())
    assert abs(result.value) <= result.error


@pytest.mark.parametrize(
    ("steps", "excess"), [(1, "5.23e-2"), (4, "6.96e-3"), (12, "8.45e-4"), (52, "4.55e-5")]
)
def test_the_schemes_forward_drifts(steps, excess):
    for dates, substeps in ((steps, 1), (1, steps)):
        product = replace(PRODUCTS["asian"], dates=dates)
        assert 100 * martingale_defect(MODEL, product, ousv.Splitting(substeps=substeps)) == printed(excess)


def test_a_diverging_scheme_is_refused():
    with pytest.raises(ousv.AccuracyError, match="substeps"):
        ousv.bias(replace(MODEL, xi=0.6, rho=0.9), ousv.European(strike=100, maturity=10), scheme="splitting")

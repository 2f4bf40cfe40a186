import itertools
import json
import math
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pricer_cases import CASES, black, examples, models, phi
from scipy.integrate import quad

import ousv
from ousv.crosscheck.series import cross_check
from ousv.products.paper import MODEL, PRODUCTS
from ousv.quadrature import refinement

FLAT = replace(MODEL, xi=0, dividend=0.02)
EIGHT = list(itertools.product(("call", "put"), ("down", "up"), ("in", "out")))
strikes, maturities = st.floats(80, 125), st.floats(1 / 252, 3)


def value(model, product, tolerance=1e-8):
    return ousv.reference(model, product, tolerance=tolerance).value


def vanilla(option):
    return ousv.European(strike=option.strike, maturity=option.maturity, right=option.right)


@pytest.mark.parametrize("name", CASES)
def test_listed_values(name):
    case = CASES[name]
    tolerance = {"corridor": 1e-12, "european": 1e-10}.get(case.product.kind, 1e-8)
    result = ousv.reference(case.model, case.product, tolerance=tolerance)
    assert type(result.value) is float and result.error <= tolerance
    assert abs(result.value - float(case.value)) <= result.error + case.tolerance
    assert pickle.loads(pickle.dumps(result)) == result and json.dumps(result.settings)


def after_half_a_year(function, low=-12.0, high=12.0):
    """E[function(S_1/2)] under FLAT, over a range of the normal draw."""

    def integrand(x):
        price = 100 * math.exp((FLAT.carry - 0.02) / 2 + math.sqrt(0.02) * x)
        return function(price) * math.exp(-x * x / 2) / math.sqrt(2 * math.pi)

    return quad(integrand, low, high, epsabs=1e-11, epsrel=1e-12)[0]


def draw_at(price):
    return (math.log(price / 100) - (FLAT.carry - 0.02) / 2) / math.sqrt(0.02)


@pytest.mark.parametrize("xi", [0, 1e-15, 1e-11])
def test_two_date_asian_in_the_black_scholes_limit(xi):
    growth = math.exp(FLAT.carry / 2)
    put = after_half_a_year(lambda s: black(s * growth, 190 - s, 0.02, -1) / 2, high=draw_at(190))
    option = ousv.Asian(strike=95, maturity=1, dates=2, right="put")
    assert value(replace(FLAT, xi=xi), option) == pytest.approx(math.exp(-FLAT.rate) * put, abs=1e-8)


@pytest.mark.parametrize(("right", "direction", "knock"), EIGHT)
@pytest.mark.parametrize(("barrier", "xi"), [(90, 0), (100, 1e-12), (115, 0)])
def test_two_date_barriers_in_the_black_scholes_limit(right, direction, knock, barrier, xi):
    option = ousv.Barrier(
        strike=103, maturity=1, dates=2, barrier=barrier, right=right, direction=direction, knock=knock
    )
    low, high = (barrier, 1e9) if direction == "down" else (1e-9, barrier)
    paying = (max(low, 103), high) if right == "call" else (low, min(high, 103))

    def second_half(s):
        forward = s * math.exp(FLAT.carry / 2)
        d = [(math.log(forward / edge) + 0.01) / math.sqrt(0.02) for edge in paying]
        cash = phi(d[0] - math.sqrt(0.02)) - phi(d[1] - math.sqrt(0.02))
        return (paying[0] < paying[1]) * option.sign * (forward * (phi(d[0]) - phi(d[1])) - 103 * cash)

    out = after_half_a_year(second_half, max(draw_at(low), -12), min(draw_at(high), 12))
    expected = out if knock == "out" else black(100 * math.exp(FLAT.carry), 103, 0.04, option.sign) - out
    assert value(replace(FLAT, xi=xi), option) == pytest.approx(math.exp(-FLAT.rate) * expected, abs=1e-8)


@pytest.mark.parametrize(("lower", "upper"), [(0, math.inf), (80, 120), (100, math.inf), (0, 99)])
def test_corridor_in_the_black_scholes_limit(lower, upper):
    h, drift = 1 / 49, FLAT.carry - 0.02

    def below(level, t):
        return phi((math.log(level / 100) - drift * t) / math.sqrt(0.04 * t)) if level else 0

    days = (lower <= 100 <= upper) + sum(below(upper, j * h) - below(lower, j * h) for j in range(1, 49))
    swap = ousv.CorridorSwap(maturity=1, dates=49, lower=lower, upper=upper)
    assert value(FLAT, swap, 1e-13) == pytest.approx(days * (0.04 * h + (drift * h) ** 2), abs=1e-13)


def test_zero_volatility_pays_along_the_forwards():
    model = replace(MODEL, sigma0=0, theta=0, xi=0)
    path, discount = 100 * np.exp(model.rate * np.arange(1, 53) / 52), math.exp(-model.rate)
    assert value(model, PRODUCTS["asian"]) == pytest.approx(discount * (path.mean() - 100))
    assert value(model, PRODUCTS["barrier"]) == 0
    assert value(model, PRODUCTS["corridor"]) == pytest.approx(model.rate**2 / 52)
    touched = replace(PRODUCTS["barrier"], barrier=100, strike=90)
    assert value(replace(model, rate=0), touched) == 10


@examples(25)
@given(models(), strikes, st.floats(1 / 252, 30), st.sampled_from(["call", "put"]))
def test_one_date_asian_is_a_european(model, strike, maturity, right):
    option = ousv.Asian(strike=strike, maturity=maturity, dates=1, right=right)
    result = ousv.reference(model, option)
    assert abs(result.value - value(model, vanilla(option), 1e-10)) <= result.error + 1e-10


@examples(25)
@given(models(), strikes, maturities, st.sampled_from(["call", "put"]))
def test_one_date_barriers_split_a_european(model, strike, maturity, right):
    # The two knock-outs survive on opposite sides. Unlike in + out, this is not true by construction.
    down = ousv.Barrier(strike=strike, maturity=maturity, dates=1, barrier=103, knock="out", right=right)
    total = value(model, down) + value(model, replace(down, direction="up"))
    assert total == pytest.approx(value(model, vanilla(down), 1e-10), abs=2e-8)


@examples(8)
@given(models(), strikes, maturities)
def test_arithmetic_average_exceeds_geometric(model, strike, maturity):
    call = ousv.Asian(strike=strike, maturity=maturity, dates=6)
    put = replace(call, right="put")
    assert value(model, call) >= value(model, replace(call, average="geometric")) - 2e-8
    assert value(model, put) <= value(model, replace(put, average="geometric")) + 2e-8


@examples(20)
@given(models(), strikes, maturities)
def test_corridors_add_up_to_the_variance_swap(model, level, maturity):
    swap = ousv.CorridorSwap(maturity=maturity, dates=12)
    edges = [0, level + 1e-3 * (level == 100), 140, math.inf]
    parts = [value(model, replace(swap, lower=a, upper=b), 1e-12) for a, b in itertools.pairwise(edges)]
    assert min(parts) >= 0 and sum(parts) == pytest.approx(value(model, swap, 1e-12), abs=4e-12)


@pytest.mark.parametrize("spot", [85, 40])
def test_spot_already_past_the_barrier(spot):
    model = replace(MODEL, spot=spot)
    for knock in ("in", "out"):
        product = replace(PRODUCTS["barrier"], dates=12, knock=knock)
        second = cross_check(model, product, 1e-7)
        assert second.error < 1e-6 and value(model, product) == pytest.approx(
            second.value, abs=second.error + 1e-8
        )


def test_a_strike_beyond_the_prices_reach_is_linear():
    option = ousv.Barrier(strike=1, maturity=1 / 252, dates=4, barrier=100.5, direction="up", knock="out")
    low, middle, high = (value(MODEL, replace(option, strike=strike)) for strike in (2, 42, 82))
    assert low - middle == pytest.approx(middle - high, abs=4e-8)
    assert 0.4 < (low - middle) / 40 < 0.7


def test_a_start_at_zero_volatility_converges():
    model = replace(MODEL, sigma0=0, theta=0, kappa=0, xi=0.7)
    option = ousv.Barrier(strike=93, maturity=0.3, dates=12, barrier=153, direction="up", right="put")
    coarse, fine = (ousv.reference(model, option, tolerance=tolerance) for tolerance in (1e-5, 1e-8))
    assert abs(coarse.value - fine.value) <= coarse.error + fine.error
    assert fine.settings["frequencies"] < 1000


def test_a_cap_is_reported_with_what_was_reached(monkeypatch):
    monkeypatch.setattr(refinement, "MAX_WORK", 1.5e8)
    case = CASES["barrier_xi0.5"]
    with pytest.raises(ousv.AccuracyError, match=r"cap on work; reached 2\.0887\d+ \+- "):
        ousv.reference(case.model, case.product, tolerance=1e-10)


@pytest.mark.parametrize(
    ("change", "product", "tolerance"),
    [
        ({}, PRODUCTS["asian"], 1e-15),
        ({}, PRODUCTS["barrier"], 1e-15),
        ({}, PRODUCTS["corridor"], 1e-19),
        ({"kappa": 0}, replace(PRODUCTS["asian"], dates=50_000), 1e-6),
        ({"kappa": 0, "xi": 3, "rho": 0.9}, replace(PRODUCTS["barrier"], maturity=200), 1e-8),
    ],
)
def test_the_impossible_is_refused(change, product, tolerance):
    with pytest.raises(ousv.AccuracyError):
        ousv.reference(replace(MODEL, **change), product, tolerance=tolerance)


@pytest.mark.parametrize(
    ("arguments", "kind", "name"),
    [
        ({"model": {}}, TypeError, "model"),
        ({"product": "asian"}, TypeError, "product"),
        ({"product": ousv.Payoff(function=abs, maturity=1, dates=1)}, ValueError, "product"),
        ({"tolerance": 0}, ValueError, "tolerance"),
        ({"tolerance": math.nan}, ValueError, "tolerance"),
        ({"tolerance": "1e-8"}, TypeError, "tolerance"),
        ({"digits": 0}, ValueError, "digits"),
        ({"digits": 10**6}, ValueError, "digits"),
        ({"digits": 20, "product": PRODUCTS["asian"]}, ValueError, "digits"),
    ],
)
def test_bad_arguments_are_named(arguments, kind, name):
    with pytest.raises(kind, match=f"^{name}"):
        ousv.reference(**{"model": MODEL, "product": PRODUCTS["european"], **arguments})


def monthly(kind):
    if kind == "european":
        return ousv.reference(MODEL, PRODUCTS[kind], digits=12).value
    return value(MODEL, replace(PRODUCTS[kind], dates=12))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_and_forks_give_the_same_values():
    expected = [monthly(kind) for kind in PRODUCTS]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(monthly, 2 * list(PRODUCTS))) == 2 * expected
    if "fork" in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context("fork").Pool(1) as workers:
            assert workers.map_async(monthly, list(PRODUCTS)[1:]).get(120) == expected[1:]


def test_a_european_loads_no_heavy_library():
    program = (
        "import sys, ousv, ousv.products.paper as p, ousv.products.log_linear.pricer;"
        "ousv.reference(p.MODEL, p.PRODUCTS['european']);"
        "assert not {'scipy', 'mpmath', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)

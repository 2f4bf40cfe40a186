"""Digitals, forward starts, geometric Asians, rebates and volatility swaps.

tests/data/contracts.csv is from QuantLib 1.44's Heston engines, this model at theta = 0. Its forward
starts integrate QuantLib's vanilla engine over the variance at the start.
"""

import csv
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import ousv
from ousv.crosscheck.series import cross_check

MODEL = ousv.Model(spot=100, sigma0=0.25, theta=0.2, kappa=3, xi=0.2, rho=-0.6, rate=0.04, dividend=0.01)
CURVED = replace(MODEL, rate=ousv.Curve(times=[0.05, 0.4, 2], rates=[0.01, 0.03, 0.06]))
BLACK = replace(MODEL, sigma0=0.2, xi=0)
UNEVEN = [0, 0.2, 0.5, 0.9]
KNOCK_OUT = ousv.Barrier(strike=100, maturity=1, dates=4, barrier=90, knock="out", rebate=3)
CONTRACTS = {
    "cash": ousv.Digital(strike=95, maturity=1),
    "asset": ousv.Digital(strike=110, maturity=1, right="put", pays="asset"),
    "forward start": ousv.ForwardStart(start=0.3, maturity=1, moneyness=0.95),
    "geometric": ousv.Asian(strike=100, maturity=1, dates=UNEVEN, past=[93], average="geometric"),
    "knock-out": KNOCK_OUT,
    "knock-in": replace(KNOCK_OUT, knock="in", dates=UNEVEN, direction="both", barrier=(85, 120)),
    "hit": replace(KNOCK_OUT, knock="in", hit=True),
    "volatility": ousv.VolatilitySwap(maturity=1, dates=UNEVEN),
}
each_contract = pytest.mark.parametrize("product", CONTRACTS.values(), ids=CONTRACTS)
ROWS = list(csv.DictReader((Path(__file__).parents[1] / "data" / "contracts.csv").read_text().splitlines()))


def value(model, product):
    return ousv.reference(model, product).value


def black(mean, variance, strike):
    """The undiscounted call on a lognormal."""
    d2, sd = (mean - math.log(strike)) / math.sqrt(variance), math.sqrt(variance)
    return math.exp(mean + variance / 2) * stats.norm.cdf(d2 + sd) - strike * stats.norm.cdf(d2)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["product"])
def test_quantlibs_values(row):
    def built(kind, **terms):
        given = {each.name: row[each.name] for each in fields(kind) if row.get(each.name)}
        return kind(
            **{name: text if text.isalpha() else float(text) for name, text in given.items()}, **terms
        )

    kind = {"digital": ousv.Digital, "forward_start": ousv.ForwardStart}.get(row["product"])
    product = built(kind) if kind else built(ousv.Asian, average="geometric")
    assert abs(value(built(ousv.Model), product) - float(row["value"])) <= float(row["tolerance"])


def test_black_scholes():
    discount, drift = math.exp(-0.04), 0.03 - 0.02
    d2 = (math.log(100 / 95) + drift) / 0.2
    times = np.array([0, 0, 0.2, 0.5, 0.9])
    mean = np.log([93, 100, 100, 100, 100]).mean() + drift * times.mean()
    truths = {
        "cash": discount * stats.norm.cdf(d2),
        "asset": 100 * math.exp(-0.01) * stats.norm.cdf(-(math.log(100 / 110) + drift) / 0.2 - 0.2),
        "forward start": discount * 100 * math.exp(0.03 * 0.3) * black(drift * 0.7, 0.04 * 0.7, 0.95),
        "geometric": discount * black(mean, 0.04 * np.minimum.outer(times, times).mean(), 100),
    }
    for name, truth in truths.items():
        assert value(BLACK, CONTRACTS[name]) == pytest.approx(truth, abs=1e-10)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize(("dates", "volatility"), [(1, 0.2), (2, 1.5), (12, 0.02), (252, 0.2)])
def test_black_scholes_realised_volatility_is_a_noncentral_chi(dates, volatility, tolerance):
    law = stats.ncx2(dates, ((0.03 - volatility**2 / 2) / volatility) ** 2)
    mean = integrate.quad(lambda x: law.sf(x * x), 0, 40, points=[dates**0.5], epsabs=1e-13, epsrel=1e-13)[0]
    model, swap = (
        replace(BLACK, sigma0=volatility, theta=volatility),
        ousv.VolatilitySwap(maturity=1, dates=dates),
    )
    found = ousv.reference(model, swap, tolerance=tolerance)
    assert abs(found.value - volatility * mean / math.sqrt(dates)) <= found.error <= tolerance


def test_black_scholes_rebates():
    times = np.array([0.3, 0.8])
    law = stats.multivariate_normal(-0.01 * times, 0.04 * np.minimum.outer(times, times))
    first, both = stats.norm.cdf(-math.log(0.9), -0.003, 0.2 * 0.3**0.5), law.cdf([-math.log(0.9)] * 2)
    paid = np.exp(-0.04 * times) @ [1 - first, first - both]
    for knock, truth in (("out", paid), ("in", math.exp(-0.04) * both)):
        option = replace(KNOCK_OUT, dates=times.tolist(), knock=knock)
        assert value(BLACK, option) - value(BLACK, replace(option, rebate=0)) == pytest.approx(
            3 * truth, abs=3e-8
        )


@pytest.mark.parametrize("rho", [-1, -0.6, 1])
def test_a_digital_is_minus_the_strike_derivative_of_a_call(rho):
    model = replace(CURVED, rho=rho)
    low, call, high = (value(model, ousv.European(strike=95 + h, maturity=1)) for h in (-1e-3, 0, 1e-3))
    cash = value(model, CONTRACTS["cash"])
    assert cash == pytest.approx((low - high) / 2e-3, abs=1e-8)
    assert value(model, replace(CONTRACTS["cash"], pays="asset")) == pytest.approx(call + 95 * cash, abs=1e-9)


def test_contracts_that_are_europeans():
    call = ousv.European(strike=100, maturity=1)
    geometric = ousv.Asian(strike=100, maturity=1, dates=1, average="geometric")
    for same in (ousv.ForwardStart(start=0, maturity=1), geometric, CONTRACTS["hit"]):
        assert value(CURVED, same) == pytest.approx(value(CURVED, call), abs=1e-10)
    assert ousv.greeks(CURVED, CONTRACTS["hit"]).delta.value == ousv.greeks(CURVED, call).delta.value


def test_one_absolute_return_is_a_strip_of_digitals():
    def beyond(x):
        strikes = (("call", 100 * math.exp(x)), ("put", 100 * math.exp(-x)))
        return sum(value(MODEL, ousv.Digital(strike=k, maturity=1, right=right)) for right, k in strikes)

    mean = integrate.fixed_quad(np.vectorize(beyond), 0, 4, n=40)[0] * math.exp(0.04)
    assert value(MODEL, ousv.VolatilitySwap(maturity=1, dates=1)) == pytest.approx(mean, abs=1e-8)


@pytest.mark.parametrize(
    ("product", "truth"),
    [
        (replace(KNOCK_OUT, hit=True), 0),
        (replace(KNOCK_OUT, dates=UNEVEN, barrier=100), 3),
        (replace(KNOCK_OUT, dates=[0], knock="in"), 3 * math.exp(-0.04)),
        (replace(CONTRACTS["geometric"], dates=[], past=[100, 121]), 10 * math.exp(-0.04)),
    ],
)
def test_contracts_that_are_decided_today(product, truth):
    assert value(MODEL, product) == pytest.approx(truth, abs=1e-12)
    assert ousv.price(MODEL, product, paths=100).value == pytest.approx(truth, abs=1e-12)
    assert ousv.greeks(MODEL, product).delta.value == 0


@each_contract
def test_no_volatility_is_the_limit_of_little(product):
    still, calm = (replace(CURVED, sigma0=each, theta=each, xi=0) for each in (0, 1e-3))
    assert value(still, product) == pytest.approx(
        ousv.reference(calm, product, tolerance=1e-5).value, abs=1e-4
    )
    assert ousv.price(still, product, paths=100).value == pytest.approx(value(still, product), abs=1e-11)


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: ousv.Digital(strike=100, maturity=1, pays="gold"), "pays"),
        (lambda: ousv.ForwardStart(start=1, maturity=1), "start"),
        (lambda: ousv.ForwardStart(start=0.5, maturity=1, moneyness=0), "moneyness"),
        (lambda: replace(CONTRACTS["geometric"], average="harmonic"), "average"),
        (lambda: replace(KNOCK_OUT, rebate=-1), "rebate"),
        (lambda: replace(KNOCK_OUT, hit="no"), "hit"),
        (lambda: ousv.VolatilitySwap(maturity=1, dates=[0]), "dates"),
    ],
)
def test_bad_terms_are_named(build, named):
    with pytest.raises((ValueError, TypeError), match=named):
        build()


@pytest.mark.slow
@pytest.mark.sampled(every=2)
@each_contract
def test_the_second_method_agrees_or_says_that_it_cannot(product):
    model = replace(CURVED, xi=0.1)
    if product.kind == "volatility_swap":
        with pytest.raises(ousv.AccuracyError, match="second method"):
            cross_check(model, product, 1e-6)
        return
    ours, second = ousv.reference(model, product), cross_check(model, product, 1e-5)
    assert abs(ours.value - second.value) <= ours.error + second.error < 2e-5


@pytest.mark.slow
@pytest.mark.sampled(every=4)
@pytest.mark.parametrize("estimator", ["best", "plain", "paper"])
@each_contract
def test_a_coarse_schemes_mean_is_the_value_plus_its_bias(product, estimator):
    run = {"scheme": ousv.Euler(substeps=1), "estimator": estimator}
    # A bias is the limit of many paths. Short runs may keep or drop a control that is nearly too far off.
    found, bias = (
        ousv.price(CURVED, product, paths=4_000_000, seed=1, **run),
        ousv.bias(CURVED, product, **run),
    )
    assert abs(found.value - value(CURVED, product) - bias.value) < 4 * found.stderr + bias.error


@pytest.mark.slow
@pytest.mark.sampled(every=4)
@pytest.mark.parametrize(
    "product",
    [
        *CONTRACTS.values(),
        ousv.ForwardStart(start=0.93, maturity=1, moneyness=1.3),
        ousv.Digital(strike=250, maturity=1),
        ousv.Digital(strike=20, maturity=1, pays="asset"),
        ousv.Asian(strike=190, maturity=1, dates=6, average="geometric"),
    ],
)
def test_intervals_cover_the_value(product):
    truth, runs = (
        value(CURVED, product),
        [ousv.price(CURVED, product, paths=8000, seed=s) for s in range(400)],
    )
    assert 0.91 <= np.mean([abs(run.value - truth) < 1.96 * run.stderr for run in runs]) <= 0.985


@pytest.mark.slow
@pytest.mark.sampled(every=3)
@each_contract
def test_both_methods_give_the_same_greeks(product):
    exact, simulated = ousv.greeks(CURVED, product), ousv.greeks(CURVED, product, paths=50_000, seed=1)
    for name in ("delta", "gamma", "vega", "decay"):
        ours, theirs = getattr(exact, name), getattr(simulated, name)
        assert abs(ours.value - theirs.value) < 4 * theirs.error + ours.error


@pytest.mark.slow
@pytest.mark.sampled(every=3)
@each_contract
def test_greeks_are_the_derivatives_of_the_reference(product):
    found = ousv.greeks(CURVED, product)
    low, middle, high = (value(replace(CURVED, spot=100 + h), product) for h in (-0.02, 0, 0.02))
    down, up = (value(replace(CURVED, sigma0=0.25 + h), product) for h in (-1e-4, 1e-4))
    assert found.delta.value == pytest.approx((high - low) / 0.04, abs=2e-6)
    assert found.gamma.value == pytest.approx((high - 2 * middle + low) / 0.02**2, abs=2e-5)
    assert found.vega.value == pytest.approx((up - down) / 2e-4, abs=1e-4)


@pytest.mark.slow
@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("rebate", [3, 0])
def test_the_bias_keeps_its_sign_where_heavy_tails_make_the_estimator_take_the_other_knock(rebate):
    model, scheme = replace(MODEL, kappa=0.4, xi=0.5, rho=0.9), ousv.Splitting(substeps=1)
    option = replace(KNOCK_OUT, maturity=3, dates=3, rebate=rebate)
    found = ousv.price(model, option, scheme=scheme, paths=500_000, seed=1)
    bias = ousv.bias(model, option, scheme=scheme, estimator="best", tolerance=1e-2)
    truth = ousv.reference(model, option, tolerance=1e-3).value
    assert abs(found.value - truth - bias.value) < 4 * found.stderr + bias.error < abs(bias.value)


@pytest.mark.slow
@pytest.mark.sampled(every=13)
@pytest.mark.parametrize("seed", range(80))
def test_error_bounds_hold(seed):
    random = np.random.default_rng(seed)
    product = list(CONTRACTS.values())[seed % len(CONTRACTS)]
    model = replace(
        CURVED,
        spot=random.uniform(88, 118),
        sigma0=random.uniform(-0.1, 0.6),
        kappa=random.choice([0.5, 4, 15]),
        xi=random.choice([0, 1e-6, 0.1, 0.5]),
        rho=random.uniform(-0.9, 0.9),
    )
    tight = ousv.reference(model, product, tolerance=1e-9 * product.scale(model))
    for share in (1e-3, 1e-5, 1e-7):
        loose = ousv.reference(model, product, tolerance=share * product.scale(model))
        assert abs(loose.value - tight.value) <= loose.error + tight.error


@pytest.mark.parametrize("seed", [69, 77])
def test_a_bound_that_fills_its_tolerance_is_not_refused(seed):
    test_error_bounds_hold(seed)

"""Intervals cover as often as they claim, and say so when they cannot."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ousv
from ousv.core.catalogue import ESTIMATORS, SAMPLERS, SCHEMES
from ousv.products.paper import MODEL, PRODUCTS

SOME_IN_CI = [pytest.mark.slow, pytest.mark.sampled(every=4)]
HEAVY = replace(MODEL, kappa=0.05, rho=0.5, xi=0.3)


def coverage(product, seeds, widening=1, **settings):
    truth = ousv.reference(MODEL, product).value
    runs = [
        ousv.price(MODEL, product, paths=10_000, seed=seed, threads=1, **settings) for seed in range(seeds)
    ]
    z = np.array([abs(run.value - truth) / run.stderr for run in runs]) * widening
    return np.mean(z < 1.96), np.mean(z < 1.96 * 0.8)


@pytest.mark.slow
@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_european_coverage(estimator):
    covered, if_narrower = coverage(PRODUCTS["european"], 1000, scheme="ig", estimator=estimator)
    assert if_narrower < 0.93 <= covered <= 0.97


@pytest.mark.slow
@pytest.mark.sampled(every=7)
@pytest.mark.filterwarnings("ignore::ousv.ErrorBarWarning")
@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("estimator", ["best", "paper", "plain"])
@pytest.mark.parametrize("kind", PRODUCTS)
def test_coverage(kind, estimator, sampler):
    settings = {"estimator": estimator, "sampler": sampler}
    # The default steps, chosen once rather than by a pilot run for each seed.
    scheme = ousv.price(MODEL, PRODUCTS[kind], paths=10_000, seed=0, **settings).scheme
    # docs/methods.md: this error is widened for the skew at far strikes. At the money it must cover without.
    widening = 1.3 if (kind, estimator, sampler) == ("european", "paper", "sobol") else 1
    covered, if_narrower = coverage(PRODUCTS[kind], 1000, widening, scheme=scheme, **settings)
    print(f"{kind}, {estimator}, {sampler}: {covered:.1%} of the intervals cover")
    assert if_narrower < 0.93 <= covered <= 0.97


@pytest.mark.parametrize("changes", [{"kappa": 16}, {"xi": 0.6}, {"rho": 0, "sigma0": 0}])
@pytest.mark.parametrize(
    ("scheme", "maturity"),
    [
        *((scheme, 1) for scheme in SCHEMES),
        # Euler would need more steps than are allowed, and the trapezoid nearly so.
        *(pytest.param(s, 30, marks=SOME_IN_CI) for s in SCHEMES if s not in ("euler", "trapezoid")),
    ],
)
def test_default_substeps_keep_the_bias_under_the_error(scheme, changes, maturity):
    model = replace(MODEL, **changes)
    put = ousv.European(strike=100 * math.exp(MODEL.rate * maturity), maturity=maturity, right="put")
    default = ousv.price(model, put, scheme=scheme, paths=2000, seed=1)
    precise = ousv.price(model, put, scheme=default.scheme, paths=2**15, seed=2, sampler="sobol")
    assert abs(precise.value - ousv.reference(model, put).value) < 0.25 * default.stderr + 3 * precise.stderr


@pytest.mark.parametrize(
    ("model", "product", "settings", "reason"),
    [
        (HEAVY, ousv.European(strike=100, maturity=10), {"estimator": "plain"}, "infinite variance"),
        (HEAVY, ousv.European(strike=100, maturity=10), {"estimator": "paper"}, "infinite variance"),
        (
            HEAVY,
            ousv.Payoff(function=lambda p: p.price[:, -1], maturity=10, dates=1),
            {},
            "infinite variance",
        ),
        (MODEL, ousv.European(strike=400, maturity=1), {"estimator": "plain"}, "same result"),
        (MODEL, ousv.European(strike=195, maturity=1), {"estimator": "plain"}, "carry the variance"),
        (MODEL, PRODUCTS["asian"], {"paths": 5}, "too few"),
        (MODEL, PRODUCTS["asian"], {"paths": 1}, "one path"),
    ],
)
def test_an_untrustworthy_error_bar_warns(model, product, settings, reason):
    with pytest.warns(ousv.ErrorBarWarning, match=reason):
        ousv.price(model, product, **({"paths": 10_000, "seed": 1} | settings))


def test_an_exact_result_does_not_warn():
    worthless = replace(PRODUCTS["barrier"], direction="up", knock="out", barrier=95)
    assert ousv.price(MODEL, worthless, paths=1000, seed=1).value == 0
    flat = replace(MODEL, xi=0, rho=0)
    found = ousv.price(flat, PRODUCTS["european"], paths=1000, seed=1)
    assert found.value == pytest.approx(ousv.reference(flat, PRODUCTS["european"]).value, abs=1e-10)


def quiet_z_scores(model, product, truth, seeds, **settings):
    """Of the runs that do not warn."""
    scores = []
    for seed in range(seeds):
        with contextlib.suppress(ousv.ErrorBarWarning):
            found = ousv.price(model, product, seed=seed, **settings)
            scores.append(abs(found.value - truth) / found.stderr)
    return np.array(scores)


def test_steps_do_not_count_on_a_control_that_the_run_may_drop():
    model, put = replace(MODEL, kappa=16), ousv.European(strike=1745, maturity=30, right="put")
    scheme = ousv.price(model, put, scheme="euler", paths=500, seed=1).scheme
    runs = [ousv.price(model, put, scheme=scheme, paths=500, seed=seed) for seed in range(30)]
    error = np.mean([run.value for run in runs]) - ousv.reference(model, put).value
    assert abs(error) < (0.25 + 3 / math.sqrt(30)) * np.mean([run.stderr for run in runs])


@pytest.mark.parametrize(
    ("spot", "knock", "paths"),
    [
        (85, "out", 10_000),
        (81, "out", 25_000),
        (83, "in", 10_000),
        (90.5, "out", 10_000),
        (135, "in", 25_000),
    ],
)
def test_controls_do_not_overfit_the_few_paths_that_matter(spot, knock, paths):
    model, product = replace(MODEL, spot=spot), replace(PRODUCTS["barrier"], knock=knock, dates=12)
    scores = quiet_z_scores(model, product, ousv.reference(model, product).value, 60, paths=paths)
    assert len(scores) >= 50 and (scores > 2.6).sum() <= 4


@pytest.mark.slow
def test_runs_cover_with_no_warning_however_rare_the_outcome():
    """The cases run from common to unseen. Those in between are the test."""
    barrier, asian = (replace(PRODUCTS[kind], dates=12) for kind in ("barrier", "asian"))
    cases = [replace(barrier, barrier=level) for level in (70, 69, 68, 67, 65)]
    cases += [replace(barrier, barrier=level, direction="up") for level in (170, 195)]
    cases += [replace(asian, strike=strike) for strike in (137, 139, 141)]
    scores = [
        quiet_z_scores(MODEL, case, ousv.reference(MODEL, case).value, 200, paths=20_000, threads=1)
        for case in cases
    ]
    print([(len(z), int((z > 1.96).sum())) for z in scores])
    assert {len(z) for z in scores} == {200}
    assert np.mean(np.concatenate(scores) < 1.96) > 0.93
    assert all((z > 1.96).sum() <= stats.binom.ppf(0.999, len(z), 0.06) for z in scores if len(z))


@pytest.mark.slow
def test_sobol_covers_a_far_call_with_default_steps():
    call = ousv.European(strike=200, maturity=1)
    scores = quiet_z_scores(MODEL, call, ousv.reference(MODEL, call).value, 600, paths=4096, sampler="sobol")
    assert len(scores) > 550 and np.mean(scores < 1.96) > 0.93


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [ousv.KarhunenLoeve(substeps=1), ousv.Moments(substeps=1)])
@pytest.mark.parametrize(("strike", "dates"), [(190, 2), (160, 4), (145, 12)])
def test_sobol_covers_a_far_asian_on_few_dates(strike, dates, scheme):
    model = replace(MODEL, sigma0=0.25, theta=0.25, xi=0, rho=0, rate=0)
    call = ousv.Asian(strike=strike, maturity=1, dates=dates)
    truth = ousv.reference(model, call, tolerance=1e-10).value
    scores = quiet_z_scores(model, call, truth, 200, paths=16_384, sampler="sobol", scheme=scheme)
    assert len(scores) > 150 and (scores > 1.96).sum() <= stats.binom.ppf(0.999, len(scores), 0.06)


@pytest.mark.parametrize(("xi", "rho", "sampler"), [(0.03, 0.2, "sobol"), (0.001, 0.02, "random")])
def test_steps_keep_up_with_controls_that_leave_almost_no_variance(xi, rho, sampler):
    model, call = replace(MODEL, xi=xi, rho=rho), PRODUCTS["european"]
    truth = ousv.reference(model, call, tolerance=1e-12).value
    scores = quiet_z_scores(model, call, truth, 8, paths=30_000, sampler=sampler)
    assert len(scores) == 8 and np.median(scores) < 1.5


def test_a_users_payoff_warns_of_infinite_variance_only_if_it_is_unbounded():
    def option(sign):
        return ousv.Payoff(
            function=lambda p: np.maximum(sign * (p.price[:, -1] - 100), 0), maturity=5, dates=1
        )

    assert len(quiet_z_scores(HEAVY, option(1), 0, 10, paths=20_000, scheme="kl")) == 0
    assert len(quiet_z_scores(HEAVY, option(-1), 0, 10, paths=20_000, scheme="kl")) == 10

"""Under default settings, 95% intervals cover in every family of cases. Runs that warn are counted too."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import ousv
from ousv.products import PRODUCTS
from ousv.transforms.bridge import mean_square

P = ousv.Model(spot=100, sigma0=0.2, theta=0.2, kappa=4, xi=0.1, rho=-0.7, rate=0.03)
A = replace(P, sigma0=0.455, theta=0.049, kappa=11.1, xi=1.23, rho=-0.59)
B = replace(P, sigma0=0.15, theta=0.1, kappa=3, xi=0.5, rho=-0.8)
FAMILIES = ("usual", "far", "edge", "uneven", "A", "B")
CASES, RUNS, PATHS = 24, 100, 4096
LEAST_COVER = 0.93


def random_model(family, rng):
    if family in ("A", "B"):
        return A if family == "A" else B
    if family == "far":
        return (P, A, B)[rng.integers(3)]
    return replace(
        P,
        sigma0=rng.uniform(0.15, 0.4),
        theta=rng.uniform(0.15, 0.3),
        kappa=rng.choice([1, 4, 8]),
        xi=rng.choice([0, 0.1, 0.3, 0.5]),
        rho=rng.choice([-1, 1] if family == "edge" else [-0.9, -0.5, 0, 0.5]),
    )


def random_case(kind, family, rng):
    """The product's example, with its terms moved by so many deviations of the log price."""
    model, maturity = random_model(family, rng), rng.choice([1 / 12, 0.5, 1])
    sd = math.sqrt(mean_square(model, maturity) * maturity)
    away = rng.choice([-1, 1]) * (rng.uniform(2, 5) if family == "far" else rng.uniform(0, 1.5))
    side, dates = rng.choice([-1, 1]), int(rng.choice([2, 4, 12]))
    if family == "uneven":
        dates = (maturity * np.sort(rng.choice(np.arange(1, 101), 4, replace=False)) / 100).tolist()
    terms = {
        "maturity": maturity,
        "dates": dates,
        "start": maturity * rng.uniform(0.1, 0.8),
        "strike": 100 * math.exp(away * sd * (0.6 if kind == "asian" else 1)),
        "moneyness": math.exp(0.7 * away * sd),
        "right": "call" if (away > 0) == (rng.uniform() < 0.8) else "put",
        "barrier": 100 * math.exp(side * sd * rng.uniform(0.1, 3.5 if family == "far" else 1.5)),
        "direction": "up" if side > 0 else "down",
        "knock": str(rng.choice(["in", "out"])),
        "lower": 100 * math.exp((away / 2 - 0.6) * sd),
        "upper": 100 * math.exp((away / 2 + 0.6) * sd),
    }
    example = PRODUCTS[kind].from_example()
    return model, replace(example, **{name: terms[name] for name in vars(example) if name in terms})


def scores(model, product, seeds, truth=None, **settings):
    """Each run's miss, in its standard errors. None if no reference is accurate enough to tell."""
    with warnings.catch_warnings(action="ignore", category=ousv.ErrorBarWarning):
        runs = [ousv.price(model, product, seed=seed, threads=1, **settings) for seed in seeds]
    values, errors = np.array([(run.value, run.stderr) for run in runs]).T
    slack = 0.0
    if truth is None:
        try:
            found = ousv.reference(model, product, tolerance=max(np.median(errors) / 20, 1e-10))
        except ousv.AccuracyError:
            return None
        truth, slack = found.value, found.error
    return (abs(values - truth) - slack).clip(0) / (errors + 1e-300)


@pytest.mark.slow
@pytest.mark.sampled(every=11)
@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", PRODUCTS)
def test_default_intervals_cover(kind, family, sampler):
    rng, found = np.random.default_rng([FAMILIES.index(family), *kind.encode()]), []
    for index in range(CASES):
        case = random_case(kind, family, rng)
        z = scores(*case, range(index * RUNS, (index + 1) * RUNS), paths=PATHS, sampler=sampler)
        if z is not None:
            found.append(z)
            # At a true cover of 93%, one case in 5,000 fails this.
            assert np.mean(z < 1.96) > 0.82, case
    print(f"{kind}, {family}, {sampler}: {np.mean(np.array(found) < 1.96):.1%} of {np.size(found)} cover")
    assert len(found) >= 0.75 * CASES and np.mean(np.array(found) < 1.96) >= LEAST_COVER


@pytest.mark.parametrize(
    ("model", "call", "truth"),
    [
        (P, ousv.European(strike=220, maturity=1), 2.81388e-6),
        (B, ousv.European(strike=120, maturity=1 / 12), 5.07721e-7),
    ],
)
def test_a_far_strike_is_cheap_and_covered(model, call, truth):
    assert ousv.price(model, call, seed=1).stderr < 0.01 * truth
    z = scores(model, call, range(400), truth, paths=PATHS)
    assert np.mean(z < 0.8 * 1.96) < LEAST_COVER <= np.mean(z < 1.96)


@pytest.mark.parametrize("estimator", ["plain", "best"])
@pytest.mark.parametrize("as_payoff", [False, True])
def test_sobol_covers_where_one_normal_decides_an_unbounded_payoff(estimator, as_payoff):
    flat, call = replace(P, xi=0, rho=0), ousv.European(strike=110, maturity=1)
    same = ousv.Payoff(function=lambda paths: (paths.price[:, -1] - 110).clip(0), maturity=1, dates=1)
    truth, settings = ousv.reference(flat, call).value, {"sampler": "sobol", "estimator": estimator}
    z = scores(flat, same if as_payoff else call, range(200), truth, paths=1024, **settings)
    assert np.mean(z < 1.96 + 1e-3) >= LEAST_COVER


@pytest.mark.slow
@pytest.mark.sampled(every=11)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", PRODUCTS)
def test_default_greeks_cover(kind, family):
    rng, found = np.random.default_rng([FAMILIES.index(family), *kind.encode()]), []
    for index in range(CASES // 2):
        model, product = random_case(kind, family, rng)
        settings = {"paths": PATHS, "threads": 1, "sampler": ("random", "sobol")[index % 2]}
        with warnings.catch_warnings(action="ignore", category=ousv.ErrorBarWarning):
            runs = [ousv.greeks(model, product, seed=20 * index + run, **settings) for run in range(20)]
        with suppress(ousv.AccuracyError):
            truth = ousv.greeks(model, product, tolerance=max(runs[0].gamma.error / 5, 1e-7))
            for name in ("delta", "gamma", "vega"):
                exact, simulated = getattr(truth, name), [getattr(run, name) for run in runs]
                covered = [
                    abs(each.value - exact.value) < 1.96 * each.error + exact.error for each in simulated
                ]
                # At a true cover of 93%, one in 200,000 fails this.
                assert sum(covered) >= 11, (name, model, product)
                found += covered
    print(f"Greeks of {kind}, {family}: {np.mean(found):.1%} of {len(found)} cover")
    assert len(found) >= 300 and np.mean(found) >= LEAST_COVER - 2 * math.sqrt(0.05 / len(found))


@pytest.mark.parametrize(
    ("changes", "product", "name"),
    [
        # The controls leave no bias in the price with two steps of Area, but do in its slope.
        (
            {"sigma0": 0.2744, "theta": 0.2711, "rho": 0.5},
            ousv.European(strike=85.5, maturity=1, right="put"),
            "vega",
        ),
        # Near the edge of the price's range, the value bends within a usual bump.
        (
            {"sigma0": 0.3334, "kappa": 1, "xi": 0.5, "rho": -1},
            ousv.Digital(strike=109.73, maturity=1 / 12),
            "vega",
        ),
        (
            {"sigma0": 0.3675, "theta": 0.2571, "kappa": 1, "xi": 0.3, "rho": 1},
            ousv.Digital(strike=75.69, maturity=0.5, right="put"),
            "gamma",
        ),
    ],
)
def test_a_simulated_greek_has_no_bias_that_its_error_hides(changes, product, name):
    model = replace(P, **changes)
    truth = getattr(ousv.greeks(model, product), name).value
    runs = [getattr(ousv.greeks(model, product, paths=PATHS, seed=seed), name) for seed in range(10)]
    assert abs(np.mean([(run.value - truth) / run.error for run in runs])) < 1.2


@pytest.mark.slow
@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("scheme", [None, "splitting"])
@pytest.mark.parametrize(("rho", "strike"), [(-1, 128), (-1, 131.5), (1, 78), (1, 75)])
def test_a_payoff_near_the_edge_of_the_prices_range_is_unbiased(rho, strike, scheme):
    model, right = replace(P, kappa=0.3, xi=0.25, rho=rho), "call" if rho < 0 else "put"
    digital = ousv.Payoff(function=lambda paths: rho * (strike - paths.price[:, -1]) > 0, maturity=1, dates=1)
    truth = ousv.reference(model, ousv.Digital(strike=strike, maturity=1, right=right), tolerance=1e-6).value
    assert np.mean(scores(model, digital, range(100), truth, paths=20_000, scheme=scheme) < 1.96) >= 0.88


@pytest.mark.slow
@pytest.mark.parametrize(("start", "maturity"), [(2.5, 5), (8, 10)])
def test_a_forward_start_with_heavy_tails_is_covered(start, maturity):
    heavy, option = replace(P, kappa=0.4, xi=0.5, rho=0.9), ousv.ForwardStart(start=start, maturity=maturity)
    assert LEAST_COVER <= np.mean(scores(heavy, option, range(600), paths=PATHS) < 1.96) < 0.98

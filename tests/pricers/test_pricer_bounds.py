"""An error bound is a promise. These tests try to break it, and check what happens when it cannot be kept."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from sweep_cases import contract

import ousv
from ousv.crosscheck.series import cross_check
from ousv.products.paper import MODEL, PRODUCTS
from ousv.quadrature import refinement

SWEEP_PARTS, CONTRACTS_IN_A_PART = 20, 50
TIGHT = 1e-11


def tightest(model, product):
    """The value and error at `TIGHT`, or as near to it as the caps allow."""
    try:
        result = ousv.reference(model, product, tolerance=TIGHT)
    except ousv.AccuracyError as refusal:
        return refusal.value, refusal.error
    return result.value, result.error


@pytest.mark.parametrize("tolerance", [1e-8, 1e-9, 1e-10])
def test_two_lattices_that_share_an_error_do_not_end_refinement(tolerance):
    model = ousv.Model(spot=100, sigma0=0.17, theta=0.21, kappa=6, xi=0.31, rho=-0.2, rate=0.03)
    option = ousv.Barrier(strike=100, maturity=1, dates=12, barrier=110, direction="up", knock="out")
    result = ousv.reference(model, option, tolerance=tolerance)
    assert abs(result.value - 0.330631263513) <= result.error + 1e-12


@pytest.mark.parametrize("side", [-1, 1])
def test_a_wave_of_error_is_seen_at_the_phase_that_hides_it(side):
    def error(level, shift):
        # Level 0 sits where it has just the error of level 1, which is at its crest.
        phase = side * math.acos(0.1) if level == 0 else 0
        return 1e-3 * 0.1**level * math.cos(phase + 2 * math.pi * shift)

    def plan(levels):
        return refinement.Pass(1, 1, 1, lambda: error(levels.volatility, levels.shift))

    (result,) = refinement.refine(plan, "a wave", 1e-6, 1, 1)
    assert abs(result.value) <= result.error


def test_a_hopeless_tolerance_is_refused_long_before_the_cap():
    spent = []

    def plan(levels):
        work = refinement.MAX_WORK / 1000 * 2**levels.volatility
        return refinement.Pass(1, 1, work, lambda: spent.append(work) or 0.5**levels.volatility)

    with pytest.raises(ousv.AccuracyError, match="cap on work") as refusal:
        refinement.refine(plan, "slow", 1e-12, 1, 1)
    assert sum(spent) < refinement.MAX_WORK / 10
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert 0 < copy.value <= copy.error and str(copy) == str(refusal.value)


@pytest.mark.parametrize("kind", ["european", "asian", "barrier"])
@pytest.mark.parametrize("level", [1e-6, 3e5])
def test_the_default_tolerance_follows_the_price_level(kind, level):
    product = PRODUCTS[kind] if kind == "european" else replace(PRODUCTS[kind], dates=4)
    scaled = replace(product, strike=level, **({"barrier": 0.9 * level} if kind == "barrier" else {}))
    usual, result = ousv.reference(MODEL, product), ousv.reference(replace(MODEL, spot=level), scaled)
    assert usual.error <= 1e-8 and result.error <= 1e-10 * level
    assert result.value == pytest.approx(usual.value * level / 100, rel=1e-8, abs=0)


def test_refinement_stops_once_only_rounding_is_left():
    def plan(levels):
        return refinement.Pass(1, 1, 1, lambda: 3e-15 * (-1) ** levels.volatility)

    with pytest.raises(ousv.AccuracyError, match="only by the rounding"):
        refinement.refine(plan, "noise", 2e-14, 1, 1)


def test_a_given_tolerance_stays_absolute():
    option = replace(PRODUCTS["asian"], strike=3e5)
    with pytest.raises(ousv.AccuracyError, match="float64"):
        ousv.reference(replace(MODEL, spot=3e5), option, tolerance=1e-9)


@pytest.mark.parametrize(("spot", "far"), [(1e-300, 1e30), (1e30, 1e-300)])
def test_levels_too_far_apart_for_a_ratio(spot, far):
    model, terms = replace(MODEL, spot=spot), {"maturity": 1, "dates": 3}
    for direction, knock in itertools.product(("up", "down"), ("in", "out")):
        option = ousv.Barrier(**terms, strike=spot, barrier=far, direction=direction, knock=knock)
        pays = ((direction == "up") == (far < spot)) == (knock == "in")
        assert ousv.reference(model, option).value / spot == pytest.approx(0.1321492 * pays, abs=1e-7)
    right = "put" if far > spot else "call"
    forwards = spot * np.exp(MODEL.rate * np.arange(1, 4) / 3)
    sure = math.exp(-MODEL.rate) * abs(forwards.mean() - far)
    assert ousv.reference(model, ousv.Asian(**terms, strike=far, right=right)).value == pytest.approx(sure)


@pytest.mark.parametrize(("rho", "dates"), [(-1, 3), pytest.param(1, 52, marks=pytest.mark.slow)])
def test_a_barrier_at_perfect_correlation_agrees_with_the_second_method(rho, dates):
    model, option = replace(MODEL, rho=rho), replace(PRODUCTS["barrier"], dates=dates)
    ours, second = ousv.reference(model, option, tolerance=1e-5), cross_check(model, option, 1e-4)
    assert abs(ours.value - second.value) <= ours.error + second.error


def check_bounds(seeds):
    for seed in seeds:
        model, product = contract(seed)
        truth, doubt = tightest(model, product)
        # One tolerance from each third of the range from 1e-4 to 1e-10.
        for exponent in 4 + 2 * (np.arange(3) + np.random.default_rng(seed).random(3)):
            if (tolerance := 10.0**-exponent) >= 10 * doubt:
                result = ousv.reference(model, product, tolerance=tolerance)
                assert abs(result.value - truth) <= result.error + doubt, (seed, tolerance)
        assert doubt <= 1e-7, seed


def test_bounds_hold_on_a_few_contracts():
    check_bounds(range(3))


@pytest.mark.slow
@pytest.mark.sampled(every=10)
@pytest.mark.parametrize("part", range(SWEEP_PARTS))
def test_bounds_hold_on_a_thousand_contracts(part):
    seeds = range(part * CONTRACTS_IN_A_PART, (part + 1) * CONTRACTS_IN_A_PART)
    check_bounds(seeds)
    model, product = contract(seeds[0])
    (truth, doubt), second = tightest(model, product), cross_check(model, product, 1e-6)
    assert abs(truth - second.value) <= doubt + second.error

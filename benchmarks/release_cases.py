"""Calls that `release` times in two versions of the library. They use only names that both have.

Run as a program, it reads a case's name from each line of its input, and prints that call's CPU seconds.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import ousv
from benchmarks.contracts import BUSINESS_DAYS, PAYOFFS

PAPER = ousv.Model(spot=100, sigma0=0.2, theta=0.2, kappa=4, xi=0.1, rho=-0.7, rate=0.09531)
MARKETS = {
    "A": ousv.Model(spot=100, sigma0=0.455, theta=0.049, kappa=11.1, xi=1.23, rho=-0.59, rate=0.03),
    "B": ousv.Model(spot=100, sigma0=0.15, theta=0.1, kappa=3, xi=0.5, rho=-0.8, rate=0.03),
}
PRODUCTS = {
    "european": ousv.European(strike=100, maturity=1),
    "asian": ousv.Asian(strike=100, maturity=1, dates=52),
    "barrier": ousv.Barrier(strike=100, maturity=1, dates=52, barrier=90),
    "corridor": ousv.CorridorSwap(maturity=1, dates=52, lower=80, upper=120),
}
Call = Callable[[], object]
_DAX = Path(__file__).parents[1] / "workflow" / "data" / "dax.csv"
_WARM_CALLS = 200
_price = partial(ousv.price, seed=1, threads=1)
_nudges = count(1)


def _unseen(model: ousv.Model) -> ousv.Model:
    """Too close to price differently, and new to every cache."""
    return replace(model, xi=model.xi + 1e-12 * next(_nudges))


def _first_price(model: ousv.Model, product: object) -> None:
    _price(_unseen(model), product)


def _daily_reference(model: ousv.Model, kind: str) -> None:
    ousv.reference(_unseen(model), replace(PRODUCTS[kind], dates=252), tolerance=1e-6)


def _to_tolerance(kind: str, tolerance: float) -> None:
    for seed in range(4):
        ousv.price(_unseen(PAPER), PRODUCTS[kind], tolerance=tolerance, seed=seed, threads=1)


def _warm_calls() -> None:
    for seed in range(_WARM_CALLS):
        ousv.price(PAPER, PRODUCTS["european"], paths=1000, seed=seed)


def _anew(function: Callable[..., object], *products: object, repeats: int = 1, **settings: object) -> Call:
    """A call at the paper's parameters, with nothing cached. A short one is repeated."""
    return lambda: [function(_unseen(PAPER), *products, **settings) for _ in range(repeats)]


def _dax_fit() -> Call:
    days, rates, strikes, volatilities, spots = np.loadtxt(_DAX, delimiter=",", skiprows=1, unpack=True)
    times, firsts = np.unique(days / 365, return_index=True)
    market = {"spot": spots[0], "rate": ousv.Curve(times=times, rates=rates[firsts])}
    return partial(ousv.calibrate, **market, strike=strikes, maturity=days / 365, volatility=volatilities)


def _of_other_groups() -> dict[str, Call]:
    """What the other groups time, none of which may be over 10% slower than in the release."""
    european, asian, warm = PRODUCTS["european"], PRODUCTS["asian"], partial(partial, _price, PAPER)
    strikes = [replace(asian, dates=12, strike=strike) for strike in range(81, 121, 2)]
    calls: dict[str, Call] = {
        "a million Asian paths": warm(asian, paths=10**6),
        "20 monthly Asian strikes": warm(strikes),
        "the same, with set-up": _anew(_price, strikes),
        "the same by reference": _anew(ousv.reference, strikes),
        "20 European references": _anew(ousv.reference, european, repeats=20, tolerance=1e-10),
        "20 strips": _anew(ousv.european_prices, repeats=20, strike=np.linspace(60, 140, 41), maturity=1),
        "the DAX fit": _dax_fit(),
    }
    for kind, tolerance in {"european": 1e-4, "asian": 1e-4, "barrier": 1e-3, "corridor": 1e-6}.items():
        calls[f"four of the {kind} to {tolerance:g}"] = partial(_to_tolerance, kind, tolerance)
        calls[f"a warm default {kind}"] = warm(PRODUCTS[kind])
        calls[f"five Greeks of the {kind}"] = _anew(ousv.greeks, PRODUCTS[kind], repeats=5)
    for kind in ("asian", "barrier", "corridor"):
        for name, dates in {
            "weekly": 52,
            "daily": 252,
            "520-date": 520,
            "business-day": BUSINESS_DAYS,
        }.items():
            product = replace(PRODUCTS[kind], dates=dates)
            calls[f"{name} {kind} reference"] = _anew(ousv.reference, product, tolerance=1e-8)
        calls[f"business-day {kind} by splitting"] = warm(product, scheme="splitting")
    for name in ("splitting", "ig", "kl", "hilbert", "moments", "euler", "trapezoid"):
        scheme = {"name": name, "substeps": 1}
        calls[f"a weekly {name} asian"] = warm(asian, scheme=scheme, estimator="paper")
        calls[f"{name}'s bias on the European"] = _anew(ousv.bias, european, scheme=scheme, tolerance=1e-5)
    return calls | {f"the {name} as a Payoff": warm(payoff) for name, (payoff, _) in PAYOFFS.items()}


_BARRIERS = [replace(PRODUCTS["barrier"], barrier=level) for level in range(76, 96)]
# For each name: the call, and how many times faster than the release it should be.
CASES: dict[str, tuple[Call, float]] = {
    **{
        f"daily {kind} reference at {name}": (partial(_daily_reference, model, kind), 5)
        for name, model in MARKETS.items()
        for kind in ("asian", "barrier")
    },
    **{
        f"a first default {kind} at {name}": (partial(_first_price, model, product), 4)
        for name, model in MARKETS.items()
        for kind, product in PRODUCTS.items()
    },
    "a list of 20 weekly barriers at B": (partial(_first_price, MARKETS["B"], _BARRIERS), 5),
    "a warm call of 1,000 paths": (_warm_calls, 2),
    **{name: (call, 1 / 1.1) for name, call in _of_other_groups().items()},
}

if __name__ == "__main__":
    for line in sys.stdin:
        start = time.process_time()
        CASES[line.strip()][0]()
        print(time.process_time() - start, flush=True)

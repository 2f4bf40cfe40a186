"""The deterministic pricers at the paper's parameters and two market fits: one thread, warm, CPU time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ousv
from benchmarks.contracts import BUSINESS_DAYS
from benchmarks.release_cases import MARKETS
from benchmarks.timing import Row, least_seconds
from ousv.products.paper import MODEL, PRODUCTS

WEEKLY = ("asian", "barrier", "corridor")


def _ratio(call: Callable[[], object], base: Callable[[], object]) -> float:
    seconds = least_seconds({"call": call, "base": base}, rounds=3)
    return seconds["call"] / seconds["base"]


def _real_contracts() -> list[Row]:
    rows: list[Row] = []
    priced = partial(partial, ousv.reference, MODEL)
    for kind, product in PRODUCTS.items():
        greeks = _ratio(partial(ousv.greeks, MODEL, product), priced(product))
        rows.append((f"delta, gamma and vega over the price: {kind}", greeks, "<=", 4))
    for kind in WEEKLY:
        daily, listed = (replace(PRODUCTS[kind], dates=dates) for dates in (252, BUSINESS_DAYS))
        rows.append(
            (f"business days over 252 equal dates: {kind}", _ratio(priced(listed), priced(daily)), "<=", 2)
        )
    for kind in ("asian", "barrier"):
        growth = _ratio(priced(replace(PRODUCTS[kind], dates=520)), priced(PRODUCTS[kind]))
        rows.append((f"520 dates over 52: {kind}", growth, "<=", 30))
    asians = [replace(PRODUCTS["asian"], strike=strike) for strike in range(81, 121, 2)]
    return [*rows, ("20 Asian strikes over one", _ratio(priced(asians), priced(PRODUCTS["asian"])), "<=", 3)]


def _market_fits() -> list[Row]:
    """Volatility crosses zero there. `release` times the daily Asian and barrier."""
    double = replace(PRODUCTS["barrier"], barrier=(80, 120), direction="both", knock="out")
    schedules = {"daily": 252, "two close dates": (0.5, 364 / 365, 1)}
    calls: dict[str, Callable[[], object]] = {
        f"double barrier at {name}, {schedule}: {call.__name__}, s": partial(
            call, model, replace(double, dates=dates)
        )
        for name, model in MARKETS.items()
        for schedule, dates in schedules.items()
        for call in (ousv.reference, ousv.greeks)
    }
    return [(what, seconds, "<=", 5) for what, seconds in least_seconds(calls, rounds=1).items()]


def _against_simulation() -> list[Row]:
    calls: dict[str, Callable[[], object]] = {
        kind: partial(ousv.reference, MODEL, PRODUCTS[kind], tolerance=1e-8) for kind in WEEKLY
    }
    calls["european"] = partial(ousv.reference, MODEL, PRODUCTS["european"], tolerance=1e-10)
    calls["simulation"] = partial(
        ousv.price,
        MODEL,
        PRODUCTS["asian"],
        scheme=ousv.Splitting(substeps=1),
        paths=10**6,
        estimator="paper",
        threads=1,
        seed=1,
    )
    seconds = least_seconds(calls)
    ratios = [
        (
            f"weekly {kind} to 1e-8, over a million splitting paths",
            seconds[kind] / seconds["simulation"],
            "<=",
            1.0,
        )
        for kind in WEEKLY
    ]
    return [*ratios, ("float64 European to 1e-10, ms", 1e3 * seconds["european"], "<=", 5.0)]


def measure() -> list[Row]:
    return [*_against_simulation(), *_real_contracts(), *_market_fits()]

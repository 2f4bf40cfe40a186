"""What business days and lists of products cost by simulation, with default settings."""

from dataclasses import replace
from functools import partial
from typing import Any

import ousv
from benchmarks.contracts import BUSINESS_DAYS
from benchmarks.timing import Row, least_seconds
from ousv.core.memory import forget_all
from ousv.products.paper import MODEL, PRODUCTS

run = partial(ousv.price, MODEL, seed=1, threads=1)


def _business_days(name: str, sampler: str, substeps: int | None = None) -> Row:
    equal = replace(PRODUCTS[name], dates=len(BUSINESS_DAYS))
    products = {"equal": equal, "listed": replace(equal, dates=BUSINESS_DAYS)}
    scheme, how = ousv.Splitting(substeps=substeps), sampler + ", one step a date" * (substeps == 1)
    cpu = least_seconds(
        {key: partial(run, each, sampler=sampler, scheme=scheme) for key, each in products.items()}
    )
    return f"business days over 252 equal dates: {name}, {how}", cpu["listed"] / cpu["equal"], "<=", 1.3


def _strikes(dates: int, cold: bool) -> Row:
    asians = [replace(PRODUCTS["asian"], dates=dates, strike=strike) for strike in range(81, 121, 2)]

    def priced(product: Any) -> None:
        if cold:
            forget_all()
        run(product)

    cpu = least_seconds(
        {"one": partial(priced, replace(asians[0], strike=100)), "all": partial(priced, asians)}, rounds=3
    )
    name = f"20 Asian strikes over one, {dates} dates" + ", with set-up" * cold
    return name, cpu["all"] / cpu["one"], "<=", 3


def measure() -> list[Row]:
    return [
        *(_business_days(name, "random") for name in ("asian", "barrier", "corridor")),
        _business_days("asian", "sobol", substeps=1),
        # Sobol's smaller error asks for two steps over a weekend, and so on every date.
        _business_days("asian", "sobol"),
        *(_strikes(dates, cold) for cold in (False, True) for dates in (12, 52, 252)),
    ]

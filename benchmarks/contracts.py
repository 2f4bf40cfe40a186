"""Schedules and payoffs that several groups time. They use only names that release 1.1 has too."""

import numpy as np

import ousv
from ousv.numerics.arrays import Array

# 252 days from a Monday to a year on: weekdays, less a holiday on every sixth Friday.
BUSINESS_DAYS = [day / 365 for day in range(1, 366) if day % 7 < 5 and day % 42 != 25]


def autocallable(paths: ousv.Paths) -> Array:
    """Repays 100, and 2 a period, once the price is back at 100. Below 70 at the end, it pays the price."""
    price = paths.price[:, 1:]
    called = price >= 100
    flows = (called & (called.cumsum(axis=1) == 1)) * (100 + 2.0 * np.arange(1, price.shape[1] + 1))
    flows[:, -1] += ~called.any(axis=1) * np.where(price[:, -1] < 70, price[:, -1], 100)
    return flows


def cliquet(paths: ousv.Paths) -> Array:
    returns = paths.price[:, 1:] / paths.price[:, :-1] - 1
    return np.maximum(returns.clip(-0.02, 0.02).sum(axis=1), 0)


def lookback(paths: ousv.Paths) -> Array:
    return paths.price.max(axis=1) - paths.price[:, -1]


def asian(paths: ousv.Paths) -> Array:
    return np.maximum(paths.price[:, 1:].mean(axis=1) - 100, 0)


# Each with the least factor by which its variance must fall.
PAYOFFS = {
    "autocallable": (ousv.Payoff(function=autocallable, maturity=3, dates=12, pays="dates"), 2),
    "cliquet": (ousv.Payoff(function=cliquet, maturity=1, dates=12), 3),
    "lookback": (ousv.Payoff(function=lookback, maturity=1, dates=52), 15),
    "Asian": (ousv.Payoff(function=asian, maturity=1, dates=52), 1000),
}

"""The second method on lists of dates, past fixings, curves and double barriers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_pricer_schedules import ROWS

import ousv
from ousv.crosscheck.series import cross_check
from ousv.paper import MODEL


def random_curve(rng, maturity):
    times = np.sort(rng.uniform(0.1, 1.2, 3)) * maturity
    forwards = rng.uniform(-0.03, 0.12, 3)
    return ousv.Curve(times=times, rates=np.cumsum(forwards * np.diff(times, prepend=0)) / times)


def random_dates(rng, maturity):
    """Of 24 equal parts, so that the shortest interval may be a twentieth of the longest."""
    inner = rng.choice(np.arange(1, 24), rng.integers(1, 6), replace=False)
    ends = [end for end, chance in ((0, 0.3), (24, 0.6)) if rng.random() < chance]
    return np.sort([*inner, *ends]) / 24 * maturity


def random_contract(seed):
    rng = np.random.default_rng([13, seed])
    maturity = math.exp(rng.uniform(-2, 0.7))
    model = ousv.Model(
        spot=100,
        sigma0=rng.uniform(0.1, 0.4),
        theta=rng.uniform(0.15, 0.35),
        kappa=rng.uniform(0.5, 8),
        xi=rng.uniform(0.03, 0.3),
        rho=rng.uniform(-0.85, 0.6),
        rate=random_curve(rng, maturity),
        dividend=random_curve(rng, maturity),
    )
    dates, spread = random_dates(rng, maturity), 0.25 * math.sqrt(maturity)
    strike, lower, upper = 100 * np.exp(spread * rng.uniform([-1, -1.5, 0.3], [1, 0.1, 1.5]))
    option = {"strike": strike, "maturity": maturity, "right": str(rng.choice(["call", "put"]))}
    knock, direction = str(rng.choice(["in", "out"])), str(rng.choice(["down", "up"]))
    single = {"barrier": lower if direction == "down" else upper, "direction": direction}
    return model, [
        ousv.Asian(**option, dates=dates),
        ousv.Asian(**option, dates=dates, past=100 * np.exp(rng.normal(0, 0.3, rng.integers(1, 12)))),
        ousv.Barrier(**option, dates=dates, knock=knock, **single),
        ousv.Barrier(**option, dates=dates, knock=knock, barrier=(lower, upper), direction="both"),
        ousv.CorridorSwap(maturity=maturity, dates=dates, lower=lower, upper=upper),
        ousv.European(**option),
    ][seed % 6]

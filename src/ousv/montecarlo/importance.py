"""Importance sampling of a rare event, by exponential tilting (an Esscher transform).

Under the weight exp(c X), for a linear function X of the log returns, volatility stays Gaussian and only its
drift changes. So each normal is shifted by a linear function of the volatility before it, which also finds
an event that is reached with volatility of either sign. c is the saddle point of Chernoff's bound.

Some paths are left as they are. That defensive mixture (Hesterberg 1995) bounds every weight, so the
estimate is unbiased and its variance finite, however poor the tilt.
"""

import math
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.elementary import clamp, exp
from ousv.numerics.jit import kernel
from ousv.products.contract import Event
from ousv.transforms.bridge import deviation, transition
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import StepLaw, chain
from ousv.transforms.riccati import exact_step, has_light_tails

UNTILTED_SHARE = 0.25
# Chernoff's bound, at three deviations of a normal law; and one whose fourth power a float still holds.
_RARE, _RAREST = 0.01, 1e-30
# An average's weights are taken as constant over this many periods, and a tilt needs as many steps.
_PERIODS = 16
# The orders that are tried, times the return's deviation. Strikes with one order share their paths.
_ORDERS = 2 ** np.arange(-2, 9, 0.25)
# A tilt at most doubles a normal's deviation.
_LEAST_PRECISION = 0.25


class Tilt(NamedTuple):
    """The order c of the log return in each of equal periods up to the `horizon`."""

    orders: tuple[float, ...]
    horizon: float
    chance: float  # bounds the event's probability, and the weight of a path in it

    @property
    def order(self) -> float:
        """The constant one that tilts about as far."""
        return math.copysign(math.hypot(*self.orders) / math.sqrt(len(self.orders)), sum(self.orders))

    def longest_step(self, model: Model) -> float:
        """Over which the shift can be taken as constant."""
        return self.horizon / max(_PERIODS, 2 * model.kappa * self.horizon)


def tilt_toward(model: Model, event: Event) -> Tilt | None:
    """None if the event is not rare, or starts too late for a tilt to follow it.

    The price at `since` is the payoff's numeraire. An order of 1 until then weighs its heavy tail away.
    """
    times, horizon = np.array(event.times), event.times[-1]
    periods = TimeGrid(horizon, _PERIODS if len(times) > 1 or event.since else 1)
    starts, length = periods.times[:-1], periods.lengths[0]
    before = ((event.since - starts) / length).clip(0, 1)
    is_heavy = event.since and not has_light_tails(model, event.since)
    otherwise = Tilt(tuple(before.tolist()), horizon, 1.0) if is_heavy else None
    distance = event.side * (event.level - model.growth(times).mean() + model.growth(event.since))
    sd = deviation(model, horizon)
    # Even at rho = +-1, the price's range ends no nearer than half a deviation.
    if horizon - event.since < length or not (sd and distance > sd / 2):
        return otherwise
    shares = ((times[:, None] - starts) / length).clip(0, 1).mean(axis=0) - before
    # A call grows like the price, which only an order above 1 outweighs.
    growing = float(event.side > 0)
    orders = event.side * _ORDERS / sd + growing
    weights = before[:, None] + np.outer(shares, orders)
    with np.errstate(all="ignore"):
        laws = Dynamics(replace(model, rate=0, dividend=0), periods).real_step(weights)
        exponents = chain(laws).log_mgf(model.sigma0) - (abs(orders) - growing) * distance
    exponents = np.nan_to_num(exponents, nan=np.inf).clip(math.log(_RAREST))
    if exponents.min() > math.log(_RARE):
        return otherwise
    return Tilt(tuple(weights[:, exponents.argmin()].tolist()), horizon, math.exp(exponents.min()))


class Steering(NamedTuple):
    """For each step. The normal that moves volatility gets the mean `offset` + `gain` v, and `scale`."""

    offset: Array
    gain: Array
    scale: Array
    pull: Array  # w = pull + decay v + sd Z
    decay: Array
    sd: Array
    half_variance: Array  # (1 - rho^2) h / 2
    orders: Array
    price_rows: NDArray[np.int64]  # of the price's normal that is drawn after the step, or -1
    ends_interval: NDArray[np.bool_]
    sigma0: float


def steering(model: Model, tilt: Tilt, grid: TimeGrid, price_rows: NDArray[np.int64]) -> Steering:
    """`price_rows` has an entry for each step, or else for each interval."""
    counts, length, rho = grid.counts[grid.kinds], tilt.horizon / len(tilt.orders), model.rho
    kinds = np.repeat(grid.kinds, counts)
    h = np.array(grid.step_lengths)[kinds]
    decay, sd = np.array([transition(model, each) for each in grid.step_lengths])[kinds].T
    period = ((h.cumsum() - h / 2) // length).astype(int).clip(max=len(tilt.orders) - 1)
    c, pull = np.array(tilt.orders)[period], model.theta * (1 - decay)
    # log E[exp(c X) | w] = B w + C w^2 + constant, for the part of X that is still to come after each step.
    whole = exact_step(model, np.array([*tilt.orders[1:], 0.0]), length).real
    tails = accumulate(map(whole.take, reversed(range(len(tilt.orders)))), lambda tail, law: law.then(tail))
    later = StepLaw(*np.array(list(tails))[::-1].T).take(period)
    rest = exact_step(model, c, ((period + 1) * length - h.cumsum()).clip(1e-9 * length)).real.then(later)
    curvature = rest.C + h * c * (c * (1 - rho**2) - 1) / 4
    precision = (1 - c * rho * model.xi * h - 2 * curvature * sd**2).clip(_LEAST_PRECISION)
    offset, gain = sd * (rest.B + 2 * curvature * pull), c * rho * np.sqrt(h) + 2 * sd * curvature * decay
    ends = np.full(len(h), len(price_rows) == len(h))
    ends[counts.cumsum() - 1] = True
    rows = np.full(len(h), -1)
    rows[ends] = price_rows
    shifts = offset / precision, gain / precision, precision**-0.5
    return Steering(*shifts, pull, decay.copy(), sd.copy(), (1 - rho**2) * h / 2, c, rows, ends, model.sigma0)


@kernel
def steer(s: Steering, untilted: int, share: float, supplied: Array, work: Array) -> None:
    """Tilts the normals from path `untilted` on, and divides the last row by the mixture's density."""
    v, log_ratio, variance, weight = work[0], work[1], work[2], supplied[-1]
    for i in range(v.size):
        v[i], log_ratio[i], variance[i] = s.sigma0, 0.0, 0.0
    for step in range(s.offset.size):
        z, offset, gain, scale = supplied[step], s.offset[step], s.gain[step], s.scale[step]
        pull, decay, sd, half_variance = s.pull[step], s.decay[step], s.sd[step], s.half_variance[step]
        log_scale, inverse = math.log(scale), 1.0 / scale
        for i in range(v.size):
            mean = offset + gain * v[i]
            z[i] = z[i] if i < untilted else mean + scale * z[i]
            standard, w = (z[i] - mean) * inverse, pull + decay * v[i] + sd * z[i]
            log_ratio[i] += 0.5 * (z[i] * z[i] - standard * standard) - log_scale
            variance[i] += half_variance * (v[i] * v[i] + w * w)
            v[i] = w
        if s.price_rows[step] >= 0:
            z, order = supplied[s.price_rows[step]], s.orders[step]
            for i in range(v.size):
                mean = order * math.sqrt(variance[i])
                z[i] += 0.0 if i < untilted else mean
                log_ratio[i] += mean * (z[i] - 0.5 * mean)
        for i in range(v.size * s.ends_interval[step]):
            variance[i] = 0.0
    for i in range(v.size):
        weight[i] /= share + (1.0 - share) * exp(clamp(log_ratio[i], -700.0, 700.0))

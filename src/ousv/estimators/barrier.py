"""Section 4.3: the European's value at the hit, with the stopped price as a control.

Any European's value is a martingale too, so the best estimator stops several: the option's own, which ties
knock-in to knock-out, and a static hedge of options struck beyond the barrier. Those pay nothing on a path
that survives, and together are worth nearly the knocked-in option at a hit. Most of what they miss is the
overshoot past the barrier, whose surprise is one more control.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ousv.blocks import Block
from ousv.estimators.barrier_tables import european_table, overshoot_table, table_stride
from ousv.estimators.contract import Control, Estimator, Request, control_mean
from ousv.estimators.european import build_vanilla
from ousv.estimators.geometry import knocks_before_paying, outward, vanilla_of
from ousv.numerics.arrays import Array
from ousv.numerics.chebyshev_table import empty_table, look_up
from ousv.numerics.elementary import exp, positive_part
from ousv.numerics.jit import kernel
from ousv.pricers.european import european_value
from ousv.products import Barrier, European
from ousv.transforms.bridge import mean_square

# From OPTIONS on, one row per stopped European; the first is the barrier option's own.
VALUE, STOPPED_PRICE, OVERSHOOT, LATE_OVERSHOOT, OPTIONS = range(5)
# Rows of the block's scratch space.
_HIT, _ENTRY, _X, _V, _BEYOND = range(5)
# How far beyond the barrier the hedges are struck, in standard deviations of the log price at maturity.
_HEDGE_DISTANCES = (0.0, 0.15, 0.6)


class BarrierTerms(NamedTuple):
    level: float  # log(barrier / spot)
    outward: float
    stride: int
    growths: Array  # of the log forward, from each date to maturity
    sigma0: float
    root_h: float
    spot: float  # discounted, as are the strikes
    strikes: Array
    signs: Array
    knock_in: bool
    by_parity: bool  # value a call that has hit as a put plus a forward, which is bounded


@kernel
def _stop(log_prices: Array, volatility: Array, terms: BarrierTerms, work: Array, log_forward: Array) -> None:
    """Finds each path's first hit (`dates` if none), its table, and its state where it is stopped."""
    dates, hit, entry, x, v = len(log_prices), work[_HIT], work[_ENTRY], work[_X], work[_V]
    hit.fill(dates)
    for date in range(dates - 1, -1, -1):
        row = log_prices[date]
        for i in range(row.size):
            hit[i] = date if terms.outward * (row[i] - terms.level) >= 0.0 else hit[i]
    for i in range(hit.size):
        entry[i] = np.floor(hit[i] / terms.stride)
    for i in range(hit.size):
        date = min((int(entry[i]) + 1) * terms.stride, dates) - 1
        x[i], v[i] = log_prices[date, i], volatility[date, i] if len(volatility) else 0.0
        log_forward[i] = x[i] + terms.growths[date]


@kernel
def _settle(log_prices: Array, terms: BarrierTerms, work: Array, out: Array) -> None:
    value, forward, hit, final = out[VALUE], out[STOPPED_PRICE], work[_HIT], work[_X]
    dates, last, vanilla = len(log_prices), log_prices[-1], out[OPTIONS]
    for i in range(final.size):
        forward[i] = terms.spot * exp(forward[i])
        final[i] = terms.spot * exp(last[i])
    for option in range(terms.strikes.size):
        strike, sign, row = terms.strikes[option], terms.signs[option], out[OPTIONS + option]
        for i in range(final.size):
            bounded = positive_part(strike - final[i]) + forward[i] - strike
            own = bounded if (hit[i] < dates) & terms.by_parity else positive_part(sign * (final[i] - strike))
            # Where no table serves, the path's own payoff is an unbiased stand-in for its mean.
            row[i] = own if math.isnan(row[i]) else row[i]
    for i in range(final.size):
        value[i] = vanilla[i] if (hit[i] < dates) == terms.knock_in else 0.0


@kernel
def _before_hit(log_prices: Array, volatility: Array, terms: BarrierTerms, work: Array) -> None:
    """The arguments of the overshoot's table, and how far past the barrier the log price landed."""
    dates, hit, entry, distance, v = len(log_prices), work[_HIT], work[_ENTRY], work[_X], work[_V]
    beyond = work[_BEYOND]
    for i in range(hit.size):
        date = min(int(hit[i]), dates - 1)
        x, v[i] = (log_prices[date - 1, i], volatility[date - 1, i]) if date else (0.0, terms.sigma0)
        distance[i] = terms.outward * (terms.level - x) / (abs(v[i]) * terms.root_h)
        entry[i], beyond[i] = hit[i] == dates, log_prices[date, i] - terms.level


@kernel
def _surprise(dates: int, terms: BarrierTerms, work: Array, out: Array) -> None:
    overshoot, late, hit, v, beyond = out[OVERSHOOT], out[LATE_OVERSHOOT], work[_HIT], work[_V], work[_BEYOND]
    for i in range(hit.size):
        surprise = terms.outward * (exp(beyond[i]) - 1.0) - overshoot[i] * abs(v[i]) * terms.root_h
        overshoot[i] = 0.0 if math.isnan(overshoot[i]) else surprise
        late[i] = overshoot[i] * (hit[i] / dates) ** 3


def _value(request: Request[Barrier], option: European) -> float | None:
    scale = request.discount * max(request.forward, option.strike)
    return control_mean(european_value, request.model, option, scale=scale)


def _hedges(request: Request[Barrier]) -> dict[European, float]:
    """Each with its value, leaving out any that pays too seldom for a sample to see its mean."""
    model, product = request.model, request.product
    sd = math.sqrt(mean_square(model, product.maturity) * product.maturity)
    right = "put" if product.direction == "down" else "call"
    hedges: dict[European, float] = {}
    for distance in _HEDGE_DISTANCES:
        strike = min(product.barrier * math.exp(outward(product) * distance * sd), 1e30)
        option = European(strike=strike, maturity=product.maturity, right=right)
        least = max(0.02 * max(hedges.values(), default=0.0), 1e-6 * request.discount * strike)
        if (value := _value(request, option)) is not None and value > least:
            hedges[option] = value
    return hedges


def _terms(request: Request[Barrier], options: list[European], tabled: bool, **rest: bool) -> BarrierTerms:
    model, product, grid = request.model, request.product, request.exact.grid
    return BarrierTerms(
        level=math.log(product.barrier / model.spot),
        outward=outward(product),
        stride=table_stride(product) if tabled else 1,
        growths=model.growth(product.maturity) - model.growth(grid.times[1:]),
        sigma0=model.sigma0,
        root_h=math.sqrt(grid.interval),
        spot=request.discount * model.spot,
        strikes=request.discount * np.array([option.strike for option in options]),
        signs=np.array([option.sign for option in options]),
        **rest,
    )


def build(request: Request[Barrier]) -> Estimator:
    model, product, best = request.model, request.product, request.recipe.best
    down, call, knock_in = product.direction == "down", product.right == "call", product.knock == "in"
    if best and knock_in and knocks_before_paying(product):
        return build_vanilla(request)
    heavy = best and not request.light_tails
    # From beyond the barrier most paths hit at once, and further controls would only fit the few others.
    hedged = best and not heavy and outward(product) * (product.barrier - model.spot) > 0
    hedges = _hedges(request) if hedged else {}
    options = [vanilla_of(product), *hedges]
    vanilla = _value(request, options[0]) if best else None
    controls = [] if vanilla is None or (heavy and call) else [Control(OPTIONS, vanilla)]
    controls += [Control(row, value) for row, value in enumerate(hedges.values(), OPTIONS + 1)]
    controls += [Control(STOPPED_PRICE, request.discount * request.forward)] * request.price_controls
    controls += [Control(OVERSHOOT, 0.0), Control(LATE_OVERSHOOT, 0.0)] * hedged
    # Down-and-in and up-and-out calls are bounded, and in + out is the European.
    other_knock = heavy and call and vanilla is not None and knock_in != down
    knock_in ^= other_knock
    tabled = best or (request.recipe.conditions and knock_in)
    europeans = european_table(model, product, options) if tabled else empty_table(0, 1)
    overshoots = overshoot_table(model, product) if hedged else None
    terms, drifts = (
        _terms(request, options, tabled, knock_in=knock_in, by_parity=heavy and call),
        request.drifts,
    )

    def sample(block: Block, out: Array) -> None:
        log_prices, work = block.log_prices(drifts), block.scratch
        _stop(log_prices, block.volatility, terms, work, out[STOPPED_PRICE])
        look_up(europeans, work[_ENTRY], work[_X], work[_V], out[OPTIONS : OPTIONS + len(options)])
        _settle(log_prices, terms, work, out)
        if overshoots is not None:
            _before_hit(log_prices, block.volatility, terms, work)
            look_up(overshoots, work[_ENTRY], work[_X], work[_V], out[OVERSHOOT:LATE_OVERSHOOT])
            _surprise(len(log_prices), terms, work, out)
        if other_knock:
            np.negative(out[VALUE], out=out[VALUE])

    bounded_call = (not down and not knock_in) or (down and knock_in and heavy)
    price_draws = product.dates * request.conditional
    output = request.output(
        controls,
        unbounded=request.price_controls or (call and not bounded_call),
        price_draws=price_draws,
        certain=product.knock == "out" and knocks_before_paying(product),
        priced=replace(product, knock="in" if knock_in else "out"),
        offset=vanilla if other_knock else 0.0,
        stops=tuple(europeans.boxes[:, -1] > 0) if tabled and knock_in else None,
    )
    return Estimator(sample, (output,), price_draws, needs_volatility=tabled)

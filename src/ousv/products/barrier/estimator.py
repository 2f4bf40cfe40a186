"""Section 4.3: the European's value at the hit, with the stopped price as a control.

Any European's value is a martingale too, so the best estimator stops several: the option's own, which ties
knock-in to knock-out, and a static hedge of options struck beyond the barrier. Those pay nothing on a path
that survives, and together are worth nearly the knocked-in option at a hit. Most of what they miss is the
overshoot past the barrier, whose surprise is one more control.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ousv.core import limits
from ousv.core.loading import importing
from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.chebyshev_table import ChebyshevTable, empty_table, look_up
from ousv.numerics.elementary import exp, positive_part, where
from ousv.numerics.jit import kernel
from ousv.numerics.tracing import rowwise
from ousv.products import Barrier, European
from ousv.products.barrier.survival import smoothed
from ousv.products.barrier.tables import (
    european_means,
    european_table,
    hit_chance,
    overshoot_table,
    table_stride,
)
from ousv.products.barrier.terms import Side
from ousv.products.estimator import Control, Estimator, Request, constant
from ousv.products.european.estimator import build_vanilla
from ousv.products.reference import value_under
from ousv.transforms.bridge import deviation
from ousv.transforms.dynamics import Dynamics

# From OVERSHOOTS on, two rows a side: the overshoot's surprise, and the same weighted toward late hits.
# From OPTIONS on, one row per stopped European; the first is the barrier option's own.
VALUE, STOPPED_PRICE, OVERSHOOTS, OPTIONS = 0, 1, 2, 6
# Rows of the block's scratch space.
_HIT, _ENTRY, _X, _V, _BEYOND, _ROOT_H, _ELAPSED = range(7)
# How far beyond the barrier the hedges are struck, in standard deviations of the log price at maturity.
_HEDGE_DISTANCES = (0.0, 0.15, 0.6)


class BarrierTerms(NamedTuple):
    low: float  # log(level / spot)
    high: float
    watched: int  # the dates that can knock
    last_stop: int  # the dates at which a path can be stopped
    stride: int
    growths: Array  # of the log forward, from each date to maturity
    sigma0: float
    root_h: Array  # of each interval
    elapsed: Array  # at the start of each interval, as a share of the maturity
    spot: float  # discounted, as are the strikes
    strikes: Array
    signs: Array
    knock_in: bool
    by_parity: bool  # value a call that has hit as a put plus a forward, which is bounded


@rowwise
def _mark_hits(hit: Array, log_price: Array, date: float, low: float, high: float) -> None:
    hit[:] = where(log_price > low, where(log_price < high, hit, date), date)


@kernel
def _stop(log_prices: Array, volatility: Array, terms: BarrierTerms, work: Array, log_forward: Array) -> None:
    """Finds each path's first hit (`dates` if none), its table, and its state where it is stopped."""
    dates, hit, entry, x, v = len(log_prices), work[_HIT], work[_ENTRY], work[_X], work[_V]
    hit.fill(dates)
    for date in range(terms.watched - 1, -1, -1):
        _mark_hits(hit, log_prices[date], float(date), terms.low, terms.high)
    for i in range(hit.size):
        entry[i] = np.floor(hit[i] / terms.stride)
    for i in range(hit.size):
        date = min((int(entry[i]) + 1) * terms.stride, terms.last_stop) - 1
        x[i], v[i] = log_prices[date, i], volatility[date, i] if len(volatility) else 0.0
        log_forward[i] = x[i] + terms.growths[date]
    if math.isfinite(terms.high - terms.low):
        for i in range(hit.size):
            entry[i] = 2 * entry[i] + (log_prices[min(int(hit[i]), dates - 1), i] >= terms.high)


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
            stopped = (hit[i] < dates) | (terms.last_stop < dates)
            own = bounded if stopped & terms.by_parity else positive_part(sign * (final[i] - strike))
            # Where no table serves, the path's own payoff is an unbiased stand-in for its mean.
            row[i] = own if math.isnan(row[i]) else row[i]
    for i in range(final.size):
        value[i] = vanilla[i] if (hit[i] < dates) == terms.knock_in else 0.0


class Overshoots(NamedTuple):
    """Of one side."""

    level: float  # log(level / spot)
    outward: float
    table: ChebyshevTable
    entries: Array  # for each interval


@kernel
def _before_hit(
    log_prices: Array, volatility: Array, terms: BarrierTerms, side: Overshoots, work: Array
) -> None:
    """The arguments of the overshoot's table, and how far past the barrier the log price landed."""
    dates, hit, entry, distance, v = len(log_prices), work[_HIT], work[_ENTRY], work[_X], work[_V]
    beyond, root_h, elapsed, no_entry = work[_BEYOND], work[_ROOT_H], work[_ELAPSED], len(side.table.boxes)
    for i in range(hit.size):
        date = min(int(hit[i]), dates - 1)
        x, v[i] = (log_prices[date - 1, i], volatility[date - 1, i]) if date else (0.0, terms.sigma0)
        root_h[i], elapsed[i] = terms.root_h[date], terms.elapsed[date]
        beyond[i] = log_prices[date, i] - side.level
        distance[i] = side.outward * (side.level - x) / (abs(v[i]) * root_h[i])
        entry[i] = side.entries[date] if (hit[i] < dates) & (side.outward * beyond[i] >= 0.0) else no_entry


@kernel
def _surprise(outward: float, work: Array, overshoot: Array, late: Array) -> None:
    v, beyond, root_h, elapsed = work[_V], work[_BEYOND], work[_ROOT_H], work[_ELAPSED]
    for i in range(v.size):
        surprise = outward * (exp(beyond[i]) - 1.0) - overshoot[i] * abs(v[i]) * root_h[i]
        overshoot[i] = 0.0 if math.isnan(overshoot[i]) else surprise
        late[i] = overshoot[i] * (elapsed[i] * elapsed[i] * elapsed[i])


def _hedges(request: Request[Barrier], side: Side) -> dict[European, float]:
    """Each with its value, leaving out any that pays too seldom for a sample to see its mean."""
    model, product = request.anchor.model, request.product
    sd = deviation(model, product.maturity)
    right = "put" if side.outward < 0 else "call"
    strikes = [min(side.level * math.exp(side.outward * far * sd), limits.PRICE) for far in _HEDGE_DISTANCES]
    options = tuple(European(strike=strike, maturity=product.maturity, right=right) for strike in strikes)
    hedges: dict[European, float] = {}
    for option, value in zip(options, european_means(request.model, options), strict=True):
        least = max(0.02 * max(hedges.values(), default=0.0), 1e-6 * request.discount * option.strike)
        if value is not None and value > least:
            hedges[option] = value
    return hedges


def _terms(request: Request[Barrier], options: list[European], tabled: bool, **rest: bool) -> BarrierTerms:
    model, product, grid = request.model, request.product, request.grid
    watched = grid.dates - (not product.watches_maturity)
    return BarrierTerms(
        *product.log_levels(model.spot),
        watched=watched,
        # A call that survives its last date is bounded only if parity takes over from there.
        last_stop=watched if rest["by_parity"] else grid.dates,
        stride=table_stride(grid) if tabled else 1,
        growths=model.growth(product.maturity) - model.growth(grid.times[1:]),
        sigma0=model.sigma0,
        root_h=np.sqrt(grid.intervals),
        elapsed=np.arange(grid.dates) / grid.dates if grid.ends is None else grid.times[:-1] / grid.maturity,
        spot=request.discount * model.spot,
        strikes=request.discount * np.array([option.strike for option in options]),
        signs=np.array([option.sign for option in options]),
        **rest,
    )


def _stopped_mean(
    exact: Dynamics, product: Barrier, stops: tuple[bool, ...] | None, dynamics: Dynamics, tolerance: float
) -> Reference:
    with importing():
        from ousv.products.barrier.stopped import stopped_mean
    return stopped_mean(exact, product, stops, dynamics, tolerance)


def _stopped(request: Request[Barrier]) -> Estimator:
    model, product, best = request.model, request.product, request.recipe.best
    sides = product.sides
    down, call, knock_in = product.direction == "down", product.right == "call", product.knock == "in"
    heavy = best and not (request.light_tails or request.tilted)
    # From beyond the barrier most paths hit at once, and further controls would only fit the few others.
    hedged = (
        best
        and not (heavy or request.tilted)
        and all(outward * (level - request.anchor.model.spot) > 0 for level, outward in sides)
    )
    hedges = {option: value for side in sides * hedged for option, value in _hedges(request, side).items()}
    overshoots = [
        Overshoots(
            math.log(side.level / model.spot), side.outward, *overshoot_table(model, request.grid, side)
        )
        for side in sides * hedged
    ]
    options = [European.like(product), *hedges]
    vanilla = european_means(model, (options[0],))[0] if best else None
    controls = [] if vanilla is None or (heavy and call) else [Control(OPTIONS, vanilla)]
    controls += [Control(row, value) for row, value in enumerate(hedges.values(), OPTIONS + 1)]
    if request.price_controls:
        under = partial(_stopped_mean, request.exact, product, None)
        controls.append(Control(STOPPED_PRICE, request.discount * request.forward, under))
    controls += [Control(OVERSHOOTS + row, 0.0) for row in range(2 * len(overshoots))]
    # Down-and-in calls are bounded, as are those that an upper level knocks out. In + out is the European.
    other_knock = heavy and call and vanilla is not None and knock_in != down
    knock_in ^= other_knock
    # A table's error would swamp a value so small that it needs importance sampling.
    tabled = not request.tilted and (best or (request.recipe.conditions and knock_in))
    europeans = european_table(model, product, tuple(options)) if tabled else empty_table(0, 1)
    terms = _terms(request, options, tabled, knock_in=knock_in, by_parity=heavy and call)
    drifts = request.drifts

    def sample(block: Block, out: Array) -> None:
        log_prices, work = block.shared_log_prices(drifts), block.scratch
        _stop(log_prices, block.volatility, terms, work, out[STOPPED_PRICE])
        look_up(europeans, work[_ENTRY], work[_X], work[_V], out[OPTIONS : OPTIONS + len(options)])
        _settle(log_prices, terms, work, out)
        for index, side in enumerate(overshoots):
            row = OVERSHOOTS + 2 * index
            _before_hit(log_prices, block.volatility, terms, side, work)
            look_up(side.table, work[_ENTRY], work[_X], work[_V], out[row : row + 1])
            _surprise(side.outward, work, out[row], out[row + 1])
        if other_knock:
            np.negative(out[VALUE], out=out[VALUE])

    capped = not down and not knock_in and (heavy or product.watches_maturity)
    price_draws = request.grid.dates * request.conditional
    unbounded = request.price_controls or (
        call and not (capped or request.tilted or (down and knock_in and heavy))
    )
    priced = replace(product, knock="in" if knock_in else "out")
    stops = europeans.boxes[:: len(sides), -1] > 0
    output = request.output(controls, unbounded=unbounded, price_draws=price_draws)
    output = replace(output, priced=priced, offset=(vanilla or 0.0) * other_knock, sign=1.0 - 2 * other_knock)
    if product.knock == "in" or (best and vanilla is not None and not heavy):
        # What is left to simulate lies on the paths that hit.
        output = replace(output, chance=partial(hit_chance, request.exact, product))
    if best and tabled and not stops.all():
        # After a hit on a date with no table, the path's own payoff adds the noise of the time that is left.
        first = request.grid.times[(stops.argmin() + 1) * terms.stride]
        output = replace(output, outliers=math.sqrt(1 - first / product.maturity))
    if tabled and knock_in and request.grid.dates > 1:
        output = replace(output, under=partial(_stopped_mean, request.exact, priced, tuple(stops)))
    return Estimator(sample, (output,), price_draws, needs_volatility=tabled, rows=OPTIONS + len(options))


def _with_rebate(request: Request[Barrier], option: Estimator) -> Estimator:
    """The option's estimator leaves each path's first hit in the scratch space."""
    (own,), product = option.outputs, request.product
    rebates = own.offset + np.array(product.rebates(request.model)[1:])

    def sample(block: Block, out: Array) -> None:
        option.sample(block, out)
        out[own.row] += rebates.take(block.scratch[_HIT].astype(int), mode="clip")

    def under(dynamics: Dynamics, tolerance: float) -> Reference:
        with importing():
            from ousv.products.barrier.rebate import rebate_value
        rebate, left = rebate_value(dynamics, product, tolerance / 2), tolerance / 2
        rest = own.under(dynamics, left) if own.under else value_under(dynamics, own.priced, left)
        return replace(rest, value=own.offset + own.sign * rest.value).plus(rebate)

    output = replace(own, priced=product, offset=0.0, sign=1.0, under=under)
    return replace(option, sample=sample, outputs=(output,))


def build(request: Request[Barrier]) -> Estimator:
    product, knock_in = request.product, request.product.knock == "in"
    if (knocked := product.is_knocked(request.anchor.model.spot)) or product.dates == (0.0,):
        rebate = product.rebates(request.model)[0 if knocked else -1]
        return build_vanilla(request) if knocked == knock_in else constant(product, rebate)
    if product.knocks_before_paying and not product.rebate:
        if not knock_in:
            return constant(product, 0.0)
        if request.recipe.best:
            return build_vanilla(request)
    bare = replace(request, product=replace(product, rebate=0.0))
    option = smoothed(bare, _stopped(bare)) if request.unbumped else _stopped(bare)
    return _with_rebate(request, option) if product.rebate else option

"""Section 4.3: the European's value at the hit, with the stopped price as a control.

Any European's value is a martingale too, so the best estimator stops several: the option's own, which ties
knock-in to knock-out, and a static hedge of options struck beyond the barrier. These pay nothing on a path
that survives, and together are worth nearly the knocked-in option at the hit.
"""

import math
from typing import NamedTuple

import numpy as np

from ousv.blocks import Block
from ousv.estimators.contract import Estimator, Request, control_mean
from ousv.estimators.geometry import knocks_before_paying, outward, vanilla_of
from ousv.estimators.vanilla_table import WORK_SIZE, VanillaTable, look_up, no_table, vanilla_table
from ousv.numerics.elementary import exp, positive_part
from ousv.numerics.jit import Array, kernel
from ousv.pricers.european import european_value
from ousv.products import Barrier, European
from ousv.transforms.bridge import mean_square

# From OPTIONS on, one row per stopped European; the first is the barrier option's own.
VALUE, STOPPED_PRICE, _HIT, _FINAL, OPTIONS = range(5)
# How far beyond the barrier the hedges are struck, in standard deviations of the log price at maturity.
_HEDGE_DISTANCES = (0.0, 0.3, 0.8)


class BarrierTerms(NamedTuple):
    level: float  # log(barrier / spot)
    outward: float
    growth: float  # of the log forward, per date
    spot: float  # discounted, as are the strikes
    strikes: Array
    signs: Array
    knock_in: bool
    by_parity: bool  # value a call that has hit as a put plus a forward, which is bounded


@kernel
def _stop(log_prices: Array, volatility: Array, terms: BarrierTerms, table: VanillaTable, out: Array) -> None:
    """Finds each path's first hit, its log forward there, and the options' values if a table has them."""
    dates, hit, stopped, options = len(log_prices), out[_HIT], out[STOPPED_PRICE], out[OPTIONS:]
    work = np.empty(WORK_SIZE)
    hit.fill(dates)
    options.fill(math.nan)
    for date in range(dates - 1, -1, -1):
        x = log_prices[date]
        for i in range(x.size):
            hit[i] = date if terms.outward * (x[i] - terms.level) >= 0.0 else hit[i]
    for i in range(hit.size):
        date = min(int(hit[i]), dates - 1)
        index = date // table.stride if table.stride > 1 else date
        if index < len(table.boxes):
            date = (index + 1) * table.stride - 1
            look_up(table, index, log_prices[date, i], volatility[date, i], work, options, i)
        stopped[i] = log_prices[date, i] + terms.growth * (dates - 1 - date)


@kernel
def _settle(log_prices: Array, terms: BarrierTerms, out: Array) -> None:
    value, forward, hit, final = out[VALUE], out[STOPPED_PRICE], out[_HIT], out[_FINAL]
    dates, last = len(log_prices), log_prices[-1]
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
        value[i] = out[OPTIONS, i] if (hit[i] < dates) == terms.knock_in else 0.0


def _hedges(request: Request[Barrier]) -> list[European]:
    model, product = request.model, request.product
    sd = math.sqrt(mean_square(model, product.maturity) * product.maturity)
    strikes = [product.barrier * math.exp(outward(product) * far * sd) for far in _HEDGE_DISTANCES]
    right = "put" if product.direction == "down" else "call"
    return [European(strike=min(strike, 1e30), maturity=product.maturity, right=right) for strike in strikes]


class BarrierEstimator(Estimator):
    def __init__(self, request: Request[Barrier]) -> None:
        super().__init__(request)
        model, product = request.model, request.product
        down, call, knock_in = product.direction == "down", product.right == "call", product.knock == "in"
        best = request.name == "best"
        heavy = best and not request.light_tails
        options = [vanilla_of(product), *(_hedges(request) if best and not heavy else ())]
        if request.controls and not heavy:
            self.controls[STOPPED_PRICE] = request.discount * request.forward
        for row, option in enumerate(options if best else (), OPTIONS):
            scale = request.discount * max(request.forward, option.strike)
            if (mean := control_mean(european_value, model, option, scale=scale)) is not None:
                self.controls[row] = mean
        self.negate = False
        if heavy and call and OPTIONS in self.controls:
            vanilla = self.controls.pop(OPTIONS)
            if knock_in != down:
                # Down-and-in and up-and-out calls are bounded, and in + out is the European.
                knock_in, self.negate, self.offset = down, True, vanilla
        self.needs_volatility = request.conditions and (knock_in or OPTIONS in self.controls)
        self.table = vanilla_table(model, product, options) if self.needs_volatility else no_table()
        self.terms = BarrierTerms(
            level=math.log(product.barrier / model.spot),
            outward=outward(product),
            growth=model.carry * product.maturity / product.dates,
            spot=request.discount * model.spot,
            strikes=request.discount * np.array([option.strike for option in options]),
            signs=np.array([option.sign for option in options]),
            knock_in=knock_in,
            by_parity=heavy and call,
        )
        bounded_call = (not down and not knock_in) or (down and knock_in and heavy)
        self.unbounded = STOPPED_PRICE in self.controls or (call and not bounded_call)
        self.certain = knocks_before_paying(product)

    def sample(self, block: Block, out: Array) -> None:
        log_prices = block.log_prices()
        _stop(log_prices, block.volatility, self.terms, self.table, out[: OPTIONS + self.terms.strikes.size])
        _settle(log_prices, self.terms, out)
        if self.negate:
            np.negative(out[VALUE], out=out[VALUE])


def build(request: Request[Barrier]) -> Estimator:
    return BarrierEstimator(request)

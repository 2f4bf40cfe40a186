"""Section 4.3: the European's value at the hit, with the stopped price as a control.

The best estimator adds the stopped European value, a martingale too, which ties knock-in to knock-out.
"""

import math
from typing import NamedTuple

import numpy as np

from ousv.blocks import Block
from ousv.estimators.contract import Estimator, Request, control_mean
from ousv.estimators.geometry import knocks_before_paying, outward, vanilla_of
from ousv.estimators.smoothed_barrier import SmoothedBarrier
from ousv.estimators.vanilla_table import VanillaTable, look_up, no_table, vanilla_table
from ousv.numerics.elementary import exp, positive_part
from ousv.numerics.jit import Array, kernel
from ousv.pricers.european import european_value
from ousv.products import Barrier

VALUE, STOPPED_PRICE, STOPPED_VALUE, _HIT, _LOOKED_UP, _WORK = range(6)


class BarrierTerms(NamedTuple):
    level: float  # log(barrier / spot)
    outward: float  # -1 for a down barrier, +1 for an up barrier
    growth: float  # of the log forward, per date
    spot: float  # discounted, as is the strike
    strike: float
    sign: float
    knock_in: bool
    by_parity: bool  # value a call that has hit as a put plus a forward, which is bounded


@kernel
def _stop(log_prices: Array, volatility: Array, terms: BarrierTerms, table: VanillaTable, out: Array) -> None:
    """Finds each path's first hit, its log forward there, and the European's value where a table has it."""
    dates, hit, stopped, looked_up = len(log_prices), out[_HIT], out[STOPPED_PRICE], out[_LOOKED_UP]
    work = out[_WORK]
    hit.fill(dates)
    for date in range(dates - 1, -1, -1):
        x = log_prices[date]
        for i in range(x.size):
            hit[i] = date if terms.outward * (x[i] - terms.level) >= 0.0 else hit[i]
    for i in range(hit.size):
        date = min(int(hit[i]), dates - 1)
        index = date // table.stride if table.stride > 1 else date
        looked_up[i] = math.nan
        if hit[i] < dates and index < len(table.boxes):
            date = (index + 1) * table.stride - 1
            looked_up[i] = look_up(table, index, log_prices[date, i], volatility[date, i], work)
        stopped[i] = log_prices[date, i] + terms.growth * (dates - 1 - date)


@kernel
def _settle(final: Array, dates: int, terms: BarrierTerms, out: Array) -> None:
    value, forward, vanilla = out[VALUE], out[STOPPED_PRICE], out[STOPPED_VALUE]
    hit, looked_up = out[_HIT], out[_LOOKED_UP]
    for i in range(final.size):
        forward[i] = terms.spot * exp(forward[i])
    for i in range(final.size):
        excess = terms.spot * exp(final[i]) - terms.strike
        payoff = positive_part(terms.sign * excess)
        knocked = hit[i] < dates
        bounded = positive_part(-excess) + forward[i] - terms.strike
        # Where no table serves, the path's own payoff is an unbiased stand-in for its mean.
        own = bounded if knocked & terms.by_parity else payoff
        vanilla[i] = own if math.isnan(looked_up[i]) else looked_up[i]
        value[i] = vanilla[i] if knocked == terms.knock_in else 0.0


class BarrierEstimator(Estimator):
    def __init__(self, request: Request[Barrier], vanilla: float | None) -> None:
        super().__init__(request)
        model, product = request.model, request.product
        down, call, knock_in = product.direction == "down", product.right == "call", product.knock == "in"
        heavy = request.name == "best" and not request.light_tails
        self.negate = False
        if heavy and call and vanilla is not None and knock_in != down:
            # Down-and-in and up-and-out calls are bounded; the other two follow from in + out = European.
            knock_in, self.negate, self.offset = down, True, vanilla
        if request.controls and not heavy:
            self.controls[STOPPED_PRICE] = request.discount * request.forward
        if vanilla is not None and not (heavy and call):
            self.controls[STOPPED_VALUE] = vanilla
        self.needs_volatility = request.conditions and (knock_in or STOPPED_VALUE in self.controls)
        self.table = vanilla_table(model, product) if self.needs_volatility else no_table()
        self.terms = BarrierTerms(
            level=math.log(product.barrier / model.spot),
            outward=outward(product),
            growth=model.carry * product.maturity / product.dates,
            spot=request.discount * model.spot,
            strike=request.discount * product.strike,
            sign=product.sign,
            knock_in=knock_in,
            by_parity=heavy and call,
        )
        bounded_call = (not down and not knock_in) or (down and knock_in and heavy)
        self.unbounded = STOPPED_PRICE in self.controls or (call and not bounded_call)
        self.certain = knocks_before_paying(product)

    def sample(self, block: Block, out: Array) -> None:
        log_prices = block.log_prices()
        _stop(log_prices, block.volatility, self.terms, self.table, out)
        _settle(log_prices[-1], len(log_prices), self.terms, out)
        if self.negate:
            np.negative(out[VALUE], out=out[VALUE])


def build(request: Request[Barrier]) -> Estimator:
    if request.name != "best":
        return BarrierEstimator(request, None)
    scale = request.discount * max(request.forward, request.product.strike)
    vanilla = control_mean(european_value, request.model, vanilla_of(request.product), scale=scale)
    if request.sobol and request.conditional and request.light_tails:
        return SmoothedBarrier(request, vanilla)
    return BarrierEstimator(request, vanilla)

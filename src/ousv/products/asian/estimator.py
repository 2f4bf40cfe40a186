"""Section 4.2: the first interval's own normal integrated out, with the average as a control.

The best estimator adds the geometric average and the option on it. Known fixings only lower the strike.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ousv.core import limits
from ousv.core.errors import AccuracyError
from ousv.core.grid import TimeGrid
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import exp, log
from ousv.numerics.jit import kernel
from ousv.numerics.normal import TINY_VARIANCE, black
from ousv.numerics.streams import Source, draw_normals
from ousv.numerics.tracing import rowwise
from ousv.products import Asian
from ousv.products.contract import Event
from ousv.products.estimator import CONTROL_ACCURACY, Control, Estimator, Request, closed_form, constant
from ousv.products.european.estimator import build_vanilla, cheaper_side
from ousv.products.log_linear.pricer import claim_value, moment
from ousv.transforms.dynamics import Dynamics

VALUE, AVERAGE, GEOMETRIC_VALUE, GEOMETRIC_AVERAGE = range(4)
# Rows of the block's scratch space. `_path_sums` returns those before _X.
_SD, _PRICES, _LOG_PRICES, _GEOMETRIC, _LOG_GEOMETRIC, _X, _Z, _ZERO = range(8)


@rowwise
def _add_date(work: Array, mean: Array, variance: Array, drift: float, counts: float) -> None:
    """Adds the price before this date, so that its exp overlaps with this date's square root."""
    work[_PRICES] += counts * exp(work[_X])
    work[_X] += (mean + drift) + np.sqrt(variance) * work[_Z]


@rowwise
def _add_log(work: Array) -> None:
    work[_LOG_GEOMETRIC] += work[_X]


@rowwise
def _restore_mean(work: Array, variance: Array, per_date: float) -> None:
    """Of the factor that is integrated out, whose log has that variance. The logs stay without it."""
    prices, logs = work[_PRICES] + exp(work[_X]), work[_LOG_GEOMETRIC] * per_date
    work[_PRICES], work[_LOG_PRICES] = prices * exp(0.5 * variance), log(prices)
    work[_GEOMETRIC], work[_LOG_GEOMETRIC] = exp(logs + 0.5 * variance), logs
    work[_SD] = np.sqrt(variance + TINY_VARIANCE)


@kernel
def _sum_dates(
    source: Source,
    mean: Array,
    variance: Array,
    drifts: Array,
    integrated_out: int,
    geometric: bool,
    work: Array,
) -> None:
    none = work[_ZERO]
    for date in range(len(mean)):
        spread = none
        if integrated_out <= date < len(variance):
            spread = variance[date]
            draw_normals(source, work[_Z])
        _add_date(work, mean[date], spread, drifts[date], 1.0 if date else 0.0)
        if geometric:
            _add_log(work)
    _restore_mean(work, variance[0] if integrated_out else none, 1.0 / len(mean))


def _path_sums(block: Block, drifts: Array, integrated_out: int, geometric: bool) -> Array:
    """All that does not depend on the strike: the sum of S / spot and its geometric mean, among others."""
    work = block.scratch[: _ZERO + 1]
    work.fill(0.0)
    _sum_dates(block.source, block.mean, block.variance, drifts, integrated_out, geometric, work)
    return work[:_X]


@rowwise
def _black_rows(
    out: Array, sums: Array, rows: tuple[int, int], terms: tuple[float, ...], work: Array
) -> None:
    (average, logs), (scale, log_ratio, strike, sign) = rows, terms
    out[1] = forward = scale * sums[average]
    black(forward, (log_ratio + sums[logs]) / sums[_SD], sums[_SD], strike, sign, out[0], work[_Z])


@kernel
def _option_on(
    sums: Array, row: int, scale: float, strike: float, sign: float, work: Array, out: Array
) -> None:
    """Fills two rows: the option's value, and F_A. Only a call may have a strike that is not positive."""
    log_ratio = math.log(scale / strike) if strike > 0.0 else math.inf
    _black_rows(out, sums, (row, row + 1), (scale, log_ratio, strike, sign), work)


def _geometric_controls(request: Request[Asian], side: Asian, weight: float) -> list[Control]:
    """For `weight` times an option on the fixings to come, with the strike and right of `side`."""
    claim = replace(side, dates=request.grid.dates).claim(request.model)
    accuracy = CONTROL_ACCURACY * request.discount * max(request.model.spot, side.strike)

    def value(dynamics: Dynamics) -> float:
        if not dynamics.closed_form:
            raise AccuracyError("as a control, the geometric average needs a transition in closed form")
        return weight * claim_value(dynamics, claim, accuracy).value

    try:
        option = request.control(GEOMETRIC_VALUE, value, weight * accuracy)
    except AccuracyError:
        return []
    average = partial(moment, claim, 1, weight * request.discount * side.strike)
    return [option, request.control(GEOMETRIC_AVERAGE, average)] if request.light_tails else [option]


def _legs(request: Request[Asian]) -> tuple[float, float, float]:
    """Discounted, for the fixings to come: their weight times the spot, their mean c_0, and their strike."""
    model, grid, (known, weight, _) = request.model, request.grid, request.product.fixings(request.model.spot)
    spot = weight * request.discount * model.spot
    average = spot * math.fsum(np.exp(model.growth(grid.times[1:]))) / grid.dates
    return spot, average, request.discount * (request.product.strike - known)


def _parity(request: Request[Asian]) -> float:
    _, average, strike = _legs(request)
    return average - strike


def rare_event(option: Asian, model: Model) -> Event | None:
    """The side that is out of the money. The geometric average stands in, which is never the larger."""
    (known, weight, _), times = option.fixings(model.spot), TimeGrid.of(option).times[1:]
    if option.average == "geometric" and weight:
        level = -option.claim(model).underlying.log_level / weight
        return Event(times.tolist(), level, math.copysign(1, level - model.growth(times).mean()), True)
    if option.is_decided(model.spot):
        return None
    level = math.log(option.strike - known) - math.log(weight * model.spot)
    side = math.copysign(1, level - math.log(np.exp(model.growth(times)).mean()))
    return Event(times.tolist(), level, side, necessary=side < 0)


def build(request: Request[Asian]) -> Estimator:
    model, product, recipe, dates = request.model, request.product, request.recipe, request.grid.dates
    known, weight, _ = product.fixings(model.spot)
    if recipe.best and dates == 1 and weight == 1 and request.grid.maturity == product.maturity:
        return build_vanilla(request)
    spot, average, strike = _legs(request)
    # A call that is sure to pay is a forward, and its controls would leave nothing to simulate.
    if weight == 0 or (strike <= 0 and (recipe.controls or product.sign < 0)):
        return constant(product, max(product.sign * (average - strike), 0.0))
    integrated_out = int(request.conditional and recipe.conditions)
    price_draws = dates * request.conditional - integrated_out
    side, offset = cheaper_side(request, _parity)
    controls = [Control(AVERAGE, average, closed_form(lambda d: spot * np.exp(d.log_forwards()).mean()))]
    geometric = []
    # With one fixing to come, the geometric option is the payoff itself and no control.
    if recipe.best and dates > 1 and (left := (product.strike - known) / weight) <= limits.PRICE:
        geometric = _geometric_controls(request, replace(side, strike=left, past=()), weight)
    how, sign = (request.drifts, integrated_out, bool(geometric)), side.sign
    key = (request.drifts.tobytes(), *how[1:])

    def sample(block: Block, out: Array) -> None:
        sums = block.shared(key, lambda: _path_sums(block, *how))
        _option_on(sums, _PRICES, spot / dates, strike, sign, block.scratch, out[VALUE:])
        if geometric:
            _option_on(sums, _GEOMETRIC, spot, strike, sign, block.scratch, out[GEOMETRIC_VALUE:])

    output = request.output(
        controls * request.price_controls + geometric,
        unbounded=(sign > 0 and not request.tilted) or request.price_controls,
        price_draws=price_draws,
    )
    output = replace(output, priced=side, offset=offset)
    return Estimator(sample, (output,), price_draws)

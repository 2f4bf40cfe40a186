"""Section 4.1: Black's formula given the volatility path, with the forward rescaled or used as a control."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ousv.core.result import Reference
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import Block
from ousv.numerics.elementary import exp, positive_part
from ousv.numerics.jit import kernel
from ousv.numerics.normal import TINY_VARIANCE, black
from ousv.numerics.tracing import rowwise
from ousv.products import European, Product
from ousv.products.contract import Option
from ousv.products.estimator import Control, Estimator, Request, closed_form
from ousv.products.log_linear.pricer import unsettled_value
from ousv.transforms.bridge import mean_square
from ousv.transforms.dynamics import Dynamics

VALUE, FORWARD, MEAN, VARIANCE, ASSET_LEG = range(5)
AnyOption = TypeVar("AnyOption", bound=Option)


@rowwise
def _forward_rows(y: Array, v: Array, mean_forward: float, forward: Array) -> None:
    forward[:] = mean_forward * exp(y + 0.5 * v)


@kernel
def _forwards(y: Array, v: Array, mean_forward: float, forward: Array) -> None:
    _forward_rows(y, v, mean_forward, forward)


@rowwise
def _black_rows(out: Array, log_ratio: float, strike: float, sign: float) -> None:
    sd = np.sqrt(out[VARIANCE] + TINY_VARIANCE)
    black(out[FORWARD], (log_ratio + out[MEAN]) / sd, sd, strike, sign, out[VALUE], out[ASSET_LEG])


@kernel
def _black_values(mean_forward: float, strike: float, sign: float, out: Array) -> None:
    _black_rows(out, math.log(mean_forward / strike), strike, sign)


@kernel
def _payoffs(x: Array, mean_forward: float, strike: float, sign: float, out: Array) -> None:
    value, forward = out[VALUE], out[FORWARD]
    for i in range(x.size):
        forward[i] = mean_forward * exp(x[i])
        value[i] = positive_part(sign * (forward[i] - strike))


def conditioned_values(forward: float, strike: float, sign: float, block: Block, out: Array) -> None:
    def totals() -> Array:
        # There is more than one date on another product's grid.
        np.add.reduce(block.mean, out=block.scratch[0])
        np.add.reduce(block.variance, out=block.scratch[1])
        return block.scratch[:2]

    if len(block.mean) == 1:
        out[MEAN], out[VARIANCE] = block.mean, block.variance
    else:
        out[MEAN : VARIANCE + 1] = block.shared("totals", totals)
    _forwards(out[MEAN], out[VARIANCE], forward, out[FORWARD])
    _black_values(forward, strike, sign, out)


def _simulated(forward: float, strike: float, sign: float, block: Block, out: Array) -> None:
    out[MEAN] = block.shared_log_prices(np.zeros(len(block.mean)))[-1]
    _payoffs(out[MEAN], forward, strike, sign, out)


def terminal_controls(
    request: Request[Product], forward: float, conditioned: bool, shift: float = 0
) -> list[Control]:
    """For rows that hold `forward` S_T / F, and Y + shift and V of section 4.1, Y being net of carry."""
    model, maturity, controls = request.model, request.grid.maturity, []
    if request.price_controls:
        under = closed_form(lambda d: forward * math.exp(d.log_forwards()[-1] - d.growths[-1]))
        controls.append(Control(FORWARD, forward, under))
    if request.recipe.best:
        total = mean_square(model, maturity) * maturity
        controls.append(Control(MEAN, shift - total / 2, closed_form(lambda d: shift + d.mean_totals()[0])))
        if conditioned:
            under = closed_form(lambda d: d.mean_totals()[1])
            controls.append(Control(VARIANCE, (1 - model.rho**2) * total, under))
    return controls


def _rescaled_mean(option: European, dynamics: Dynamics, tolerance: float) -> Reference:
    """With infinitely many paths, rescaling the forwards is rescaling the spot."""
    log_omega = dynamics.growths[-1] - dynamics.log_forwards()[-1]
    claim = option.claim(dynamics.model)
    price = claim.underlying._replace(log_level=claim.underlying.log_level + log_omega)
    return unsettled_value(claim._replace(underlying=price), dynamics, tolerance)


def _rescaled(request: Request[European], forward: float, strike: float) -> Estimator:
    """F_i -> omega_N F_i. The standard error is the delta method's, since omega_N is random too."""

    def given(mean_forward: float) -> Estimator:
        omega = forward / max(mean_forward, 1e-200)
        return Estimator(
            partial(conditioned_values, omega * forward, strike, request.product.sign), (output,), 0
        )

    def forwards(block: Block, out: Array) -> None:
        _forwards(block.mean[0], block.variance[0], forward, out[VALUE])

    output = replace(
        request.output([Control(FORWARD, forward), Control(ASSET_LEG, 0.0)], unbounded=True, price_draws=0),
        under=lambda dynamics, tolerance: dynamics.settled(
            partial(_rescaled_mean, request.product), tolerance
        ),
        # The forwards now average to their mean, so this slope moves the error bar and not the value.
        slopes=lambda means: np.array([means[2] / forward, 0.0]),
    )
    first = Estimator(forwards, (replace(output, controls=(), slopes=None),), 0)
    return replace(given(forward), first_pass=(first, given))


def _parity(request: Request[European]) -> float:
    return request.discount * request.forward - request.discount * request.product.strike


def build(request: Request[European]) -> Estimator:
    product, recipe = request.product, request.recipe
    # Discounting the forward and the strike discounts every row.
    forward, strike = request.discount * request.forward, request.discount * product.strike
    conditioned = request.conditional and recipe.conditions
    # Rescaling takes two passes over the paths. A Greek, or an option on another's grid, uses the control.
    if conditioned and recipe.is_the_papers and not (request.unbumped or request.grid.dates > 1):
        return _rescaled(request, forward, strike)
    side, offset = cheaper_side(request, _parity)
    price_draws = request.grid.dates * (request.conditional and not conditioned)
    controls = terminal_controls(request, forward, conditioned)
    unbounded = (side.sign > 0 and not request.tilted) or request.price_controls
    output = request.output(controls, unbounded=unbounded, price_draws=price_draws)
    output = replace(output, priced=side, offset=offset)
    sample = partial(conditioned_values if conditioned else _simulated, forward, strike, side.sign)
    return Estimator(sample, (output,), price_draws)


def cheaper_side(
    request: Request[AnyOption], parity: Callable[[Request[AnyOption]], float]
) -> tuple[AnyOption, float]:
    """The call or put to simulate, and what to add to it. `parity(request)` is the call less the put.

    The side that is out of the money cancels least; the put is the side that is bounded.
    """
    if not request.recipe.best:
        return request.product, 0.0
    # Importance sampling bounds a far call too, as its weights fall faster than the price rises.
    is_tame = request.light_tails or request.tilted
    side = replace(request.product, right="call" if is_tame and parity(request.anchor) < 0 else "put")
    return side, (request.product.sign - side.sign) / 2 * parity(request)


def build_vanilla(request: Request[Option]) -> Estimator:
    """For an option that is a European in disguise, whose own controls would leave nothing to simulate."""
    vanilla = European.like(request.product).on(request.grid)
    return build(
        Request(request.model, vanilla, request.recipe, request.conditional, request.unbumped, request.tilted)
    )

"""Section 4.1: Black's formula given the volatility path, with the forward rescaled or used as a control."""

import math
from dataclasses import replace

import numpy as np

from ousv.blocks import Block
from ousv.estimators.contract import Estimator, Request
from ousv.estimators.geometry import vanilla_of
from ousv.numerics.elementary import exp, positive_part
from ousv.numerics.jit import Array, kernel
from ousv.numerics.normal import black
from ousv.products import European

VALUE, FORWARD, MEAN, VARIANCE, ASSET_LEG = range(5)


@kernel
def _forwards(y: Array, v: Array, spot: float, forward: Array) -> None:
    for i in range(y.size):
        forward[i] = spot * exp(y[i] + 0.5 * v[i])


@kernel
def _black_values(y: Array, v: Array, spot: float, strike: float, sign: float, out: Array) -> None:
    value, forward, asset_leg = out[VALUE], out[FORWARD], out[ASSET_LEG]
    log_ratio = math.log(spot / strike)
    for i in range(y.size):
        value[i], asset_leg[i] = black(forward[i], log_ratio + y[i] + 0.5 * v[i], v[i], strike, sign)


@kernel
def _payoffs(x: Array, spot: float, strike: float, sign: float, out: Array) -> None:
    value, forward = out[VALUE], out[FORWARD]
    for i in range(x.size):
        forward[i] = spot * exp(x[i])
        value[i] = positive_part(sign * (forward[i] - strike))


class EuropeanEstimator(Estimator):
    def __init__(self, request: Request[European]) -> None:
        super().__init__(request)
        product = request.product
        # Discounting the spot and the strike discounts every row.
        self.spot, self.strike = request.discount * request.model.spot, request.discount * product.strike
        self.forward, self.sign = request.discount * request.forward, product.sign
        self.conditioned = request.conditional and request.conditions
        if self.conditioned:
            self.price_draws = 0
        if request.controls and (request.name != "best" or request.light_tails):
            self.controls[FORWARD] = self.forward
        if request.name == "best":
            # The side that is out of the money cancels least; the put is the side that is bounded.
            self.sign = 1.0 if request.light_tails and self.forward < self.strike else -1.0
            self.offset = (product.sign - self.sign) / 2 * (self.forward - self.strike)
            self.controls[MEAN], variance = request.terminal_means(self.conditioned)
            if self.conditioned:
                self.controls[VARIANCE], self.smooth = variance, True
                self.largest_reduction = 30
        self.unbounded = self.sign > 0 or FORWARD in self.controls

    def sample(self, block: Block, out: Array) -> None:
        if self.conditioned:
            # More than one date if this stands in for a barrier that is sure to be hit.
            np.add.reduce(block.mean, out=out[MEAN])
            np.add.reduce(block.variance, out=out[VARIANCE])
            _forwards(out[MEAN], out[VARIANCE], self.spot, out[FORWARD])
            _black_values(out[MEAN], out[VARIANCE], self.spot, self.strike, self.sign, out)
        else:
            out[MEAN] = block.log_prices()[-1]
            _payoffs(out[MEAN], self.spot, self.strike, self.sign, out)


class ForwardPass(EuropeanEstimator):
    """The first pass of the paper's estimator: the mean forward, which fixes omega_N."""

    passes = 2

    def __init__(self, request: Request[European]) -> None:
        super().__init__(request)
        self.controls = {}

    def sample(self, block: Block, out: Array) -> None:
        _forwards(block.mean[0], block.variance[0], self.spot, out[VALUE])

    def second_pass(self, means: Array) -> Estimator:
        return Rescaled(self.request, self.forward / max(float(means[0]), 1e-200))


class Rescaled(EuropeanEstimator):
    """F_i -> omega_N F_i. The standard error is the delta method's, since omega_N is random too."""

    def __init__(self, request: Request[European], omega: float) -> None:
        super().__init__(request)
        self.spot *= omega
        self.controls[ASSET_LEG] = 0.0

    def slopes(self, means: Array) -> Array:
        # The forwards now average to their mean, so this slope moves the error bar and not the value.
        return np.array([means[2] / self.forward, 0.0])


def build(request: Request[European]) -> Estimator:
    return (
        ForwardPass(request)
        if request.name == "paper" and request.conditional
        else EuropeanEstimator(request)
    )


def build_vanilla(request: Request) -> Estimator:
    """For an option that is a European in disguise, whose own controls would leave nothing to simulate."""
    return build(replace(request, product=vanilla_of(request.product)))

"""Section 4.2: the first interval's own normal integrated out, with the average as a control.

The best estimator adds the geometric average and the option on it.
"""

import math
from dataclasses import replace

import numpy as np

from ousv.blocks import Block
from ousv.estimators.contract import Estimator, Request, control_mean
from ousv.estimators.european import build_vanilla
from ousv.numerics.elementary import exp, log
from ousv.numerics.jit import Array, kernel
from ousv.numerics.normal import black
from ousv.numerics.streams import Source, draw_normals
from ousv.pricers.geometric import geometric_asian, geometric_forward
from ousv.products import Asian

VALUE, AVERAGE, GEOMETRIC_VALUE, GEOMETRIC_AVERAGE = range(4)


@kernel
def _sum_dates(source: Source, arrays: tuple, integrated_out: int, prices: Array, logs: Array) -> None:
    """Sums S / spot, and its log unless `logs` is empty.

    Unlike `Block.log_prices`, this overlaps each square root with an exp.
    """
    mean, variance, scratch = arrays
    scratch[:3].fill(0.0)
    x, z, no_variance = scratch[0], scratch[1], scratch[2]
    prices.fill(0.0)
    logs.fill(0.0)
    for date in range(len(mean)):
        m, q, counts = mean[date], no_variance, 1.0 if date else 0.0
        if integrated_out <= date < len(variance):
            q = variance[date]
            draw_normals(source, z)
        for i in range(x.size):
            before = x[i]
            prices[i] += counts * exp(before)
            x[i] = before + m[i] + math.sqrt(q[i]) * z[i]
        for i in range(logs.size):
            logs[i] += x[i]
    for i in range(x.size):
        prices[i] += exp(x[i])


@kernel
def _option_on(
    forward: Array, variance: Array, scale: float, strike: float, sign: float, value: Array
) -> None:
    """Restores the neglected factor's mean to `forward`, which becomes F_A."""
    for i in range(forward.size):
        forward[i] *= scale * exp(0.5 * variance[i])
    for i in range(forward.size):
        value[i], _ = black(forward[i], log(forward[i] / strike), variance[i], strike, sign)


@kernel
def _geometric_mean(logs: Array, dates: int) -> None:
    for i in range(logs.size):
        logs[i] = exp(logs[i] / dates)


class AsianEstimator(Estimator):
    def __init__(self, request: Request[Asian]) -> None:
        super().__init__(request)
        model, product = request.model, request.product
        self.spot, self.strike = request.discount * model.spot, request.discount * product.strike
        self.sign = product.sign
        self.sensitivity *= 0.5
        self.integrated_out = int(request.conditional and request.conditions)
        self.price_draws -= self.integrated_out
        times = product.maturity * np.arange(1, product.dates + 1) / product.dates
        average = self.spot * math.fsum(np.exp(model.carry * times)) / product.dates  # c_0
        if request.controls and (request.name != "best" or request.light_tails):
            self.controls[AVERAGE] = average
        if request.name == "best":
            self.sign = 1.0 if request.light_tails and average < self.strike else -1.0
            self.offset = (product.sign - self.sign) / 2 * (average - self.strike)
            side = replace(product, right="call" if self.sign > 0 else "put")
            geometric = control_mean(geometric_asian, model, side, scale=max(self.spot, self.strike))
            if geometric is not None:
                self.controls[GEOMETRIC_VALUE] = geometric
            if geometric is not None and request.light_tails:
                forward = geometric_forward(model, product.maturity, product.dates)
                self.controls[GEOMETRIC_AVERAGE] = request.discount * forward
        self.unbounded = self.sign > 0 or AVERAGE in self.controls

    def sample(self, block: Block, out: Array) -> None:
        dates, arrays = len(block.mean), (block.mean, block.variance, block.scratch)
        variance = block.variance[0] if self.integrated_out else np.zeros(out.shape[1])
        logs = out[GEOMETRIC_AVERAGE, : None if GEOMETRIC_VALUE in self.controls else 0]
        _sum_dates(block.source, arrays, self.integrated_out, out[AVERAGE], logs)
        _option_on(out[AVERAGE], variance, self.spot / dates, self.strike, self.sign, out[VALUE])
        if logs.size:
            _geometric_mean(logs, dates)
            _option_on(logs, variance, self.spot, self.strike, self.sign, out[GEOMETRIC_VALUE])


def build(request: Request[Asian]) -> Estimator:
    if request.name == "best" and request.product.dates == 1:
        return build_vanilla(request)
    return AsianEstimator(request)

"""Section 4.4: the realised corridor variance, with the final price as a control.

The paper finds conditioning not applicable, but given the volatility path the returns are independent
normals, so each term has a closed-form mean. The "conditioned" and "best" estimators use it.
"""

import math

from ousv.blocks import Block
from ousv.estimators.contract import Estimator, Request, concentration
from ousv.numerics.elementary import exp
from ousv.numerics.jit import Array, kernel
from ousv.numerics.normal import TINY_VARIANCE, cdf
from ousv.products import CorridorSwap
from ousv.transforms.cumulants import mean_squared_returns

VALUE, FORWARD, MEAN, VARIANCE, ALL_RETURNS, _SPARE = range(6)


@kernel
def _realised(log_prices: Array, low: float, high: float, per_year: float, out: Array) -> None:
    value, total, before = out[VALUE], out[ALL_RETURNS], out[MEAN]
    out.fill(0.0)
    for date in range(len(log_prices)):
        x = log_prices[date]
        for i in range(x.size):
            square = per_year * (x[i] - before[i]) ** 2
            value[i] += square if (low <= before[i]) & (before[i] <= high) else 0.0
            total[i] += square
            before[i] = x[i]


@kernel
def _expected(mean: Array, variance: Array, low: float, high: float, per_year: float, out: Array) -> None:
    value, total, y, v = out[VALUE], out[ALL_RETURNS], out[MEAN], out[VARIANCE]
    inside, inverse_sd = out[_SPARE], out[FORWARD]
    out.fill(0.0)
    inside.fill(1.0 if low <= 0.0 <= high else 0.0)
    for date in range(len(mean)):
        if date and (low > -math.inf or high < math.inf):
            for i in range(y.size):
                inverse_sd[i] = 1.0 / math.sqrt(v[i] + TINY_VARIANCE)
            for i in range(y.size):
                inside[i] = cdf((high - y[i]) * inverse_sd[i])
            for i in range(y.size):
                inside[i] -= cdf((low - y[i]) * inverse_sd[i])
        m, q = mean[date], variance[date]
        for i in range(y.size):
            square = per_year * (m[i] * m[i] + q[i])
            value[i] += square * inside[i]
            total[i] += square
            y[i] += m[i]
            v[i] += q[i]


@kernel
def _forwards(growth: float, out: Array) -> None:
    forward, y, v = out[FORWARD], out[MEAN], out[VARIANCE]
    for i in range(y.size):
        forward[i] = exp(y[i] + 0.5 * v[i] - growth)


class CorridorEstimator(Estimator):
    def __init__(self, request: Request[CorridorSwap]) -> None:
        super().__init__(request)
        model, product = request.model, request.product
        self.low = math.log(product.lower / model.spot) if product.lower / model.spot else -math.inf
        self.high = math.log(product.upper) - math.log(model.spot)
        self.conditioned = request.conditional and request.name in ("best", "conditioned")
        if self.conditioned:
            self.price_draws = 0
        if request.controls and (request.name != "best" or request.light_tails):
            self.controls[FORWARD] = 1.0
        if request.name == "best":
            self.controls[MEAN], variance = request.terminal_means(self.conditioned)
            if self.conditioned:
                self.controls[VARIANCE], self.largest_reduction = variance, 10
            if self._corridor_matters():
                squares = mean_squared_returns(model, product.maturity / product.dates, product.dates)
                self.controls[ALL_RETURNS] = squares / product.maturity
        self.sensitivity *= concentration(product.dates)
        self.unbounded = FORWARD in self.controls
        self.certain = product.dates == 1 and not self.low <= 0 <= self.high

    def _corridor_matters(self) -> bool:
        """If it does not, the plain variance swap is the payoff itself and no control."""
        return self.request.product.dates > 1 and (self.low > -math.inf or self.high < math.inf)

    def sample(self, block: Block, out: Array) -> None:
        maturity = self.request.product.maturity
        if self.conditioned:
            _expected(block.mean, block.variance, self.low, self.high, 1 / maturity, out)
        else:
            _realised(block.log_prices(), self.low, self.high, 1 / maturity, out)
        _forwards(self.request.model.carry * maturity, out)


def build(request: Request[CorridorSwap]) -> Estimator:
    return CorridorEstimator(request)

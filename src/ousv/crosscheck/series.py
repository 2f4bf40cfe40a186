"""A second price for every contract, sharing no numerical code or formula with `ousv.reference`.

Value functions go backward as plain Fourier series on a periodic window, with `hermite_generator` for
volatility. That is slower than the main pricers and less accurate in hard corners, so it returns the best
it reached, with its own error. The repetition of their ideas here is deliberate. Europeans go to
`riccati_ode`.
"""

import math
from typing import Any

import numpy as np

from ousv.crosscheck.hermite_generator import HermiteGenerator, volatility_law
from ousv.crosscheck.riccati_ode import europeans_by_ode
from ousv.errors import AccuracyError
from ousv.model import Model
from ousv.products import Asian, Barrier, CorridorSwap, European, StandardProduct
from ousv.result import Reference

METHOD = "Fourier series of the value function, Hermite-Galerkin matrix exponential in volatility"
MAX_WORK = 2e10
"""Of all levels together. Counted, not timed; a unit is roughly a nanosecond."""
_MAX_MATRIX_ENTRIES = 6e6
_ASIAN_OVERSAMPLING = 6
# A relative error at which agreement would mean nothing.
_USELESS = 1e-3


class _Window:
    """Real functions on [low, high], as the coefficients of exp(i u x) for u >= 0."""

    def __init__(self, low: float, high: float, count: int) -> None:
        self.low, self.high, self.width = low, high, high - low
        self.u = 2 * math.pi / self.width * np.arange(count)
        self.doubling = np.where(self.u > 0, 2, 1)

    def exponential(self, rate: float, low: float, high: float, u: Any = None) -> Any:
        """The coefficients of exp(rate x) on [low, high] and 0 elsewhere."""
        low, high = max(low, self.low), min(high, self.high)
        power = rate - 1j * (self.u if u is None else u)
        if low >= high:
            return 0 * power
        difference = np.exp(power * high) - np.exp(power * low)
        return np.where(power == 0, high - low, difference / np.where(power == 0, 1, power)) / self.width

    def at(self, coefficients: Any, x: float) -> float:
        return float((self.doubling * coefficients * np.exp(1j * self.u * x)).real.sum())


def _apply(matrices: Any, vectors: Any) -> Any:
    return (matrices @ vectors[..., None])[..., 0]


class _Level:
    """One resolution. Each level has a wider window, more frequencies and more polynomials."""

    def __init__(self, model: Model, product: StandardProduct, level: int) -> None:
        self.model, self.maturity, self.dates = model, product.maturity, product.dates
        self.interval = product.maturity / product.dates
        self.widening = 1.1**level
        is_asian = isinstance(product, Asian)
        self.count = round((32 if product.dates == 1 else 64) * 1.5**level)
        self.terms = round((10 if is_asian else 14) * 1.22**level)
        self.entries = self.count * (self.terms**2 + is_asian * _ASIAN_OVERSAMPLING * self.count)
        per_date = self.count * self.terms * (2 * self.terms + 200 + is_asian * self.count)
        self.work = self.count * (1e5 + 8 * self.terms**3) + self.dates * per_date

    def reach(self, time: float, tilt: float) -> float:
        """How far the log price can move in `time`: a rule of thumb, which the levels put to the test."""
        mean, deviation = volatility_law(self.model, self.maturity, tilt)
        volatility = max(abs(mean), abs(self.model.sigma0), 1e-6) + 2 * deviation
        spread = volatility * math.sqrt(time)
        return self.widening * spread * (5.5 + spread / 2) + abs(self.model.carry) * time

    def knock_out(self, option: Barrier, alive: tuple[float, float], dates: int) -> float:
        """Pays if the log return is within `alive` on every date. A call is valued in shares."""
        model, call, interval = self.model, option.right == "call", self.maturity / dates
        tilt = float(call)
        far = self.reach(self.maturity, tilt)
        margin = min(far, 1.5 * self.reach(interval, tilt)) if dates > 1 else 0
        low, high = max(alive[0], -far), min(alive[1], far)
        window = _Window(
            max(min(low, 0) - (margin or far), -far - margin),
            min(max(high, 0) + (margin or far), far + margin),
            self.count,
        )
        generator = HermiteGenerator(model, self.maturity, tilt, self.terms)
        matrices = generator.transitions(tilt + 1j * window.u, interval)

        k = math.log(option.strike) - math.log(model.spot)
        paying = (max(low, k), high) if call else (low, min(high, k))
        level, slope = (model.spot, option.strike) if call else (option.strike, model.spot)
        payoff = level * window.exponential(0, *paying) - slope * window.exponential(-option.sign, *paying)
        value = _apply(matrices, payoff[:, None] * generator.one)
        # On twice the frequencies, a product of samples is the exact product with the indicator.
        size = 4 * self.count
        indicator = window.exponential(0, low, high, window.u[1] * np.arange(2 * self.count))
        samples = size * np.fft.irfft(indicator, size)[:, None]
        for _ in range(dates - 1):
            value = np.fft.rfft(samples * np.fft.irfft(value, size, axis=0), axis=0)[: self.count]
            value = _apply(matrices, value)
        return math.exp(-model.rate * self.maturity) * window.at(value @ generator.at_sigma0, 0)

    def barrier(self, option: Barrier) -> float:
        b = math.log(option.barrier) - math.log(self.model.spot)
        out = self.knock_out(
            option, (b, math.inf) if option.direction == "down" else (-math.inf, b), self.dates
        )
        return out if option.knock == "out" else self.knock_out(option, (-math.inf, math.inf), 1) - out

    def asian(self, option: Asian) -> float:
        """g(y) = E[(1 - exp(-y) * the sum of the coming prices over today's)^+] obeys

        g_before(y) = E[(1 - exp(R - y))^+ g_after(log(exp(y - R) - 1))].
        """
        model = self.model
        start = math.log(self.dates * option.strike) - math.log(model.spot)
        margin = 1.5 * self.reach(self.interval, 0)
        window = _Window(
            min(start, 0) - 2 * margin, max(start, 0) + self.reach(self.maturity, 0) + margin, self.count
        )
        generator = HermiteGenerator(model, self.maturity, 0, self.terms)
        smoothing = np.exp(-32 * (window.u / window.u[-1]) ** 20)
        matrices = generator.transitions(-1j * window.u, self.interval)
        matrices *= smoothing[:, None, None]

        size = _ASIAN_OVERSAMPLING * self.count
        y = window.width / size * np.arange(size)
        rows = np.flatnonzero((y > math.log1p(math.exp(-margin))) & (y < window.high))
        share = -np.expm1(-y[rows])
        waves = np.outer(y[rows] + np.log(share), -1j * window.u)
        np.exp(waves, out=waves)
        waves *= share[:, None] * window.doubling

        last = window.exponential(0, 0, math.inf) - window.exponential(-1, 0, math.inf)
        value, samples = _apply(matrices, last[:, None] * generator.one), np.zeros((size, self.terms))
        for _ in range(self.dates - 1):
            samples[rows] = waves.view(float) @ np.ascontiguousarray(value.T).view(float).T
            value = _apply(matrices, np.fft.rfft(samples, axis=0)[: self.count] / size)
        put = option.strike * window.at(value @ generator.at_sigma0, start)
        forward = model.spot * np.exp(model.carry * self.interval * np.arange(1, self.dates + 1)).mean()
        return math.exp(-model.rate * self.maturity) * (
            put + (option.right == "call") * (forward - option.strike)
        )

    def corridor(self, swap: CorridorSwap) -> float:
        spot, log_spot, far = self.model.spot, math.log(self.model.spot), self.reach(self.maturity, 0)
        window = _Window(-far, far, self.count)
        generator = HermiteGenerator(self.model, self.maturity, 0, self.terms)
        matrices = generator.transitions(1j * window.u, self.interval)
        squared = generator.squared_return(self.interval)
        low = math.log(swap.lower) - log_spot if swap.lower else -math.inf
        payment = window.exponential(0, low, math.log(swap.upper) - log_spot)[:, None] * squared
        later = np.zeros_like(payment)
        for _ in range(self.dates - 1):
            later = _apply(matrices, later + payment)
        first = (swap.lower <= spot <= swap.upper) * squared @ generator.at_sigma0
        return (first + window.at(later @ generator.at_sigma0, 0)) / self.maturity

    def value(self, product: Asian | Barrier | CorridorSwap) -> float:
        if isinstance(product, Barrier):
            return self.barrier(product)
        return self.asian(product) if isinstance(product, Asian) else self.corridor(product)


def cross_check(model: Model, product: StandardProduct, tolerance: float) -> Reference:
    """Aims for `tolerance`; `.error` says what was reached."""
    if isinstance(product, European):
        return europeans_by_ode(model, [product], tolerance)[0]
    passes: list[dict[str, Any]] = []
    best, work, is_swap = None, 0.0, isinstance(product, CorridorSwap)
    while best is None or best.error > tolerance:
        level = _Level(model, product, len(passes))
        work += level.work
        if work > MAX_WORK or level.entries > _MAX_MATRIX_ENTRIES:
            break
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                value = float(level.value(product))
        except (FloatingPointError, OverflowError):
            break
        passes.append({"frequencies": level.count, "nodes": level.terms, "value": value})
        if len(passes) < 4 or not math.isfinite(value):
            continue
        size = abs(value) if isinstance(product, CorridorSwap) else max(model.spot, product.strike, value)
        rounding = 1e-15 * size * (50 + 4 * product.dates)
        before, earlier = passes[-2]["value"], passes[-3]["value"]
        change = max(3 * abs(value - before), abs(before - earlier) / 2)
        if best is None or change + rounding < best.error or abs(value - best.value) > best.error:
            settings = {"frequencies": level.count, "nodes": level.terms, "passes": passes}
            best = Reference(value, change + rounding, METHOD, settings)
        if change < rounding:
            break
    if best is None or best.error > _USELESS * (abs(best.value) if is_swap else model.spot) + tolerance:
        raise AccuracyError("the cross-check did not settle within its caps on work and memory")
    return best

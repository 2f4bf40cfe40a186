"""A second price for most contracts, sharing no numerical code or formula with `ousv.reference`.

Value functions go backward as plain Fourier series on a periodic window, with `hermite_generator` for
volatility. That is slower than the main pricers and less accurate in hard corners, so it returns the best
it reached, with its own error. The repetition of their ideas here is deliberate. Europeans go to
`riccati_ode`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import TypeGuard, get_args

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.crosscheck.contract import Contract, Interval, Schedule, discount, log_forward, schedule_of
from ousv.crosscheck.hermite_generator import HermiteGenerator, volatility_law
from ousv.crosscheck.riccati_ode import europeans_by_ode
from ousv.numerics.arrays import Array, ComplexArray
from ousv.products import Asian, Barrier, CorridorSwap, Digital, European, ForwardStart, Product

METHOD = "Fourier series of the value function, Hermite-Galerkin matrix exponential in volatility"
MAX_WORK = 2e10
"""Of all levels together. Counted, not timed; a unit is roughly a nanosecond."""
_MAX_MATRIX_ENTRIES = 6e6
_ASIAN_OVERSAMPLING = 6
# The error is these multiples of the last two changes, whichever is larger. An Asian's filtered series may
# pause for three levels; in 240 random contracts it was then wrong by up to 3.1 times the larger change.
_SAFETY, _ASIAN_SAFETY = (3, 0.5), (5, 5)
# A relative error at which agreement would mean nothing.
_USELESS = 1e-3


class _Window:
    """Real functions on [low, high], as the coefficients of exp(i u x) for u >= 0."""

    def __init__(self, low: float, high: float, count: int) -> None:
        self.low, self.high, self.width = low, high, high - low
        self.u = 2 * math.pi / self.width * np.arange(count, dtype=np.float64)
        self.doubling = np.where(self.u > 0, 2, 1)

    def exponential(self, rate: float, low: float, high: float, u: Array | None = None) -> ComplexArray:
        """The coefficients of exp(rate x) on [low, high] and 0 elsewhere."""
        low, high = max(low, self.low), min(high, self.high)
        power = np.asarray(rate - 1j * (self.u if u is None else u), complex)
        if low >= high:
            return 0 * power
        difference = np.exp(power * high) - np.exp(power * low)
        integral = np.where(power == 0, high - low, difference / np.where(power == 0, 1, power))
        return integral / complex(self.width)

    def confined(self, value: ComplexArray, low: float, high: float) -> ComplexArray:
        """On twice the frequencies, a product of samples is the exact product with the indicator."""
        count = len(self.u)
        indicator = np.fft.irfft(self.exponential(0, low, high, self.u[1] * np.arange(2 * count)), 4 * count)
        samples = 4 * count * indicator[:, None] * np.fft.irfft(value, 4 * count, axis=0)
        return np.fft.rfft(samples, axis=0)[:count]

    def at(self, coefficients: ComplexArray, x: float) -> float:
        return float((self.doubling * coefficients * np.exp(1j * self.u * x)).real.sum())


class _Transitions:
    """Takes the coefficients of exp(z x), each a function of volatility, back over an interval."""

    def __init__(self, generator: HermiteGenerator, z: ComplexArray, recurring: set[float]) -> None:
        self.generator, self.z, self.recurring = generator, z, recurring
        self.kept: dict[float, ComplexArray] = {}

    def back(self, interval: Interval, value: ComplexArray) -> ComplexArray:
        matrices = self.kept.get(interval.length)
        if matrices is None:
            matrices = self.generator.transitions(self.z, interval.length)
            if interval.length in self.recurring:
                self.kept[interval.length] = matrices
        return np.exp(self.z * interval.drift)[:, None] * (matrices @ value[..., None])[..., 0]


class _Level:
    """One resolution. Each level has a wider window, more frequencies and more polynomials."""

    def __init__(self, model: Model, schedule: Schedule, product: Contract, level: int) -> None:
        average = product.average if isinstance(product, Asian) else None
        is_asian = self.is_filtered = average == "arithmetic"
        self.model, self.schedule, self.intervals = model, schedule, schedule.intervals
        uses = Counter(interval.length for interval in self.intervals)
        self.recurring = {length for length, count in uses.items() if count > 1}
        self.horizon = sum(interval.length for interval in self.intervals)
        self.widening = 1.1**level
        self.count = round((32 if len(self.intervals) == 1 else 64) * 1.5**level)
        self.terms = round((10 if is_asian else 14) * 1.22**level)
        held = min(len(self.recurring) + 1, len(uses))
        self.entries = self.count * (held * self.terms**2 + is_asian * _ASIAN_OVERSAMPLING * self.count)
        per_date = self.count * self.terms * (2 * self.terms + 200 + is_asian * self.count)
        exponentials = len(self.intervals) if average == "geometric" else len(uses)
        self.work = exponentials * self.count * (1e5 + 8 * self.terms**3) + len(self.intervals) * per_date

    def reach(self, time: float, drifts: Array, tilt: float) -> float:
        """How far the log price can move in `time`: a rule of thumb, which the levels put to the test."""
        mean, deviation = volatility_law(self.model, self.horizon, tilt)
        volatility = max(abs(mean), abs(self.model.sigma0), 1e-6) + 2 * deviation
        spread = volatility * math.sqrt(time)
        return self.widening * spread * (5.5 + spread / 2) + float(np.abs(drifts).max())

    def far_and_margin(self, intervals: list[Interval], tilt: float) -> tuple[float, float]:
        """The reach of all the intervals together, and generously that of any one."""
        lengths, drifts = np.transpose(intervals)
        return self.reach(self.horizon, drifts.cumsum(), tilt), 1.5 * self.reach(lengths.max(), drifts, tilt)

    def transitions(self, u: Array, tilt: float = 0) -> _Transitions:
        generator = HermiteGenerator(self.model, self.horizon, tilt, self.terms)
        return _Transitions(generator, tilt + 1j * u.astype(complex), self.recurring)

    def knock_out(
        self, option: Barrier, alive: tuple[float, float], intervals: list[Interval], at_maturity: bool
    ) -> float:
        """Pays if the log return is within `alive` between the intervals, and perhaps `at_maturity` too.

        A call is valued in shares.
        """
        model = self.model
        call = option.right == "call"
        tilt = float(call)
        far, margin = self.far_and_margin(intervals, tilt)
        low, high = max(alive[0], -far), min(alive[1], far)
        if len(intervals) == 1:
            window = _Window(-far, far, self.count)
        else:
            margin = min(far, margin)
            window = _Window(min(low, 0) - margin, max(high, 0) + margin, self.count)
        transitions = self.transitions(window.u, tilt)

        k = math.log(option.strike) - math.log(model.spot)
        least, most = (low, high) if at_maturity else (-far, far)
        paying = (max(least, k), most) if call else (least, min(most, k))
        level, slope = (model.spot, option.strike) if call else (option.strike, model.spot)
        payoff = level * window.exponential(0, *paying) - slope * window.exponential(-option.sign, *paying)
        value = transitions.back(intervals[-1], payoff[:, None] * transitions.generator.one)
        for interval in reversed(intervals[:-1]):
            value = transitions.back(interval, window.confined(value, low, high))
        return discount(model, option.maturity) * window.at(value @ transitions.generator.at_sigma0, 0)

    def rebate(self, option: Barrier, alive: tuple[float, float]) -> float:
        """Per unit. Each date that is survived trades the payment for a hit then for the next one."""
        dates = self.schedule.later.tolist()
        paid = [discount(self.model, time) * (option.knock == "out") for time in dates]
        paid.append(discount(self.model, option.maturity) * (option.knock == "in"))
        far, margin = self.far_and_margin(self.intervals, 0)
        low, high = max(alive[0], -far), min(alive[1], far)
        window = _Window(min(low, 0) - margin, max(high, 0) + margin, self.count)
        transitions = self.transitions(window.u)
        value = np.zeros((self.count, self.terms), complex)
        for date in reversed(range(len(dates))):
            value[0] += (paid[date + 1] - paid[date]) * transitions.generator.one
            value = transitions.back(self.intervals[date], window.confined(value, low, high))
        return paid[0] + window.at(value @ transitions.generator.at_sigma0, 0)

    def log_returns(self, lower: float, upper: float) -> tuple[float, float]:
        log_spot = math.log(self.model.spot)
        return math.log(lower) - log_spot if lower else -math.inf, math.log(upper) - log_spot

    def barrier(self, option: Barrier) -> float:
        if isinstance(option.barrier, Sequence):
            lower, upper = option.barrier
        else:
            lower, upper = (option.barrier, math.inf) if option.direction == "down" else (0, option.barrier)
        if option.hit or (self.schedule.today and not lower < self.model.spot < upper):
            out = 0.0
            rebate = option.rebate * (option.knock == "out" and not option.hit)
        else:
            at_maturity = len(self.schedule.later) == len(self.intervals)
            out = self.knock_out(option, self.log_returns(lower, upper), self.intervals, at_maturity)
            rebate = option.rebate and option.rebate * self.rebate(option, self.log_returns(lower, upper))
        if option.knock == "out":
            return out + rebate
        whole_life = [Interval(option.maturity, float(log_forward(self.model, option.maturity)))]
        return self.knock_out(option, (-math.inf, math.inf), whole_life, False) - out + rebate

    def split_at(self, level: float, weights: Array, tilts: Array, above: bool) -> tuple[float, float]:
        """E[N] and E[N exp(X)] on one side of X = level, where X and log N weigh the log returns so."""
        far, _ = self.far_and_margin(self.intervals, 0)
        window = _Window(-far, far, self.count)
        generator = HermiteGenerator(self.model, self.horizon, 0, self.terms)
        z = np.append(1j * window.u, 1)
        value = np.tile(generator.one + 0j, (self.count + 1, 1))
        for interval, weight, tilt in reversed(list(zip(self.intervals, weights, tilts, strict=True))):
            value = _Transitions(generator, tilt + weight * z, set()).back(interval, value)
        moments = value @ generator.at_sigma0
        cash, asset = (window.at(window.exponential(rate, -far, level) * moments[:-1], 0) for rate in (0, 1))
        return (moments[0].real - cash, moments[-1].real - asset) if above else (cash, asset)

    def digital(self, option: Digital) -> float:
        level = math.log(option.strike) - math.log(self.model.spot)
        cash, asset = self.split_at(level, np.ones(1), np.zeros(1), option.right == "call")
        paid = cash if option.pays == "cash" else self.model.spot * asset
        return discount(self.model, option.maturity) * paid

    def forward_start(self, option: ForwardStart) -> float:
        last = np.eye(len(self.intervals))[-1]
        call = option.right == "call"
        cash, asset = self.split_at(math.log(option.moneyness), last, 1 - last, call)
        gain = self.model.spot * (asset - option.moneyness * cash)
        return discount(self.model, option.maturity) * (gain if call else -gain)

    def geometric(self, option: Asian) -> float:
        model = self.model
        today, later, _ = self.schedule
        logs = np.log([*option.past, *[model.spot] * (today + len(later))])
        weights = np.arange(len(later), 0, -1) / len(logs)
        unmoved = math.exp(logs.mean())
        cash = asset = float(option.sign * (unmoved - option.strike) > 0)
        if len(later):
            level = math.log(option.strike / unmoved)
            cash, asset = self.split_at(level, weights, 0 * weights, option.sign > 0)
        return discount(model, option.maturity) * option.sign * (unmoved * asset - option.strike * cash)

    def shortfall(self, start: float) -> float:
        """g(start), where g(y) = E[(1 - exp(-y) * the sum of the coming prices over today's)^+] obeys

        g_before(y) = E[(1 - exp(R - y))^+ g_after(log(exp(y - R) - 1))].
        """
        far, margin = self.far_and_margin(self.intervals, 0)
        window = _Window(min(start, 0) - 2 * margin, max(start, 0) + far + margin, self.count)
        transitions = self.transitions(-window.u)
        smoothing = np.exp(-32 * (window.u / window.u[-1]) ** 20)[:, None]

        size = _ASIAN_OVERSAMPLING * self.count
        y = window.width / size * np.arange(size)
        rows = np.flatnonzero((y > math.log1p(math.exp(-margin))) & (y < window.high))
        share = -np.expm1(-y[rows])
        waves = np.outer(y[rows] + np.log(share), -1j * window.u)
        np.exp(waves, out=waves)
        waves *= share[:, None] * window.doubling

        last = window.exponential(0, 0, math.inf) - window.exponential(-1, 0, math.inf)
        value = smoothing * transitions.back(self.intervals[-1], last[:, None] * transitions.generator.one)
        samples = np.zeros((size, self.terms))
        for interval in reversed(self.intervals[:-1]):
            samples[rows] = waves.view(float) @ np.ascontiguousarray(value.T).view(float).T
            value = smoothing * transitions.back(interval, np.fft.rfft(samples, axis=0)[: self.count] / size)
        return window.at(value @ transitions.generator.at_sigma0, start)

    def asian(self, option: Asian) -> float:
        """The put pays what the coming fixings leave unmet of the total that the strike stands for."""
        model = self.model
        today, later, _ = self.schedule
        known = [*option.past, *[model.spot] * today]
        fixings = len(known) + len(later)
        unmet = fixings * option.strike - math.fsum(known)
        payout = max(unmet, 0)
        if payout and len(later):
            payout *= self.shortfall(math.log(unmet) - math.log(model.spot))
        if option.right == "call":
            payout += model.spot * np.exp(log_forward(model, later)).sum() - unmet
        return discount(model, option.maturity) * payout / fixings

    def corridor(self, swap: CorridorSwap) -> float:
        far, _ = self.far_and_margin(self.intervals, 0)
        window = _Window(-far, far, self.count)
        transitions = self.transitions(window.u)
        generator = transitions.generator
        return_moments = cache(generator.return_moments)

        def squared_return(interval: Interval) -> Array:
            mean, square = return_moments(interval.length)
            return square + interval.drift * (2 * mean + interval.drift * generator.one)

        inside = window.exponential(0, *self.log_returns(swap.lower, swap.upper))[:, None]
        later = np.zeros((self.count, self.terms), complex)
        for paying, before in pairwise(reversed(self.intervals)):
            later = transitions.back(before, later + inside * squared_return(paying))
        first = (swap.lower <= self.model.spot <= swap.upper) * squared_return(self.intervals[0])
        return (first @ generator.at_sigma0 + window.at(later @ generator.at_sigma0, 0)) / swap.maturity

    def value(self, product: Contract) -> float:
        match product:
            case Barrier():
                return self.barrier(product)
            case Asian():
                return self.asian(product) if self.is_filtered else self.geometric(product)
            case Digital():
                return self.digital(product)
            case ForwardStart():
                return self.forward_start(product)
        return self.corridor(product)


def _is_known(product: Product) -> TypeGuard[Contract]:
    """A subclass may pay something else."""
    return type(product) in get_args(Contract)


def cross_check(model: Model, product: Product, tolerance: float) -> Reference:
    """Aims for `tolerance`; `.error` says what was reached."""
    if type(product) is European:
        return europeans_by_ode(model, [product], tolerance)[0]
    if not _is_known(product):
        raise AccuracyError(f"the second method does not price a {type(product).__name__}")
    schedule = schedule_of(model, product)
    passes: list[dict[str, float]] = []
    is_swap = isinstance(product, CorridorSwap)
    scale = product.scale(model)
    best = None
    work = 0.0
    while best is None or best.error > tolerance:
        level = _Level(model, schedule, product, len(passes))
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
        size = abs(value) if is_swap else max(product.typical_payoff(model, 1.0), scale, value)
        rounding = 1e-15 * size * (50 + 4 * len(schedule.intervals))
        before, earlier = passes[-2]["value"], passes[-3]["value"]
        last, previous = _ASIAN_SAFETY if level.is_filtered else _SAFETY
        change = max(last * abs(value - before), previous * abs(before - earlier))
        if best is None or change + rounding < best.error or abs(value - best.value) > best.error:
            settings = {"frequencies": level.count, "nodes": level.terms, "passes": passes}
            best = Reference(value, change + rounding, METHOD, settings)
        if change < rounding:
            break
    if best is None or best.error > _USELESS * (abs(best.value) if is_swap else scale) + tolerance:
        raise AccuracyError("the cross-check did not settle within its caps on work and memory")
    return best

"""Interest rates and dividend yields that change with maturity."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, TypeVar

from ousv.core import checks, limits
from ousv.core.loading import importing

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

Times = TypeVar("Times", float, "NDArray[float64]")


@dataclass(frozen=True, kw_only=True)
class Curve:
    """Continuously compounded zero rates, at increasing times in years.

    The forward rate is flat up to the first time and between neighbours; the last one carries on beyond.
    """

    times: Sequence[float]
    rates: Sequence[float]

    def __post_init__(self) -> None:
        times = checks.increasing("times", self.times, 0, limits.MATURITY, limits.CURVE_POINTS)
        rates = checks.reals("rates", self.rates, -limits.RATE, limits.RATE, limits.CURVE_POINTS)
        if not times or len(times) != len(rates):
            raise ValueError(
                f"a curve needs a rate for each time, and one at least; got {len(times)} times "
                f"and {len(rates)} rates"
            )
        if times[0] == 0:
            raise ValueError("times[0] must be positive, got 0: a zero rate has no meaning at time 0")
        for index in range(1, len(times)):
            if abs(forward := _forward(times, rates, index)) > limits.RATE:
                raise ValueError(
                    f"rates[{index}] = {rates[index]:g} implies a forward rate of {forward:g} from time "
                    f"{times[index - 1]:g} to {times[index]:g}; it must be between "
                    f"{-limits.RATE:g} and {limits.RATE:g}"
                )
        checks.store(self, times=times, rates=rates)


Rate = float | Curve


def _forward(times: Sequence[float], rates: Sequence[float], index: int) -> float:
    """On the segment that ends at `index`. In this form, equal rates give that rate exactly."""
    start = times[index - 1]
    return rates[index] + (rates[index] - rates[index - 1]) * start / (times[index] - start)


def interpolate(times: Sequence[float], rates: Sequence[float], time: float) -> float:
    """The zero rate at one time, in the arithmetic of the arguments."""
    index = min(bisect_left(times, time), len(times) - 1)
    if index == 0:
        return rates[0]
    return rates[index] + (_forward(times, rates, index) - rates[index]) * (time - times[index]) / time


def zero_rate(rate: Rate, time: Times) -> Times | float:
    """At one time or an array of them."""
    if not isinstance(rate, Curve):
        return rate
    if isinstance(time, int | float):
        return interpolate(rate.times, rate.rates, time)
    with importing():
        import numpy as np
    at_each = np.vectorize(lambda one: interpolate(rate.times, rate.rates, one), otypes=[float])
    return at_each(time)


def shifted(rate: Rate, shift: float) -> Rate:
    """Every zero rate moved by `shift`."""
    if isinstance(rate, Curve):
        return Curve(times=rate.times, rates=[each + shift for each in rate.rates])
    return rate + shift


def checked_rate(name: str, rate: object) -> Rate:
    if isinstance(rate, Curve):
        return rate
    if not isinstance(rate, Real):
        raise TypeError(f"{name} must be a number or an ousv.Curve, got {rate!r}")
    return checks.real(name, rate, -limits.RATE, limits.RATE)

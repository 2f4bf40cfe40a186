"""European options to any number of digits: the integral and quadrature of `european`, in mpmath.

Inputs are read as the decimals they print as, so rate=0.09531 means exactly that.
"""

import math
from collections.abc import Callable
from functools import lru_cache

from mpmath import MPContext, mpc, mpf
from numpy.polynomial import legendre

from ousv.core.curve import Curve, interpolate
from ousv.core.errors import AccuracyError
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.products import European

METHOD = "Lewis's Fourier integral in mpmath, adaptive Filon quadrature"
MAX_LEADING_ZEROS = 40
"""A value further below the spot and strike than this is given to the same absolute error."""
_MAX_NODES = 40_000
_GUARD_DIGITS = 20


class _Precise(mpf):
    """An mpf that keeps its digits when pickled or copied. A plain one is rounded to the global precision."""

    def __reduce__(self) -> tuple[object, ...]:
        return _precise, (self._mpf_,)


def _precise(parts: tuple[int, ...]) -> _Precise:
    number = object.__new__(_Precise)
    number._mpf_ = parts
    return number


def _context(digits: int) -> MPContext:
    """A private context: mpmath's global precision belongs to the user, and to every other thread."""
    context = MPContext()
    context.dps = digits
    return context


@lru_cache(maxsize=4)
def _gauss_rule(degree: int, digits: int) -> tuple[list[mpf], list[list[mpf]]]:
    """The positive nodes, and for each n the weights there that give the coefficient of P_n."""
    mp = _context(digits)
    nodes, columns = [], []
    for guess in legendre.leggauss(degree)[0][degree // 2 :]:
        x = mp.mpf(float(guess))
        for _ in range(2 + math.ceil(math.log2(digits / 13))):
            P = [mp.one, x]
            for n in range(1, degree):
                P.append(((2 * n + 1) * x * P[n] - n * P[n - 1]) / (n + 1))
            slope = degree * (x * P[-1] - P[-2]) / (x * x - 1)
            x -= P[-1] / slope
        nodes.append(x)
        columns.append([(2 * n + 1) * P[n] / ((1 - x * x) * slope**2) for n in range(degree)])
    return nodes, [list(row) for row in zip(*columns, strict=True)]


def _decimal(mp: MPContext, number: float) -> mpf:
    """The number as it was typed, not its float."""
    return mp.mpf(repr(number))


def _zero_rates(mp: MPContext, model: Model, maturity: mpf) -> list[mpf]:
    """Of the rate and the dividend."""
    return [
        interpolate([_decimal(mp, t) for t in rate.times], [_decimal(mp, r) for r in rate.rates], maturity)
        if isinstance(rate, Curve)
        else _decimal(mp, rate)
        for rate in (model.rate, model.dividend)
    ]


def _exponent(mp: MPContext, model: Model, product: European) -> Callable[[mpf], mpc]:
    """u -> log[(S / K)^(iu) M(1/2 + iu)], by the formulas of `transforms.riccati`."""
    v, theta, kappa, xi, rho = (
        _decimal(mp, number) for number in (model.sigma0, model.theta, model.kappa, model.xi, model.rho)
    )
    spot, strike, T = (_decimal(mp, number) for number in (model.spot, product.strike, product.maturity))
    rate, dividend = _zero_rates(mp, model, T)
    pull, moneyness = kappa * theta, mp.log(spot / strike)

    def exponent(u: mpf) -> mpc:
        z, a = mp.mpc(0.5, u), -(u * u + 0.25) / 2
        drift = z * (rate - dividend) * T + mp.mpc(0, u * moneyness)
        k = kappa - rho * xi * z
        d = mp.sqrt(kappa**2 + z * xi * (xi - 2 * kappa * rho - (1 - rho**2) * xi * z))
        if not d:
            return drift + a * v * v * T
        # Extra bits stand in for the series that float64 needs when d T is small.
        with mp.extraprec(4 * max(0, -mp.mag(d * T))):
            decay = mp.exp(-d * T)
            cosh, sinh, versine = (1 + decay**2) / 2, (1 - decay**2) / (2 * d), ((1 - decay) / d) ** 2 / 2
            J = cosh + k * sinh
            from_pull = pull**2 * (T * J - sinh - 2 * k * versine) / d**2
            quadratic = a * (from_pull + 2 * pull * versine * v + sinh * v * v) / J
            return drift + ((k - d) * T - mp.log(J)) / 2 + quadratic

    return exponent


def _panel(
    mp: MPContext, exponent: Callable[[mpf], mpc], low: mpf, high: mpf, degree: int
) -> tuple[mpf, mpf]:
    """The integral over one panel, and its error."""
    nodes, rows = _gauss_rule(degree, mp.dps)
    middle, half = (low + high) / 2, (high - low) / 2
    omega = (exponent(high) - exponent(low)).imag / 2 or mp.eps

    def slow_part(t: mpf) -> mpc:
        u = middle + half * t
        return mp.exp(exponent(u) - mp.mpc(0, omega) * t) / (u * u + 0.25)

    pairs = [(slow_part(t), slow_part(-t)) for t in map(mp.mpf, nodes)]
    by_parity = [right + left for right, left in pairs], [right - left for right, left in pairs]
    coefficients = [mp.fdot(row, by_parity[n % 2]) for n, row in enumerate(rows)]

    size, turn = abs(omega), mp.mpc(0, mp.sign(omega))
    above, bessel = (mp.sqrt(mp.pi / (2 * size)) * mp.besselj(n + 0.5, size) for n in (degree, degree - 1))
    total = mp.zero
    for n in range(degree - 1, -1, -1):
        total = total * turn + coefficients[n] * bessel
        above, bessel = bessel, (2 * n + 1) / size * bessel - above
    return 2 * half * total.real, 2 * half * sum(abs(c) for c in coefficients[-3:])


def _value(model: Model, product: European, places: int) -> tuple[mpf, mpf, dict[str, float]]:
    """With the integral, which is at most pi, good to `places` decimal places."""
    mp = _context(places + _GUARD_DIGITS)
    exponent, degree = _exponent(mp, model, product), 2 * math.ceil(0.75 * places + 4)
    allowance = mp.exp(exponent(mp.zero).real) / mp.mpf(10) ** (places + 2)
    total, error, nodes = mp.zero, mp.zero, 0
    edge, waiting = mp.mpf(0.5), [(mp.zero, mp.mpf(0.5))]
    while waiting:
        if (nodes := nodes + degree) > _MAX_NODES:
            raise AccuracyError(
                f"the integrand decays too slowly for that many digits within {_MAX_NODES:,} nodes: "
                "ask for fewer, or for a tolerance"
            )
        low, high = waiting.pop()
        part, part_error = _panel(mp, exponent, low, high, degree)
        if part_error > allowance:
            waiting += [(low, (low + high) / 2), ((low + high) / 2, high)]
            continue
        total, error = total + part, error + part_error
        if not waiting and (tail := mp.exp(exponent(edge).real) / edge) > allowance:
            edge, waiting = 2 * edge, [(edge, 2 * edge)]

    spot, strike, T = (_decimal(mp, number) for number in (model.spot, product.strike, product.maturity))
    rate, dividend = _zero_rates(mp, model, T)
    weight = mp.sqrt(spot * strike) * mp.exp(-rate * T) / mp.pi
    ceiling = spot * mp.exp(-dividend * T) if product.right == "call" else strike * mp.exp(-rate * T)
    settings = {"working_digits": mp.dps, "nodes": nodes, "cutoff": float(edge)}
    error = weight * (error + tail + allowance) + ceiling * mp.eps * 1000
    return max(ceiling - weight * total, mp.zero), error, settings


def european_digits(model: Model, product: European, digits: int) -> Reference:
    """To `digits` significant digits, as an `mpmath.mpf` that keeps them whatever `mpmath.mp.dps` is."""
    places, most = digits + 3, digits + 3 + MAX_LEADING_ZEROS
    while True:
        value, error, settings = _value(model, product, places)
        if error * 10**digits <= value / 2:
            return Reference(_precise(value._mpf_), float(error), METHOD, {"digits": digits, **settings})
        if places == most:
            raise AccuracyError(
                f"the value is too near zero for {digits} significant digits: it is below "
                f"{float(value + error):.0e}; ask for a tolerance instead",
                value=float(value),
                error=float(error),
            )
        missing = math.log10(error * 10**digits / value) if value > error else MAX_LEADING_ZEROS
        places = min(places + math.ceil(missing) + 2, most)

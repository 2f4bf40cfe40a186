"""The model's transform in closed form (section 2.3), with no division by xi or kappa.

With a = z (z - 1) / 2 and k = kappa - rho xi z, the exponent A + B v + C v^2 of E[exp(z R) | v],
for the log return R net of carry, solves

    C' = a - 2 k C + 2 xi^2 C^2,   B' = 2 kappa theta C - (k - 2 xi^2 C) B,
    A' = kappa theta B + xi^2 (B^2 / 2 + C).

Every solution is a ratio over J = cosh(d t) + k sinh(d t) / d, where d is the paper's d(z). Numerators
and J are scaled by exp(-d t), so that nothing overflows and the logarithm stays on its principal branch.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from ousv.core.model import Model
from ousv.numerics.arrays import Array, ComplexArray, Numbers
from ousv.transforms.bridge import transition
from ousv.transforms.law import StepLaw, log1p

Order = TypeVar("Order", float, ComplexArray)

# Taylor coefficients in x^2 of (x cosh x - sinh x) / x^3 and (x sinh x - 2 cosh x + 2) / x^4, for |x| < 1.
_SERIES = np.array([[2 * n / math.factorial(2 * n + more) for more in (1, 2)] for n in range(10, 0, -1)])
# E[S^4] / E[S^2]^2 past which a few paths would decide a regression on the price.
_LARGEST_KURTOSIS = 1000.0


def _d_squared(model: Model, z: Order) -> Order:
    kappa, xi, rho = model.kappa, model.xi, model.rho
    return kappa**2 + z * (xi * (xi - 2 * kappa * rho) - (1 - rho) * (1 + rho) * xi**2 * z)


def _hyperbolic(x: ComplexArray, kt: ComplexArray) -> tuple[ComplexArray, ...]:
    """exp(-x) times each of: 1; sinh(x) / x; 2 (cosh(x) - 1) / x^2; the first `_SERIES` + kt the second."""
    decay, x2 = np.exp(-x), x * x
    phi = (1 - decay) / x
    cosh = 0.5 + 0.5 * decay * decay
    sinh, versine = np.asarray(0.5 * phi * (1 + decay)), np.asarray(phi * phi)
    bracket = np.asarray((cosh - sinh + kt * (sinh - versine)) / x2)
    if np.count_nonzero(near := abs(x) < 1):
        x2 = x2[near]
        odd, even = (np.vander(x2, len(_SERIES)) @ _SERIES).T * decay[near]
        bracket[near] = odd + kt[near] * even
        sinh[near] = near_sinh = cosh[near] - x2 * odd
        versine[near] = near_sinh - x2 * even
    return decay, sinh, versine, bracket


class _Solution(NamedTuple):
    A: ComplexArray  # less its term -log(J) / 2
    B: ComplexArray
    C: ComplexArray
    J: ComplexArray
    excess: ComplexArray  # J - 1 where J is formed so, and otherwise NaN
    decay: ComplexArray
    sinh: ComplexArray  # sinh(d t) / d, scaled
    versine: ComplexArray  # 2 (cosh(d t) - 1) / d^2, scaled
    k: ComplexArray


def _solve(model: Model, z: np.ndarray, time: Numbers) -> _Solution:
    """A strip of Europeans spends much of its time here, so a branch that no z takes is skipped."""
    pull, square = model.kappa * model.theta, time * time
    a = 0.5 * z * (z - 1)
    k: np.ndarray = model.kappa - model.rho * model.xi * z
    d = np.sqrt(_d_squared(model, z))
    decay, sinh, versine, bracket = _hyperbolic(d * time, k * time)
    sinh, versine = sinh * time, versine * square

    # (k + d) (k - d) = 2 a xi^2 gives the smaller factor without cancellation.
    total, difference = k + d, k - d
    any_opposed = np.count_nonzero(opposed := abs(total) < abs(difference))
    larger = np.where(opposed, difference, total) if any_opposed else total
    gap = 2 * model.xi**2 * a / (larger + 1e-300)  # 0 where both factors vanish
    J = 1 + (excess := gap * sinh)
    if any_opposed:
        J, gap = np.where(opposed, decay**2 + excess, J), np.where(opposed, difference, gap)
        excess = np.where(opposed, np.nan, excess)

    a_over_J = a / J
    A = (0.5 * gap + pull**2 * square * bracket * a_over_J) * time
    if np.count_nonzero(trivial := a == 0):
        A, a_over_J, excess = (np.where(trivial, 0, part) for part in (A, a_over_J, excess))
    return _Solution(A, pull * versine * a_over_J, sinh * a_over_J, J, excess, decay, sinh, versine, k)


# At z = 1 with kappa < rho xi, volatility's weighted mean grows without bound and may overflow.
@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def exact_step(model: Model, z: Numbers, time: Numbers) -> StepLaw:
    """The transition over `time`, net of carry. Meaningful only where the moment of order Re z is finite."""
    A, B, C, J, excess, decay, sinh, versine, k = _solve(model, np.asarray(z, complex), time)
    log_J, integral_of_J = log1p(excess), sinh + 0.5 * k * versine
    if np.count_nonzero(direct := np.isnan(excess)):
        log_J = np.where(direct, np.log(J), log_J)
    if np.count_nonzero(runs_away := k.real < 0):
        # That sum then cancels once the decay is small. This form of it does not.
        is_late = runs_away & (abs(decay) < 0.5)
        integral_of_J = np.where(is_late, 2 * sinh * (decay + J) / (1 + decay) ** 2, integral_of_J)
    beta = model.kappa * model.theta * integral_of_J / J
    return StepLaw(A - 0.5 * log_J, B, C, decay / J, beta, model.xi**2 * sinh / J)


@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def net_log_mgf(model: Model, z: Numbers, maturity: Numbers) -> ComplexArray:
    """log E[(S_T / forward)^z] for z other than 0 and 1, to an absolute error of a few roundings at least.

    At a real z past a moment explosion, its imaginary part is pi / 2 or more in size.
    """
    A, B, C, J, *_ = _solve(model, np.asarray(z, complex), np.asarray(maturity, complex))
    # NumPy's complex logarithm is several times slower near J = 1.
    log_J = np.log(abs(J)) + 1j * np.arctan2(J.imag, J.real)
    return A + (B + C * model.sigma0) * model.sigma0 - 0.5 * log_J


def psi(model: Model, h: float, u: float | Array, v: float, w: float | Array) -> ComplexArray:
    """Psi_h, the characteristic function of a step's net log return given its end volatilities. xi > 0."""
    step, (decay, sd) = exact_step(model, 1j * u, h), transition(model, h)
    z0 = (w - model.theta - (v - model.theta) * decay) / sd
    # The weighted transition density, over the plain one p_h.
    return np.exp(step.log_mgf(v) + (z0**2 - (w - step.mean(v)) ** 2 / step.nu2) / 2) * sd / np.sqrt(step.nu2)


def explosion_time(model: Model, order: float) -> float:
    """When E[S_t^order] becomes infinite: the first zero of J."""
    if 0 <= order <= 1 or model.xi == 0:
        return math.inf
    k = model.kappa - model.rho * model.xi * order
    d2 = _d_squared(model, order)
    if d2 < 0:
        return math.atan2(math.sqrt(-d2), -k) / math.sqrt(-d2)
    if k >= 0:
        return math.inf
    d = math.sqrt(d2)
    if d < 1e-8 * -k:
        return -1 / k
    # atanh(d / -k) / d, without forming -k - d.
    return math.log1p(2 * (d / model.xi) * ((d - k) / model.xi) / (order * (order - 1))) / (2 * d)


def moment_is_finite(model: Model, order: float, maturity: float) -> bool:
    """Whether E[S_T^order] is finite, for any real order."""
    return maturity < explosion_time(model, order)


def has_light_tails(model: Model, maturity: float) -> bool:
    """Whether a sample of prices can measure their variance."""
    if not moment_is_finite(model, 4, maturity):
        return False
    second, fourth = net_log_mgf(model, np.array([2, 4]), maturity).real
    return bool(fourth - 2 * second < math.log(_LARGEST_KURTOSIS))

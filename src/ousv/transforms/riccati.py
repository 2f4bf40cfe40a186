"""The model's transform in closed form (section 2.3), with no division by xi or kappa.

With a = z (z - 1) / 2 and k = kappa - rho xi z, the exponent A + B v + C v^2 of E[exp(z R) | v],
for the log return R net of carry, solves

    C' = a - 2 k C + 2 xi^2 C^2,   B' = 2 kappa theta C - (k - 2 xi^2 C) B,
    A' = kappa theta B + xi^2 (B^2 / 2 + C).

Every solution is a ratio over J = cosh(d t) + k sinh(d t) / d, where d is the paper's d(z). Numerators
and J are scaled by exp(-d t), so that nothing overflows and the logarithm stays on its principal branch.
"""

import math
from typing import Any

import numpy as np

from ousv.model import Model
from ousv.transforms.law import StepLaw, log1p

# Taylor coefficients in x^2 of (x cosh x - sinh x) / x^3 and (x sinh x - 2 cosh x + 2) / x^4, for |x| < 1.
_ODD_SERIES = [2 * n / math.factorial(2 * n + 1) for n in range(10, 0, -1)]
_EVEN_SERIES = [2 * n / math.factorial(2 * n + 2) for n in range(10, 0, -1)]


def _d_squared(model: Model, z: Any) -> Any:
    kappa, xi, rho = model.kappa, model.xi, model.rho
    return kappa**2 + z * (xi * (xi - 2 * kappa * rho) - (1 - rho) * (1 + rho) * xi**2 * z)


def _ratio(numerator: Any, denominator: Any, limit: float) -> Any:
    """`limit` stands in where the denominator vanishes."""
    vanishes = abs(denominator) < 1e-150
    return np.where(vanishes, limit, numerator / np.where(vanishes, 1, denominator))


# At z = 1 with kappa < rho xi, volatility's weighted mean grows without bound and may overflow.
@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def exact_step(model: Model, z: Any, time: Any) -> StepLaw:
    """The transition over `time`, net of carry. Meaningful only where the moment of order Re z is finite."""
    z = np.asarray(z, complex)
    xi2, pull = model.xi**2, model.kappa * model.theta
    a = 0.5 * z * (z - 1)
    k = model.kappa - model.rho * model.xi * z
    d = np.sqrt(_d_squared(model, z))
    # (k + d) (k - d) = 2 a xi^2 gives the smaller factor without cancellation.
    aligned = abs(k + d) >= abs(k - d)
    larger = np.where(aligned, k + d, k - d)
    smaller = _ratio(2 * a * xi2, larger, 0)
    gap = np.where(aligned, smaller, larger)

    x = d * time
    decay = np.exp(-x)
    phi = _ratio(-np.expm1(-x), x, 1)
    sinh = 0.5 * time * phi * (1 + decay)  # sinh(d t) / d, scaled
    versine = 0.5 * (time * phi) ** 2  # (cosh(d t) - 1) / d^2, scaled
    J = np.where(aligned, 1 + gap * sinh, decay**2 + smaller * sinh)
    log_J = np.where(aligned, log1p(np.where(aligned, gap * sinh, 0)), np.log(J))

    near = abs(x) < 1
    x2_near, x2_far = np.where(near, x * x, 0), np.where(near, 1, x * x)
    odd = np.where(
        near, decay * np.polyval(_ODD_SERIES, x2_near), (0.5 * (1 + decay**2) - sinh / time) / x2_far
    )
    even = np.where(near, decay * np.polyval(_EVEN_SERIES, x2_near), (sinh / time - phi**2) / x2_far)
    a_over_J = np.where(a == 0, 0, a / J)
    from_pull = pull**2 * time**3 * (odd + k * time * even) * a_over_J
    return StepLaw(
        A=np.where(a == 0, 0, 0.5 * (gap * time - log_J) + from_pull),
        B=2 * pull * versine * a_over_J,
        C=sinh * a_over_J,
        alpha=decay / J,
        beta=pull * (sinh + k * versine) / J,
        nu2=xi2 * sinh / J,
    )


def log_mgf(model: Model, z: Any, maturity: float) -> Any:
    """log E[(S_T / S_0)^z]. Past a moment explosion this is finite nonsense: ask `moment_is_finite`."""
    return exact_step(model, z, maturity).log_mgf(model.sigma0) + z * model.growth(maturity)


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

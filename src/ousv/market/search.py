"""The search for the parameters of least squares: its coordinates, its starts and its steps."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from ousv.core import checks
from ousv.core.model import RANGES as MODEL_RANGES
from ousv.core.model import Model
from ousv.market.surface import volatilities
from ousv.numerics.arrays import Array
from ousv.quadrature.time_values import Options, Precision

# Negating sigma0 and theta together changes no price, so sigma0 is taken to be positive.
RANGES = MODEL_RANGES | {"sigma0": (0, MODEL_RANGES["sigma0"][1])}
PARAMETERS = tuple(RANGES)
MOST_EVALUATIONS = 100

# Volatilities good to about 1e-7 at worst, for half the nodes of full precision.
_PRECISION = Precision(cut=1e-11, relative=1e-4)
# For the Jacobian's differences, in coordinates of order 1.
_BUMP = 1e-6
# Gauss-Newton ends once a step changes the sum of squares, or the point, by less than this part of itself.
_TOLERANCE = 1e-6
# Newton's method takes over once a step gains less than this. At 1e-3, a start may miss the best minimum.
_HANDOVER = 2e-4
# Rounding over its bump decides where it ends, so that is larger. Each step gains two or three digits.
_NEWTON_BUMP, _LAST_NEWTON_STEP, _MOST_NEWTON_STEPS = 2e-3, 5e-7, 6
# Starts are compared on at most this many quotes, and only the best goes on to all of them.
_SAMPLE = 1000
# A root mean square residual that no other start could usefully beat: a thousandth of a point.
_EXACT = 1e-5
# A later search that comes this near a minimum already found, in units of its coordinates, will end there.
_SAME_BASIN = 0.15
# Keeps theta's coordinate alive at kappa = 0, where theta has no effect.
_SLOWEST = 0.1
# Starts. Over random noisy surfaces, minima gather at angles either side of the divide.
_MOSTLY_THETA, _DIVIDE, _MOSTLY_XI = 0.5, 1.0, 2.0
_USUAL_KAPPA, _OTHER_KAPPAS = 3.0, (0.3, 15.0)
_USUAL_RHO, _FARTHEST_RHO = -0.4, 0.9


def _reaches(kappa: float) -> tuple[float, float]:
    """About what a unit of theta, and of xi, adds to volatility within a year."""
    return (kappa + _SLOWEST) / (1 + kappa), 1 / math.sqrt(2 * (1 + kappa))


def _polar(theta: float, xi: float, kappa: float) -> tuple[float, float]:
    of_theta, of_xi = _reaches(kappa)
    return math.hypot(theta * of_theta, xi * of_xi), math.atan2(xi * of_xi, theta * of_theta)


def _theta_and_xi(radius: float, angle: float, kappa: float) -> tuple[float, float]:
    of_theta, of_xi = _reaches(kappa)
    return radius * math.cos(angle) / of_theta, radius * math.sin(angle) / of_xi


def _start(sigma0: float, radius: float, kappa: float, angle: float, rho: float) -> dict[str, float]:
    theta, xi = _theta_and_xi(radius, angle, kappa)
    return {"sigma0": sigma0, "theta": theta, "kappa": kappa, "xi": xi, "rho": rho}


class Coordinates:
    """The free parameters, in a form on which the smiles depend almost linearly.

    kappa becomes log(1 + kappa). Long maturities fix theta^2 + xi^2 / (2 kappa), so theta and xi, each times
    its reach, become a radius and an angle. On the DAX surface, that about halves the steps.
    """

    def __init__(self, template: Model, fixed: Mapping[str, float]) -> None:
        self.template = replace(template, **fixed)
        self.fixed = fixed
        self.names = [name for name in PARAMETERS if name not in fixed]
        self.is_polar = {"theta", "xi"} <= {*self.names}
        ranges = RANGES | {"kappa": (0, math.log1p(RANGES["kappa"][1]))}
        if self.is_polar:
            ranges |= {"theta": (0, RANGES["theta"][1]), "xi": (0, math.pi)}
        self.low, self.high = np.array([ranges[name] for name in self.names]).reshape(-1, 2).T

    def point(self, parameters: Mapping[str, float]) -> Array:
        x = {**parameters, **self.fixed}
        if self.is_polar:
            x["theta"], x["xi"] = _polar(x["theta"], x["xi"], x["kappa"])
        x["kappa"] = math.log1p(x["kappa"])
        return np.clip([x[name] for name in self.names], self.low, self.high)

    def _parameters(self, point: Array) -> dict[str, float]:
        x = dict(zip(self.names, point.tolist(), strict=True))
        if "kappa" in x:
            x["kappa"] = math.expm1(x["kappa"])
        if self.is_polar:
            x["theta"], x["xi"] = _theta_and_xi(x["theta"], x["xi"], x.get("kappa", self.template.kappa))
        return x

    def model(self, point: Array) -> Model:
        """Clipped into the ranges, which spares it the model's checks: a search builds hundreds."""
        model = copy(self.template)
        for name, value in self._parameters(point).items():
            low, high = RANGES[name]
            checks.store(model, **{name: float(min(max(value, low), high))})
        return model

    def bumps(self, point: Array) -> Array:
        """Each leads away from its upper bound."""
        return np.where(point + _BUMP < self.high, _BUMP, -_BUMP)

    def derivative(self, point: Array) -> Array:
        """Of the free parameters, in the coordinates."""
        slopes = approx_fprime(point, lambda each: [*self._parameters(each).values()], self.bumps(point))
        return slopes.reshape(len(point), len(point))


class Minimum(NamedTuple):
    point: Array
    residuals: Array  # times the roots of the weights, as is the Jacobian
    jacobian: Array
    converged: bool

    @property
    def mean_square(self) -> float:
        return float(np.mean(self.residuals**2))


class _Retracing(Exception):
    """A search has come near a minimum that is known."""


class Search:
    """For quotes in the order of `options`, with positive weights of mean 1."""

    def __init__(self, coordinates: Coordinates, options: Options, quoted: Array, weights: Array) -> None:
        self.coordinates = coordinates
        self.options = options
        self.quoted = quoted
        self.roots = np.sqrt(weights)
        self.found: list[Minimum] = []
        # A long step in each coordinate.
        in_points = ("sigma0", "theta") if coordinates.is_polar else ("sigma0", "theta", "xi")
        self.units = np.array([quoted.mean() if name in in_points else 1 for name in coordinates.names])
        self._jacobian = np.empty((len(quoted), 0))

    def _around(self, point: Array, shifts: Array) -> Array:
        """Rows of residuals: at the point, and then at each shift from it. They share quadrature nodes."""
        models = [self.coordinates.model(each) for each in (point, *(point + shifts))]
        return self.roots * (volatilities(models, self.options, _PRECISION)[0] - self.quoted)

    def _is_near(self, point: Array, other: Array) -> bool:
        return bool((abs(point - other) < _SAME_BASIN * self.units).all())

    def _residuals(self, point: Array) -> Array:
        """Also leaves the Jacobian there, which the optimiser asks for next."""
        if any(self._is_near(point, known.point) for known in self.found):
            raise _Retracing
        bumps = self.coordinates.bumps(point)
        rows = self._around(point, np.diag(bumps))
        self._jacobian = (rows[1:] - rows[0]).T / bumps
        return rows[0]

    def descend(self, point: Array, least_gain: float) -> Minimum:
        """By Gauss-Newton, within a trust region."""
        if not len(point):
            return Minimum(point, self._residuals(point), self._jacobian, True)
        result = least_squares(
            self._residuals,
            point,
            lambda _: self._jacobian,
            bounds=(self.coordinates.low, self.coordinates.high),
            x_scale=self.units,
            ftol=least_gain,
            xtol=_TOLERANCE,
            gtol=np.finfo(float).eps,
            max_nfev=MOST_EVALUATIONS,
        )
        # Along a valley of exact fits, a search goes on gaining on residuals that are already nil.
        is_exact = np.mean(result.fun**2) < _EXACT**2
        return Minimum(result.x, result.fun, result.jac, bool(result.success or is_exact))

    def _derivatives(self, point: Array, with_bends: bool) -> tuple[Array, Array, Array]:
        """The residuals, their Jacobian, and if asked for, what their curvature adds to the Hessian."""
        axes = _NEWTON_BUMP * np.eye(len(point))
        i, j = np.triu_indices(len(point) if with_bends else 0, 1)
        rows = self._around(point, np.vstack([axes, -axes, axes[i] + axes[j]]))
        up, down, both = np.split(rows[1:] - rows[0], [len(point), 2 * len(point)])
        bends = np.diag((up + down) @ rows[0])
        bends[i, j] = bends[j, i] = (both - up[i] - up[j]) @ rows[0]
        return rows[0], (up - down).T / (2 * _NEWTON_BUMP), bends / _NEWTON_BUMP**2

    def _newton(self, start: Array) -> Minimum | None:
        """Gauss-Newton stalls in a flat valley if residuals are large, at a place that rounding decides.

        Newton's method reaches the same point on any processor. The full Hessian is found once, and then
        updated by BFGS. It fails on a bound, or where the valley has no bottom nearby.
        """
        low, high = self.coordinates.low + _NEWTON_BUMP, self.coordinates.high - _NEWTON_BUMP
        point = start
        step = last_gradient = np.zeros_like(start)
        for count in range(_MOST_NEWTON_STEPS):
            if not (((low < point) & (point < high)).all() and self._is_near(point, start)):
                break
            residuals, jacobian, bends = self._derivatives(point, with_bends=count == 0)
            gradient = residuals @ jacobian
            if count == 0:
                hessian = jacobian.T @ jacobian + bends
            else:
                change = gradient - last_gradient
                hessian += np.outer(change, change) / (change @ step)
                hessian += np.outer(last_gradient, last_gradient) / (last_gradient @ step)
            if not np.linalg.eigvalsh(hessian)[0] > 0:  # The sum of squares is not convex there.
                break
            step = np.linalg.solve(hessian, -gradient).astype(float)
            point = point + step
            last_gradient = gradient
            if abs(step).max() < _LAST_NEWTON_STEP:
                return Minimum(point, residuals, jacobian, True)
        return None

    def polish(self, minimum: Minimum) -> Minimum:
        """By Newton's method. If that fails, Gauss-Newton goes further and Newton's has another try."""
        if not len(minimum.point) or not minimum.converged or minimum.mean_square < _EXACT**2:
            return minimum
        if polished := self._newton(minimum.point):
            return polished
        closer = self.descend(minimum.point, _TOLERANCE)
        return self._newton(closer.point) or closer

    def _at_the_money(self, maturity: float) -> float:
        distances = np.where(self.options.maturities == maturity, abs(self.options.log_strikes), np.inf)
        return float(self.quoted[distances.argmin()])

    def _restart(self, start: Mapping[str, float]) -> bool:
        """Whether it leads to a new minimum, which is then among those found."""
        try:
            self.found.append(self.descend(self.coordinates.point(start), _HANDOVER))
        except _Retracing:
            return False
        return True

    def _best(self) -> Minimum:
        return min(self.found, key=lambda minimum: minimum.mean_square)

    def run(self) -> Minimum:
        """Long-run variance may come from theta or from xi, and noisy quotes often have a minimum for each.

        So the second start is on the side away from the first minimum. If it finds another, two more follow.
        """
        first, last = map(self._at_the_money, self.options.maturities[[0, -1]])
        self._restart(_start(first, last, _USUAL_KAPPA, _MOSTLY_THETA, _USUAL_RHO))
        if self._best().mean_square < _EXACT**2 or not self.coordinates.names:
            return self._best()
        model = self.coordinates.model(self._best().point)
        angle = _MOSTLY_XI if _polar(model.theta, model.xi, model.kappa)[1] < _DIVIDE else _MOSTLY_THETA
        kappa = np.clip(model.kappa, *_OTHER_KAPPAS)
        rho = np.clip(model.rho, -_FARTHEST_RHO, _FARTHEST_RHO)
        if self._restart(_start(model.sigma0, last, kappa, angle, rho)):
            for kappa in _OTHER_KAPPAS:
                self._restart(_start(first, last, kappa, _DIVIDE, rho))
        return self._best()


def best_minimum(coordinates: Coordinates, options: Options, quoted: Array, weights: Array) -> Minimum:
    sample = slice(None, None, math.ceil(len(quoted) / _SAMPLE))
    fewer = Options._make(column[sample] for column in options)
    best = Search(coordinates, fewer, quoted[sample], weights[sample]).run()
    search = Search(coordinates, options, quoted, weights)
    return search.polish(best if sample.step == 1 else search.descend(best.point, _HANDOVER))

"""The form shared by the model's transition, most schemes' steps, and any chain of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ousv.numerics.arrays import Array, IndexArray, Indices, Numbers

Advance = Callable[[Array, Array], Array]
"""From starting volatilities and (draws, points) normals to (3, starts, points): w, mean and variance."""

# Entries of each coefficient that are held at once, when many unequal steps are joined.
STEPS_AT_ONCE = 50_000
# On so few entries, an operation costs only its call.
_FEW = 64


def log1p(x: np.ndarray) -> np.ndarray:
    """Accurate for small complex x too, which NumPy's is not."""
    if x.dtype.kind != "c":
        return np.log1p(x)
    if x.size <= _FEW:
        # The logarithm of the rounded sum, and the first-order effect of that rounding.
        u = 1 + x
        return np.log(u) + (x - (u - 1)) / u
    re, im = x.real, x.imag
    large = abs(re) + abs(im) >= 0.5
    modulus = 0.5 * np.log1p(np.where(large, 0, re * (2 + re) + im * im))
    modulus[large] = np.log(abs(1 + x[large]))
    return modulus + 1j * np.arctan2(im, 1 + re)


class StepLaw(NamedTuple):
    """E[exp(z R); volatility ends in dw | it starts at v] for a log return R, as arrays over z:

        exp(A + B v + C v^2) * (normal density of w with mean alpha v + beta and variance nu2).

    This is Psi_h p_h of section 2.3, arranged so that no coefficient divides by xi.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    nu2: np.ndarray

    @property
    def real(self) -> "StepLaw":
        return StepLaw(*(part.real for part in self))

    def log_mgf(self, v: Numbers) -> np.ndarray:
        """log E[exp(z R) | v]."""
        return self.A + (self.B + self.C * v) * v

    def slope(self, v: Numbers) -> np.ndarray:
        """The derivative of `log_mgf`."""
        return self.B + 2 * self.C * v

    def mean(self, v: Numbers) -> np.ndarray:
        """Of the final volatility, under the weight exp(z R)."""
        return self.alpha * v + self.beta

    def then(self, later: "StepLaw") -> "StepLaw":
        """This step followed by `later`, with the volatility between them integrated out."""
        shrink = -2 * self.nu2 * later.C
        gain = 1 / (1 + shrink)
        alpha = self.alpha * gain
        pull, curve = self.nu2 * later.B, later.C * self.beta
        slope = later.B + curve
        return StepLaw(
            A=self.A + later.A + (slope * self.beta + 0.5 * pull * later.B) * gain - 0.5 * log1p(shrink),
            B=self.B + alpha * (slope + curve),
            C=self.C + alpha * self.alpha * later.C,
            alpha=later.alpha * alpha,
            beta=later.mean((self.beta + pull) * gain),
            nu2=later.nu2 + later.alpha * later.alpha * self.nu2 * gain,
        )

    def drifted(self, z: Numbers, drift: Numbers) -> "StepLaw":
        """With a constant added to the return."""
        return self._replace(A=self.A + z * drift)

    def take(self, index: Indices | slice | NDArray[np.bool_] | tuple[IndexArray, ...]) -> "StepLaw":
        return StepLaw(*(coefficient[index] for coefficient in self))


NO_STEP = StepLaw(*np.array([0.0, 0.0, 0.0, 1.0, 0.0, 0.0]))
StepOfKind = Callable[[np.ndarray, Indices], StepLaw]


def _where(condition: Numbers, chosen: StepLaw, other: StepLaw) -> StepLaw:
    return StepLaw(*(np.where(condition, *parts) for parts in zip(chosen, other, strict=True)))


def chain(steps: StepLaw) -> StepLaw:
    """The steps along the first axis, one after another. Joined in pairs, to stay vectorised."""
    count = len(steps.A)
    if count == 1:
        return steps.take(0)
    joined = chain(steps.take(slice(0, count - 1, 2)).then(steps.take(slice(1, count, 2))))
    return joined.then(steps.take(-1)) if count % 2 else joined


def _running(steps: StepLaw) -> StepLaw:
    """The chain up to and including each step along the first axis, by doubling."""
    reach = 1
    while reach < len(steps.A):
        joined = steps.take(slice(None, -reach)).then(steps.take(slice(reach, None)))
        steps = StepLaw(*(np.concatenate([old[:reach], new]) for old, new in zip(steps, joined, strict=True)))
        reach *= 2
    return steps


def in_turn(law_of: StepOfKind, z: np.ndarray, kinds: IndexArray, count: Indices) -> StepLaw:
    """The steps `law_of(z, kind)` for the first `count` of `kinds`, joined; z and count broadcast."""
    before = total = NO_STEP
    last, at_once = int(np.max(count)), max(STEPS_AT_ONCE // max(z.size, 1), 1)
    columns = np.arange(z.size).reshape(z.shape)
    for first in range(0, last, at_once):
        distinct, order = np.unique(kinds[first : min(first + at_once, last)], return_inverse=True)
        steps = law_of(z.ravel(), distinct[:, None]).take(order)
        if isinstance(count, np.ndarray):
            running = before.then(_running(steps))
            rows = np.clip(count - 1 - first, 0, len(order) - 1)
            total = _where(count > first, running.take((rows, columns)), total)
            before = running.take(-1)
        else:
            before = before.then(chain(steps))
            total = before.take(columns)
    return total


def repeat(step: StepLaw, count: Indices) -> StepLaw:
    """`step` taken `count` times, by repeated squaring."""
    total = NO_STEP
    for bit in range(int(np.asarray(count).max()).bit_length()):
        step = step.then(step) if bit else step
        if np.count_nonzero(wanted := count >> bit & 1):
            longer = step if total is NO_STEP else total.then(step)
            total = _where(wanted, longer, total) if isinstance(wanted, np.ndarray) else longer
    return total


def envelope(step: StepLaw) -> StepLaw:
    """A step whose `log_mgf` is the log of the kernel's modulus, integrated over the final volatility."""
    if not np.all(step.nu2.real > 0):
        return step.real
    slope, offset, variance = step.alpha.imag, step.beta.imag, step.nu2.real
    return step._replace(
        A=step.A.real + 0.5 * (offset**2 / variance + np.log(abs(step.nu2) / variance)),
        B=step.B.real + slope * offset / variance,
        C=step.C.real + 0.5 * slope**2 / variance,
    )

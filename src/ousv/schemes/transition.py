"""A scheme's transition, which any pricer accepts. By default it is read off the scheme's own kernel."""

from contextlib import suppress
from functools import partial

import numpy as np

from ousv.core.errors import AccuracyError
from ousv.core.grid import TimeGrid
from ousv.core.memory import remembered
from ousv.core.model import Model
from ousv.numerics.arrays import Array
from ousv.schemes.contract import Scheme, Stepper, steppers_for
from ousv.schemes.step_loops import is_built_in
from ousv.schemes.step_scheme import StepScheme
from ousv.transforms.bridge import volatility_range
from ousv.transforms.collocation import Collocation
from ousv.transforms.dynamics import Dynamics
from ousv.transforms.law import Advance
from ousv.transforms.quadratic import EXACT_SLACK, MOST_DRAWS, fit_quadratic
from ousv.transforms.step_quadrature import Draw, OneStep, locate_jumps


@np.errstate(all="ignore")
def _advance(scheme: Scheme, stepper: Stepper, starts: Array, normals: Array) -> Array:
    try:
        values = stepper.advance(starts, normals)
    except ValueError as error:
        # These points reach further than a simulation is likely to.
        raise AccuracyError(str(error)) from error
    values[2] *= scheme.conditional
    if not np.isfinite(values).all():
        raise AccuracyError(f"a step of scheme {scheme.name!r} is not a finite function of its draws")
    return values


def _advances(scheme: Scheme, model: Model, grid: TimeGrid) -> list[Advance]:
    return [partial(_advance, scheme, stepper) for stepper in steppers_for(scheme, model, grid)]


def _owner(scheme: Scheme, method: str) -> type:
    return next(kind for kind in type(scheme).__mro__ if method in vars(kind))


@remembered
def _quickest(scheme: Scheme, model: Model, grid: TimeGrid) -> Dynamics | None:
    """The scheme's own, or else the quadratic that fits its step."""
    # A subclass that steps otherwise must not inherit its parent's transition.
    if _owner(scheme, "transition") is _owner(scheme, "stepper") and (own := scheme.transition(model, grid)):
        return own
    if scheme.own_draws <= MOST_DRAWS and not any(scheme.shock_laws):
        with suppress(AccuracyError):
            is_polynomial = isinstance(scheme, StepScheme) and is_built_in(scheme.step)
            return fit_quadratic(_advances(scheme, model, grid), scheme.own_draws, model, grid, is_polynomial)
    return None


@remembered
def _collocation(scheme: Scheme, model: Model, grid: TimeGrid) -> Collocation:
    is_users = not is_built_in(type(scheme))
    starts = np.linspace(*volatility_range(model, 0, grid.maturity - grid.step_lengths[0], 3), 4)

    def draw(advance: Advance, axis: int) -> Draw:
        if law := scheme.shock_laws[axis]:
            return Draw(tuple(law.table[2, 1:].tolist()), discrete=True)
        return locate_jumps(advance, starts, scheme.own_draws, axis) if is_users else Draw()

    steps = tuple(
        OneStep(advance, tuple(draw(advance, axis) for axis in range(scheme.own_draws)))
        for advance in _advances(scheme, model, grid)
    )
    return Collocation(model, grid, steps=steps, may_kink=is_users or scheme.has_kinks(model, grid))


def transition_of(scheme: Scheme, model: Model, grid: TimeGrid, slack: float) -> Dynamics:
    """One whose `slack` is at most that. Raises AccuracyError if there is none."""
    form = _quickest(scheme, model, grid)
    if form is not None and form.is_exact and form.slack > slack:
        raise AccuracyError(f"scheme {scheme.name!r} is not known to that accuracy")
    if form is None or form.slack > slack:
        form = _collocation(scheme, model, grid)
    return form.guided if isinstance(form, Collocation) else form


def has_closed_form(scheme: Scheme, model: Model, grid: TimeGrid) -> bool:
    """To within rounding."""
    quickest = _quickest(scheme, model, grid)
    return quickest is not None and quickest.closed_form and quickest.slack < EXACT_SLACK

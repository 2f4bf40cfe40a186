"""Checks of arguments that may be arrays. Each names the first bad entry."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ousv.core import checks, limits
from ousv.numerics.arrays import Array
from ousv.products.contract import RIGHTS


def entry_name(name: str, shape: tuple[int, ...], position: int) -> str:
    """As in strike[2, 0], for a position in the flattened array."""
    return f"{name}[{', '.join(map(str, np.unravel_index(position, shape)))}]" if shape else name


def _as_array(name: str, given: ArrayLike) -> NDArray[np.generic]:
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries; leave those options out")
    try:
        return np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, and its rows differ in length") from None


def numbers(
    name: str, given: ArrayLike, high: float = math.inf, *, low: float | None = None, check: bool = True
) -> Array:
    """Finite floats up to `high`: positive, or at least `low`. Unless `check`, floats go unchecked."""
    array = _as_array(name, given)
    if array.dtype.kind in "fiu":
        floats = array.astype(float, copy=False)
        if not check or np.count_nonzero((floats > 0) & (floats < high)) == floats.size:
            return floats
    for position, entry in enumerate(array.ravel().tolist()):
        if low is not None:
            checks.real(entry_name(name, array.shape, position), entry, low, high)
        else:
            checks.positive(entry_name(name, array.shape, position), entry, high)
    return array.astype(float)


def _signs(right: str | ArrayLike) -> Array:
    """+1 for each call, and -1 for each put."""
    if isinstance(right, str):
        return np.array(1.0 if checks.choice("right", right, RIGHTS) == "call" else -1.0)
    array = _as_array("right", right)
    for position, entry in enumerate(array.ravel().tolist()):
        if entry not in RIGHTS:
            checks.choice(entry_name("right", array.shape, position), entry, RIGHTS)
    return np.where(array == "call", 1.0, -1.0)


def option_table(
    strike: ArrayLike, maturity: ArrayLike, right: str | ArrayLike, **more: Array
) -> tuple[tuple[int, ...], Array]:
    """The shape that all broadcast to, and a row of all its entries for each. A right becomes its sign."""
    arrays = {
        "strike": numbers("strike", strike, limits.PRICE),
        "maturity": numbers("maturity", maturity, limits.MATURITY),
        "right": _signs(right),
        **more,
    }
    try:
        shape = np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.shape)
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None
    table = np.empty((len(arrays), *shape))
    for row, array in enumerate(arrays.values()):
        table[row] = array
    return shape, table.reshape(len(arrays), math.prod(shape))

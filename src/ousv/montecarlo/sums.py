"""Running means and co-moments of an estimator's rows, packed in one array so that kernels can merge them."""

import numpy as np
from numpy.typing import NDArray

from ousv.numerics.jit import Array, kernel, reduction, routine

# Row 0 holds these; row 1 the means; the rest the co-moments. The payoff comes first, then the controls.
COUNT, MAGNITUDES, SQUARES, FOURTH_POWERS = range(4)


def empty(variables: int) -> Array:
    return np.zeros((variables + 2, max(variables, 4)))


def count(sums: Array) -> int:
    return int(sums[0, COUNT])


def means(sums: Array) -> Array:
    return sums[1, : len(sums) - 2]


def comoments(sums: Array) -> Array:
    return sums[2:, : len(sums) - 2]


@reduction
def _centre(x: Array) -> float:
    # Measured from the first entry, a constant row comes out exactly zero.
    first, total = x[0], 0.0
    for i in range(x.size):
        x[i] -= first
        total += x[i]
    shift = total / x.size
    for i in range(x.size):
        x[i] -= shift
    return first + shift


@reduction
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(x.size):
        total += x[i] * y[i]
    return total


@reduction
def _powers(x: Array) -> tuple[float, float]:
    first = fourth = 0.0
    for i in range(x.size):
        first += abs(x[i])
        fourth += (x[i] * x[i]) * (x[i] * x[i])
    return first, fourth


@routine
def _subtract(x: Array, factor: float, y: Array) -> None:
    for i in range(x.size):
        x[i] -= factor * y[i]


@kernel
def weigh(samples: Array, rows: NDArray[np.int64], weights: Array) -> None:
    """The last of `rows` becomes the weight itself, a control whose mean is 1."""
    samples[rows[-1]].fill(1.0)
    for row in rows:
        x = samples[row]
        for i in range(x.size):
            x[i] *= weights[i]


@kernel
def summarise(samples: Array, rows: NDArray[np.int64], paths: int, sums: Array) -> None:
    """Fills zeroed `sums`, by Gram-Schmidt from the last control to the payoff. Overwrites the samples.

    That leaves the payoff's residuals, whose powers show whether a few paths carry the variance.
    """
    for j in range(rows.size):
        sums[1, j] = _centre(samples[rows[j], :paths])
    loadings = sums[0]
    square = 0.0
    for j in range(rows.size - 1, -1, -1):
        pivot = samples[rows[j], :paths]
        square = _dot(pivot, pivot)
        loadings[j] = 1.0
        for k in range(j):
            other = samples[rows[k], :paths]
            loadings[k] = _dot(pivot, other) / square if square > 0.0 else 0.0
            _subtract(other, loadings[k], pivot)
        for k in range(j + 1):
            for n in range(j + 1):
                sums[2 + k, n] += loadings[k] * square * loadings[n]
    sums[0, COUNT], sums[0, SQUARES] = paths, square
    sums[0, MAGNITUDES], sums[0, FOURTH_POWERS] = _powers(samples[rows[0], :paths])


@kernel
def merge(total: Array, part: Array) -> None:
    """Chan, Golub and LeVeque's update of `total`."""
    variables, share = len(total) - 2, part[0, COUNT] / (total[0, COUNT] + part[0, COUNT])
    for j in range(variables):
        for k in range(variables):
            between = total[0, COUNT] * share * (part[1, j] - total[1, j]) * (part[1, k] - total[1, k])
            total[2 + j, k] += part[2 + j, k] + between
    for j in range(variables):
        total[1, j] += share * (part[1, j] - total[1, j])
    for j in range(FOURTH_POWERS + 1):
        total[0, j] += part[0, j]

"""A lattice's inner loop: one interval's kernel, applied to a transform on every node.

Transforms are held as real arrays of shape (nodes, 2, frequencies): real parts, then imaginary.
"""

from typing import Any

import numpy as np

from ousv.numerics.arrays import Array
from ousv.numerics.jit import kernel


def split(values: Any) -> Array:
    return np.stack([values.real, values.imag], axis=-2)


def join(parts: Array) -> Any:
    values = np.empty(parts[..., 0, :].shape, complex)
    values.real, values.imag = parts[..., 0, :], parts[..., 1, :]
    return values


@kernel
def sweep(
    seeds: Array,
    shrink: Array,
    turns: Any,
    centres: Any,
    widths: Any,
    band: int,
    starts: Array,
    ends: Array,
    back: bool,
) -> None:
    """Add the kernel times `ends` to `starts` if `back`, else its transpose times `starts` to `ends`.

    A row of the kernel is a complex Gaussian, so walking outward from its centre takes two multiplications
    an entry. That beats reading a stored matrix, which would not fit in memory on fine lattices anyway.
    `turns` multiplies each frequency.
    """
    walk = np.empty((4, shrink.shape[1]))
    g_re, g_im, r_re, r_im = walk[0], walk[1], walk[2], walk[3]
    q_re, q_im = shrink[0], shrink[1]
    for i in range(len(starts)):
        width = widths[i]
        for side in range(2):
            for row in range(4):
                seed = seeds[i, 4 * side + row]
                for k in range(width):
                    walk[row, k] = seed[k]
            for k in range(width):
                a, b, c, d = g_re[k], g_im[k], turns[k].real, turns[k].imag
                g_re[k], g_im[k] = a * c - b * d, a * d + b * c
            for offset in range(side, band + 1):
                j = centres[i] + (1 - 2 * side) * offset
                if 0 <= j < len(ends):
                    source, target = (ends[j], starts[i]) if back else (starts[i], ends[j])
                    s_re, s_im, t_re, t_im = source[0], source[1], target[0], target[1]
                    for k in range(width):
                        a, b, c, d = g_re[k], g_im[k], s_re[k], s_im[k]
                        t_re[k] += a * c - b * d
                        t_im[k] += a * d + b * c
                for k in range(width):
                    a, b, c, d, e, f = g_re[k], g_im[k], r_re[k], r_im[k], q_re[k], q_im[k]
                    g_re[k], g_im[k] = a * c - b * d, a * d + b * c
                    r_re[k], r_im[k] = c * e - d * f, c * f + d * e

"""What makes the discounted price a martingale under a step that is quadratic in its one shock."""

import math

from ousv.errors import AccuracyError


def log_mean_growth(k1: float, k1_per_gap: float, k2: float) -> tuple[float, float, float]:
    """log E[exp((k1 + k1_per_gap g) Z + k2 Z^2)], as its coefficients of 1, g and g^2."""
    if not 2 * k2 < 1:
        raise AccuracyError("with steps so long the scheme's mean price diverges: take more substeps")
    spread = 1 / (2 * (1 - 2 * k2))
    return spread * k1**2 - math.log1p(-2 * k2) / 2, 2 * spread * k1 * k1_per_gap, spread * k1_per_gap**2

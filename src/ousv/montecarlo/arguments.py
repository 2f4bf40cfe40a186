"""Arguments that `price` and `simulate` share."""

import secrets

from ousv import checks, limits

DEFAULT_SCHEME = "splitting"
DEFAULT_PATHS = 100_000


def checked_seed(seed: int | None) -> int:
    # A drawn seed has 53 bits, so that it survives JSON readers that use floats.
    return secrets.randbits(53) if seed is None else checks.whole("seed", seed, 0, limits.SEED)

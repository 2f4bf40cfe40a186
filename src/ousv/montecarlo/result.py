"""What `ousv.price` returns."""

from dataclasses import dataclass

from ousv.schemes.contract import Scheme


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A Monte Carlo price. `value` +- 1.96 `stderr` is a 95% interval; `stderr` leaves out the scheme's bias.

    `scheme` (with its substeps filled in), `estimator`, `sampler`, `paths` and `seed` reproduce it.
    `cpu_seconds` adds up all threads and leaves out `setup_seconds`: tables, coefficients and compilation.
    """

    value: float
    stderr: float
    paths: int
    seed: int
    cpu_seconds: float
    setup_seconds: float
    scheme: Scheme
    estimator: str
    sampler: str

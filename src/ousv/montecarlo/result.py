"""What `ousv.price` returns."""

from dataclasses import dataclass

from ousv.schemes.contract import Scheme


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A Monte Carlo price. `value` +- 1.96 `stderr` is a 95% interval.

    `stderr` is the sampling error, outcomes too rare to be drawn included, and never the scheme's bias.
    `bias` is the size computed for that, or None if both `paths` and the steps were given.

    `scheme` (with its substeps filled in), `estimator`, `sampler`, `paths` and `seed` reproduce it.
    `cpu_seconds` adds up all threads and leaves out `setup_seconds`: tables, compilation, choosing steps.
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
    bias: float | None = None

"""The noise that a bias is judged against: the standard error of the paper's largest run."""

from typing import Any

import ousv

PATHS = 100_000


def standard_error(model: ousv.Model, product: Any, substeps: int, seed: int) -> float:
    scheme = ousv.Splitting(substeps=substeps)
    return ousv.price(
        model, product, scheme=scheme, paths=PATHS, seed=seed, threads=1, estimator="paper"
    ).stderr

"""Measures what the paper leaves open about Hilbert: whether its grid suffices, and what its table costs."""

import math
import statistics

import numpy as np

from ousv.schemes.hilbert_table import conditional_cdf
from ousv.study.files import Record
from ousv.study.measure.curves import timings
from ousv.study.measure.inputs import build_model, build_product, build_scheme, seed_for
from ousv.study.measure.running import run

STEPS_PER_YEAR = (1, 52, 252)
VOLATILITIES = (0.25, 0.2, 0.15, 0.1, 0.05)
BATCHES = 10


def grid(*, model: Record) -> Record:
    """Whether the paper's frequency grid resolves the conditional distribution of one step's return."""
    built = build_model(model)
    stationary_sd = built.xi / math.sqrt(2 * built.kappa)
    rows = []
    for steps in STEPS_PER_YEAR:
        h = 1 / steps
        for v in VOLATILITIES:
            x = built.carry * h + v * math.sqrt(h) * np.linspace(-6, 6, 481)
            truncated = conditional_cdf(built, h, v, v, x, terms=2048, spacing=0.1)
            rows.append(
                {
                    "steps_per_year": steps,
                    "volatility": v,
                    "share_below": math.erfc((built.theta - v) / stationary_sd / math.sqrt(2)) / 2,
                    "cdf_error": float(np.abs(truncated - conditional_cdf(built, h, v, v, x)).max()),
                    "lowest_cdf": float(truncated.min()),
                }
            )
    return {"rows": rows}


def _label(design: Record) -> str:
    frequencies = f"{design['terms']} terms at {design['spacing']:g}" if "terms" in design else "scaled grid"
    return f"{' x '.join(map(str, design['nodes']))}, {frequencies}"


def designs(
    *, model: Record, product: Record, tables: list[Record], paths: int, rounds: int, seed: int
) -> Record:
    """How cost and price depend on the layout of the table, which the paper does not describe."""
    curves = {_label(table): {"name": "hilbert", "substeps": 1, **table} for table in tables}
    timed = timings(
        model=model, product=product, curves=curves, estimator="paper", paths=[paths], rounds=rounds
    )
    # Every table sees the same draws, so their differences are nearly free of noise.
    seeds = [seed_for(seed, "hilbert design", batch) for batch in range(BATCHES)]
    case = build_model(model), build_product(product)
    values = [
        [run(*case, build_scheme(spec), "paper", paths, each).value for each in seeds]
        for spec in curves.values()
    ]
    rows = []
    for (label, timing), own in zip(timed["timings"].items(), values, strict=True):
        shifts = [value - base for value, base in zip(own, values[0], strict=True)]
        rows.append(
            {
                "design": label,
                "shift": statistics.fmean(shifts),
                "shift_stderr": statistics.stdev(shifts) / BATCHES**0.5,
                "setup_seconds": timing["setup_seconds"],
                "ns_per_step": 1e9
                * statistics.median(timing["cpu_seconds"][str(paths)])
                / paths
                / timing["steps"],
            }
        )
    return {"rows": rows}

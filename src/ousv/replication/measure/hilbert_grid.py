"""Whether the paper's frequency grid resolves the conditional distribution of one step's return."""

import math

import numpy as np

import ousv
from ousv.replication.job import Job
from ousv.schemes.hilbert_table import conditional_cdf

STEPS_PER_YEAR = (1, 52, 252)
VOLATILITIES = (0.25, 0.2, 0.15, 0.1, 0.05)


def run(job: Job) -> None:
    model = ousv.Model(**job.spec["model"])
    stationary_sd = model.xi / math.sqrt(2 * model.kappa)
    rows = []
    for steps in STEPS_PER_YEAR:
        h = 1 / steps
        for v in VOLATILITIES:
            x = model.carry * h + v * math.sqrt(h) * np.linspace(-6, 6, 481)
            truncated = conditional_cdf(model, h, v, v, x, terms=2048, spacing=0.1)
            rows.append(
                {
                    "steps_per_year": steps,
                    "volatility": v,
                    "share_below": math.erfc((model.theta - v) / stationary_sd / math.sqrt(2)) / 2,
                    "cdf_error": float(np.abs(truncated - conditional_cdf(model, h, v, v, x)).max()),
                    "lowest_cdf": float(truncated.min()),
                }
            )
    job.save(rows=rows)

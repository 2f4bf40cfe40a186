"""How much variance each conditioning and each control of section 4 removes, under splitting."""

import math
import statistics

import ousv
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, seed_for

ESTIMATORS = ("plain", "conditioned", "controlled", "paper", "best")
BATCHES = 20
EUROPEAN_STEPS = 8


def run(job: Job) -> None:
    spec = job.spec
    model = ousv.Model(**spec["model"])
    rows = []
    for kind, terms in job.progress(spec["products"].items()):
        product = build_product(terms)
        scheme = ousv.Splitting(substeps=EUROPEAN_STEPS if kind == "european" else 1)
        for estimator in ESTIMATORS:
            estimates = [
                ousv.price(
                    model,
                    product,
                    scheme=scheme,
                    estimator=estimator,
                    paths=spec["paths"] // BATCHES,
                    seed=seed_for(spec["seed"], "variance", kind, batch),
                    threads=1,
                )
                for batch in range(BATCHES)
            ]
            variances = [estimate.stderr**2 * estimate.paths for estimate in estimates]
            if estimator == "plain":
                plain = variances
            # The batches share their seeds across estimators, so the ratio's error is taken in pairs.
            left = statistics.fmean(variances) / statistics.fmean(plain)
            residuals = [ours - left * theirs for ours, theirs in zip(variances, plain, strict=True)]
            rows.append(
                {
                    "product": kind,
                    "estimator": estimator,
                    "value": statistics.fmean(estimate.value for estimate in estimates),
                    "stderr": math.sqrt(statistics.fmean(variances) / spec["paths"]),
                    "sd_per_path": math.sqrt(statistics.fmean(variances)),
                    "removed": 1 - left,
                    "removed_stderr": statistics.stdev(residuals) / statistics.fmean(plain) / BATCHES**0.5,
                }
            )
    job.save(rows=rows)

"""How Hilbert's cost and price depend on the layout of its table, which the paper does not describe."""

import statistics

import ousv
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, build_scheme, seed_for
from ousv.replication.measure.timings import time_schemes
from ousv.replication.names import table_label

BATCHES = 10


def run(job: Job) -> None:
    spec = job.spec
    model, product = ousv.Model(**spec["model"]), build_product(spec["product"])
    designs = {
        table_label(table): build_scheme({"name": "hilbert", "substeps": 1, **table})
        for table in spec["tables"]
    }
    timings = time_schemes(job, designs, [spec["paths"]])
    seeds = [seed_for(spec["seed"], "hilbert design", batch) for batch in range(BATCHES)]
    # Every table sees the same draws, so their differences are nearly free of noise.
    values = {
        label: [
            ousv.price(
                model, product, scheme=scheme, paths=spec["paths"], seed=seed, threads=1, estimator="paper"
            ).value
            for seed in seeds
        ]
        for label, scheme in designs.items()
    }
    baseline = next(iter(values.values()))
    rows = []
    for label, timing in timings.items():
        shifts = [value - base for value, base in zip(values[label], baseline, strict=True)]
        seconds = statistics.median(timing["cpu_seconds"][str(spec["paths"])])
        rows.append(
            {
                "design": label,
                "shift": statistics.fmean(shifts),
                "shift_stderr": statistics.stdev(shifts) / BATCHES**0.5,
                "setup_seconds": timing["setup_seconds"],
                "ns_per_step": 1e9 * seconds / spec["paths"] / product.dates,
            }
        )
    job.save(rows=rows)

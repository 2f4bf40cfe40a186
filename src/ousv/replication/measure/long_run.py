"""One shard of the paper's reference run for the barrier: KL with many terms, conditioned, no control."""

import ousv
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, seed_for

# Batches, not shards, own the seeds, so the shard count cannot change the result.
BATCH_PATHS = 100_000


def batch_sizes(paths: int) -> list[int]:
    batches = max(-(-paths // BATCH_PATHS), 2)
    return [(paths + index) // batches for index in range(batches)]


def run(job: Job) -> None:
    spec = job.spec
    model, product = ousv.Model(**spec["model"]), build_product(spec["product"])
    scheme = ousv.KarhunenLoeve(terms=spec["terms"], substeps=1)
    batches = list(enumerate(batch_sizes(spec["paths"])))
    rows = []
    for batch, paths in job.progress(batches[spec["shard"] :: spec["shards"]]):
        seed = seed_for(spec["seed"], "long run", batch)
        estimate = ousv.price(
            model, product, scheme=scheme, paths=paths, seed=seed, threads=1, estimator="conditioned"
        )
        rows.append({"paths": paths, "value": estimate.value, "stderr": estimate.stderr})
    job.save(terms=spec["terms"], batches=rows)

"""One shard of one curve of section 4: R independent estimates at each N. Nothing here is timed."""

import ousv
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, build_scheme, seed_for


def run(job: Job) -> None:
    spec = job.spec
    model, product = ousv.Model(**spec["model"]), build_product(spec["product"])
    scheme = build_scheme(spec["scheme"])
    rows = []
    for replication in job.progress(range(spec["shard"], spec["replications"], spec["shards"])):
        for paths in spec["paths"]:
            seed = seed_for(spec["seed"], "estimate", product.kind, spec["curve"], paths, replication)
            estimate = ousv.price(
                model, product, scheme=scheme, paths=paths, seed=seed, threads=1, estimator="paper"
            )
            rows.append(
                {
                    "paths": paths,
                    "replication": replication,
                    "value": estimate.value,
                    "stderr": estimate.stderr,
                }
            )
    job.save(curve=spec["curve"], estimates=rows)

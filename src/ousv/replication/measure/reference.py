"""One reference value by two methods, with the long KL run beside the barrier's."""

import math
import statistics
from dataclasses import asdict

import ousv
from ousv import paper
from ousv.audit.paper_values import audit_value
from ousv.replication.files import Record
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product


def pooled(shards: list[Record]) -> Record:
    """Exact sums, so the order of the batches does not matter."""
    batches = [batch for shard in shards for batch in shard["batches"]]
    paths = sum(batch["paths"] for batch in batches)
    stderr = math.sqrt(math.fsum((batch["paths"] * batch["stderr"]) ** 2 for batch in batches)) / paths
    spread = statistics.stdev(batch["stderr"] * math.sqrt(batch["paths"] / paths) for batch in batches)
    return {
        "method": "Karhunen-Loeve simulation, conditioned at the hit, no control",
        "settings": {"terms": shards[0]["terms"], "paths": paths},
        "value": math.fsum(batch["paths"] * batch["value"] for batch in batches) / paths,
        "stderr": stderr,
        "stderr_uncertainty": spread / math.sqrt(len(batches)),
    }


def run(job: Job) -> None:
    spec = job.spec
    model, product = ousv.Model(**spec["model"]), build_product(spec["product"])
    record = audit_value(model, product, spec["printed"], **spec["accuracy"])
    if job.inputs:
        record["long_run"] = pooled(job.records())
        if spec["printed"]:
            record["long_run"]["printed_stderr"] = paper.PRINTED_BARRIER_STDERR
    job.save(inputs={"model": asdict(model), "product": asdict(product)}, **record)

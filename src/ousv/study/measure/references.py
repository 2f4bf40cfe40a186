"""A reference value by two methods, and a long KL run as a third opinion on a barrier's."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import ousv
from ousv.study.files import Record, read_record
from ousv.study.measure.inputs import build_model, build_product, seed_for
from ousv.study.measure.running import progress, run

# Batches, not shards, own the seeds, so the shard count cannot change the result.
BATCH_PATHS = 100_000
# A tolerance that is out of reach is multiplied by each of these in turn.
LOOSENINGS = (1e2, 1e4, 1e6)


def batch_sizes(paths: int) -> list[int]:
    batches = max(-(-paths // BATCH_PATHS), 2)
    return [(paths + index) // batches for index in range(batches)]


def long_run(
    *, model: Record, product: Record, paths: int, terms: int, seed: int, shard: int, shards: int
) -> Record:
    """One shard of KL with many terms, conditioned, with no control."""
    case = build_model(model), build_product(product), ousv.KarhunenLoeve(terms=terms, substeps=1)
    rows = []
    for batch, count in progress("the long run", list(enumerate(batch_sizes(paths)))[shard::shards]):
        found = run(*case, "conditioned", count, seed_for(seed, "long run", batch))
        rows.append({"paths": count, "value": found.value, "stderr": found.stderr})
    return {"terms": terms, "batches": rows}


def _pooled(shards: list[Record]) -> Record:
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


def _audited(model: ousv.Model, terms: Record, printed: str | None, accuracy: Record) -> Record:
    # Imported late, since the long run has no use for the audit.
    from ousv.audit.paper_values import TOLERANCES, audit_value

    product, kind = build_product(terms), terms["kind"]
    asked = accuracy.get("tolerance", TOLERANCES[kind])
    refusals = []
    for attempt in (accuracy, *({"tolerance": asked * factor, "digits": None} for factor in LOOSENINGS)):
        try:
            record = audit_value(model, product, printed, **attempt)
        except ousv.AccuracyError as refusal:
            refusals.append(refusal)
            continue
        left_out = [
            f"The last digits of the {kind}'s reference, which is good to {record['error']:.0e}: {refusal}"
            for refusal in refusals[:1]
        ]
        if record["second_failure"]:
            left_out.append(f"The second method for the {kind}'s reference: {record['second_failure']}")
        return record | ({"left_out": left_out} if left_out else {})
    raise ousv.AccuracyError(f"{refusals[-1]}. Set products.{kind} to false, or loosen references.{kind}")


def reference(
    *,
    model: Record,
    product: Record,
    accuracy: Record,
    printed: str | None = None,
    printed_stderr: float | None = None,
    long_run: Sequence[Path] = (),
) -> Record:
    """`printed` is a value claimed for it elsewhere, as text."""
    built = build_model(model)
    record = _audited(built, product, printed, accuracy)
    if long_run:
        record["long_run"] = _pooled([read_record(path) for path in long_run])
        if printed_stderr:
            record["long_run"]["printed_stderr"] = printed_stderr
    return {"inputs": {"model": asdict(built), "product": asdict(build_product(product))}, **record}

"""The table behind one of the paper's figures: section 4's bias, SD and RMSE, beside CPU time."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable

from ousv.replication.job import Job
from ousv.replication.names import scheme_label
from ousv.replication.tables.layout import Row
from ousv.replication.tables.saving import save_table


def root_mean_square(values: Iterable[float]) -> float:
    return math.sqrt(statistics.fmean([value**2 for value in values]))


def accuracy(values: list[float], reference: float) -> Row:
    """The standard error of the RMSE is by the delta method. Sums are exact, so order does not matter."""
    errors = [value - reference for value in values]
    rmse = root_mean_square(errors)
    spread = statistics.stdev(error**2 for error in errors)
    return {
        "mean": statistics.fmean(values),
        "bias": statistics.fmean(errors),
        "sd": statistics.pstdev(values),
        "rmse": rmse,
        "rmse_stderr": spread / (2 * rmse * math.sqrt(len(values))) if rmse else 0.0,
    }


def run(job: Job) -> None:
    reference, timed, *shards = job.records()
    estimates = defaultdict(list)
    for shard in shards:
        for estimate in shard["estimates"]:
            estimates[shard["curve"], estimate["paths"]].append(estimate)
    rows = []
    for curve, timing in timed["timings"].items():
        for paths in sorted(map(int, timing["cpu_seconds"])):
            runs = estimates[curve, paths]
            lower, median, upper = statistics.quantiles(timing["cpu_seconds"][str(paths)], method="inclusive")
            rows.append(
                {
                    "curve": scheme_label(timing["scheme"], timing["substeps"]),
                    "scheme": timing["scheme"],
                    "substeps": timing["substeps"],
                    "paths": paths,
                    "replications": len(runs),
                    **accuracy([run["value"] for run in runs], reference["value"]),
                    "stderr": root_mean_square(float(run["stderr"]) for run in runs),
                    "cpu_seconds": median,
                    "cpu_relative_iqr": (upper - lower) / median,
                }
            )
    save_table(job, rows)

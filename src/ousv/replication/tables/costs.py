"""Draws and measured cost per step, for every curve."""

import statistics

from ousv.replication.job import Job
from ousv.replication.names import scheme_label
from ousv.replication.tables.saving import save_table


def run(job: Job) -> None:
    rows = []
    for timed in job.records():
        for timing in timed["timings"].values():
            paths = max(map(int, timing["cpu_seconds"]))
            seconds = statistics.median(timing["cpu_seconds"][str(paths)])
            rows.append(
                timing
                | {
                    "product": timed["product"],
                    "curve": scheme_label(timing["scheme"], timing["substeps"]),
                    "ns_per_step": 1e9 * seconds / paths / timing["steps"],
                    "cpu_model": timed["cpu_model"],
                }
            )
    save_table(job, rows)

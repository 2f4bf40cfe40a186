"""The audit of European prices printed elsewhere."""

import csv

from ousv.audit.table import audit_file
from ousv.replication.files import WorkflowProblem
from ousv.replication.job import Job


def run(job: Job) -> None:
    (table,) = job.inputs
    with table.open(encoding="utf-8", newline="") as stream:
        printed = list(csv.DictReader(stream))
    rows = []
    for given, audited in zip(printed, audit_file(table), strict=True):
        if audited["problem"]:
            raise WorkflowProblem(f"{table}: {audited['problem']}")
        rows.append(
            {
                "source": given["source"],
                **{name: float(given[name]) for name in ("maturity", "strike", "rho")},
                "printed": given["value"],
                "value": audited["value"],
                "difference": float(given["value"]) - audited["value"],
                "allowed": audited["allowed"],
                "agrees": audited["agrees"],
            }
        )
    job.save(rows=rows)

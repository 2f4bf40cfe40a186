"""The three tables that lay out references/*.json."""

from ousv.replication.files import Record
from ousv.replication.job import Job
from ousv.replication.tables.layout import Row
from ousv.replication.tables.saving import save_table
from ousv.replication.text import last_place


def summary(record: Record) -> list[Row]:
    second, printed = record["second"], record.get("printed")
    row = record | {"printed_minus_value": float(printed) - record["value"] if printed else None}
    if record["value"]:
        # The table shows the value rounded, which may be the larger error.
        row["error"] = max(record["error"], last_place(record["digits"]) / 2)
    if second:
        row |= {"second_method": second["method"], "second_distance": abs(record["difference"])}
    return [row]


def convergence(record: Record) -> list[Row]:
    return [{"product": record["product"], **step} for step in record["convergence"]]


def long_run(record: Record) -> list[Row]:
    run = record["long_run"]
    z = (run["value"] - record["value"]) / run["stderr"] if run["stderr"] else None
    return [{**run, **run["settings"], "z": z}]


ROWS = {"references": summary, "reference_convergence": convergence, "long_run": long_run}


def run(job: Job) -> None:
    save_table(job, [row for record in job.records() for row in ROWS[job.spec["table"]](record)])

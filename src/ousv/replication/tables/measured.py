"""A table whose rows come ready from one or more measurements."""

from ousv.replication.job import Job
from ousv.replication.tables.saving import save_table


def run(job: Job) -> None:
    save_table(job, [row for record in job.records() for row in record["rows"]])

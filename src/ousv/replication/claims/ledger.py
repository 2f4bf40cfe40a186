"""All the claims, in the order of the paper."""

from ousv.replication.claims import bias, speed, values, variance
from ousv.replication.job import Job
from ousv.replication.tables.layout import Row, Tables
from ousv.replication.tables.saving import save_table
from ousv.replication.tables.storage import read_tables


def ledger(tables: Tables) -> list[Row]:
    claims = [claim for topic in (values, bias, variance, speed) for claim in topic.claims(tables)]
    return [claim._asdict() for claim in sorted(claims, key=lambda claim: claim.section)]


def run(job: Job) -> None:
    save_table(job, ledger(read_tables(job.inputs)))

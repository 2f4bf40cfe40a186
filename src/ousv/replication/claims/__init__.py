"""What the authors claim, each claim decided by a stated rule from the tables."""

from ousv.replication.claims import baselines, bias, speed, values, variance
from ousv.replication.tables import papers_own
from ousv.study.tables.layout import Row, Tables


def ledger(tables: Tables) -> list[Row]:
    """In the order of the paper."""
    own = papers_own(tables)
    claims = [claim for topic in (baselines, values, bias, variance, speed) for claim in topic.claims(own)]
    return [claim._asdict() for claim in sorted(claims, key=lambda claim: claim.section)]

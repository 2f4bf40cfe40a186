"""Writes one table in each of its forms."""

from ousv.replication.files import write_whole
from ousv.replication.job import Job
from ousv.replication.report.page import markdown_page
from ousv.replication.tables import typeset
from ousv.replication.tables.definitions import TABLES
from ousv.replication.tables.layout import Row
from ousv.replication.tables.storage import read_table, to_csv


def save_table(job: Job, rows: list[Row]) -> None:
    table, study = TABLES[job.spec["table"]], job.spec["study"]
    outputs = {path.suffix: path for path in job.outputs}
    write_whole(outputs[".csv"], to_csv(table, rows))
    # The other forms are set from the CSV as stored, so that `verify` can set them again.
    stored = read_table(outputs[".csv"])
    markdown = typeset.markdown(table, stored, study)
    write_whole(outputs[".md"], markdown)
    write_whole(outputs[".tex"], typeset.latex(table, stored, study))
    write_whole(outputs[".html"], markdown_page(table.title, markdown))

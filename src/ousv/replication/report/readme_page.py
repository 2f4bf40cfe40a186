"""The report as one page with its figures inside, for `snakemake --report`."""

from ousv.replication.files import write_whole
from ousv.replication.job import Job
from ousv.replication.report.page import markdown_page


def run(job: Job) -> None:
    readme = job.inputs[0]
    write_whole(job.outputs[0], markdown_page("Report", readme.read_text(encoding="utf-8"), readme.parent))

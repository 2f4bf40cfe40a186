"""Draws each input table's figure, as PNG and PDF."""

import io
from pathlib import Path

import matplotlib.style

from ousv.replication.figures import cpu_rmse, frontier, splitting_trust, style
from ousv.replication.files import read_record, write_whole
from ousv.replication.job import Job
from ousv.replication.tables.storage import read_tables

DRAWINGS = {"frontier": frontier.draw, "splitting_trust": splitting_trust.draw}
# With no date in them, equal figures are equal files.
METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None, "Creator": None, "Producer": None}}


def run(job: Job) -> None:
    for path in job.inputs:
        if path.suffix == ".json":
            read_record(path)  # The provenance carries the format version of the tables beside it.
    for name, rows in read_tables(job.inputs).items():
        with matplotlib.style.context(["default", style.SETTINGS]):
            figure = DRAWINGS.get(name, cpu_rmse.draw)(rows, job.spec["titles"][name])
            for extension, metadata in METADATA.items():
                picture = io.BytesIO()
                figure.savefig(picture, format=extension, metadata=metadata)
                write_whole(Path(job.spec["folder"], f"{name}.{extension}"), picture.getvalue())

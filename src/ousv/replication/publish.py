"""Copies finished artifacts over the tracked ones.

Tracked files are no rule's output, so a failed job cannot delete one and their dates decide nothing.
"""

from collections.abc import Iterable
from pathlib import Path

from ousv.replication.files import write_whole
from ousv.replication.job import Job


def drop_stale_stamp(stamp: Path, folder: Path, artifacts: Iterable[str]) -> None:
    """Makes the rule that publishes run again if a tracked file is no longer the same as its copy."""
    if stamp.exists() and any(
        _content(Path(path)) != _content(Path(path).relative_to(folder)) for path in artifacts
    ):
        stamp.unlink(missing_ok=True)


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def run(job: Job) -> None:
    tracked = [path.relative_to(job.spec["folder"]) for path in job.inputs]
    for source, target in zip(job.inputs, tracked, strict=True):
        write_whole(target, source.read_bytes())
    job.save(published=[str(path) for path in tracked])

"""Keeps two runs out of one results folder. The system drops this lock when its process dies."""

import fcntl
import os
from pathlib import Path

from ousv.replication.files import WorkflowProblem


def hold(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowProblem(f"another run is at work in {folder}; wait for it or stop it") from None
    except OSError:
        # Some cluster file systems have no locks, which is no reason to refuse the run.
        os.close(descriptor)

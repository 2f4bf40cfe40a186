"""Runs independent jobs, on several processes if enough work remains to repay starting them.

Threads would not do: much of a reference's time is spent in Python, under its one lock.
"""

import signal
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor

Job = TypeVar("Job")
Result = TypeVar("Result")

# A worker takes about two seconds to load NumPy, numba and the kernels.
_WORTH_WORKERS_SECONDS = 5.0
# A worker whose parent was killed exits after this long.
_IDLE_SECONDS = 5


def run_jobs(function: Callable[[Job], Result], jobs: Sequence[Job], workers: int) -> Iterator[Result]:
    """The results, in order."""
    seconds: list[float] = []
    for job in jobs:
        left = len(jobs) - len(seconds)
        # The longest job so far is left out, since it may have been loading or compiling.
        usual = (sum(seconds) - max(seconds, default=0)) / max(len(seconds) - 1, 1)
        if min(workers, left) > 1 and left * usual >= _WORTH_WORKERS_SECONDS:
            break
        start = time.perf_counter()
        result = function(job)
        seconds.append(time.perf_counter() - start)
        yield result
    else:
        return
    leave_ctrl_c = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = ProcessPoolExecutor(min(workers, left), timeout=_IDLE_SECONDS, **leave_ctrl_c)
    try:
        # `map` would cancel its futures on Ctrl-C, and loky then fails to shut down quietly.
        for future in [pool.submit(function, job) for job in jobs[len(seconds) :]]:
            yield future.result()
    except BrokenProcessPool:
        raise ValueError("a worker process was killed, perhaps for want of memory") from None
    finally:
        pool.shutdown(kill_workers=True)

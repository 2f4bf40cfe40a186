"""Runs independent jobs, on several processes if enough work remains to repay starting them.

Threads would not do: much of a reference's time is spent in Python, under its one lock.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# A worker takes about two seconds to load NumPy, numba and the kernels.
_WORTH_WORKERS_SECONDS = 5.0


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _on_workers(
    function: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Iterator[tuple[Job, Result]]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(workers, len(jobs)), context, _follow_parent) as pool:
        try:
            futures = {pool.submit(function, job): job for job in jobs}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise ValueError("a worker process was killed, perhaps for want of memory") from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def run_jobs(
    function: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Iterator[tuple[Job, Result]]:
    """Each job with its result, as they finish."""
    spent = longest = 0.0
    for done, job in enumerate(jobs):
        # The longest job so far is left out, since it may have been loading or compiling.
        expected = (spent - longest) / max(done - 1, 1) * (len(jobs) - done)
        if workers > 1 and len(jobs) - done > 1 and expected >= _WORTH_WORKERS_SECONDS:
            yield from _on_workers(function, jobs[done:], workers)
            return
        start = time.perf_counter()
        result = function(job)
        seconds = time.perf_counter() - start
        spent, longest = spent + seconds, max(longest, seconds)
        yield job, result

"""Runs numbered tasks on short-lived threads, and takes their results in order.

No thread or lock outlives a call, so a forked process inherits none.
"""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable
from typing import TypeVar

from ousv.core import checks, clock, limits

Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return checks.whole("threads", threads, 1, limits.THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, limits.THREADS)


def run_tasks(
    tasks: int,
    threads: int,
    new_worker: Callable[[Callable[[], bool]], Callable[[int], Result]],
    take: Callable[[int, Result], object],
) -> None:
    """The caller's thread works too, and so sees Ctrl-C.

    `new_worker(stopped)` is called once per thread; a long task should give up once `stopped()`.
    """
    if threads == 1 or tasks == 1:
        alone = new_worker(lambda: False)
        for task in range(tasks):
            take(task, alone(task))
        return
    numbers, lock = itertools.count(), threading.Lock()
    failures: list[BaseException] = []
    waiting: dict[int, Result] = {}
    seconds: list[tuple[float, float]] = []
    due = 0

    def work() -> None:
        nonlocal due
        perform = new_worker(lambda: bool(failures))
        while not failures and (task := next(numbers)) < tasks:
            result = perform(task)
            with lock:
                waiting[task] = result
                while due in waiting and not failures:
                    take(due, waiting.pop(due))
                    due += 1

    def assist() -> None:
        try:
            work()
        except BaseException as failure:
            failures.append(failure)
        seconds.append(clock.seconds())

    assistants = [threading.Thread(target=assist, daemon=True) for _ in range(min(threads, tasks) - 1)]
    try:
        for assistant in assistants:
            assistant.start()
        work()
        for assistant in assistants:
            assistant.join()
    except BaseException as failure:
        failures.append(failure)
        for assistant in assistants:
            if assistant.is_alive():
                assistant.join(timeout=0.5 / len(assistants))
        raise
    for spent in seconds:
        clock.add_assistant(*spent)
    if failures:
        raise failures[0]

"""Late imports, which keep start-up short, made safe against `fork` and Ctrl-C.

A child forked while another thread is importing or compiling would inherit locks that nobody releases, so a
fork waits until neither is going on. An import cut short leaves half a package behind, so Ctrl-C waits too.
"""

import logging  # noqa: F401  Its own fork lock must be taken after ours, so it has to register first.
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_import_lock = threading.RLock()
_held: list[ExitStack] = []


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back until the block ends."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    received: list[tuple] = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])


@contextmanager
def importing() -> Iterator[None]:
    """Wraps import statements inside functions. It holds a lock, so it must wrap nothing slower."""
    with uninterrupted(), _import_lock:
        yield


def _before_fork() -> None:
    locks = ExitStack()
    locks.enter_context(_import_lock)
    if compiler := getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None):
        locks.enter_context(compiler)
    _held.append(locks)


def _after_fork() -> None:
    _held.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)

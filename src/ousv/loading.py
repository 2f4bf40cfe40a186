"""Late imports, which keep start-up short, made safe against `fork`.

A child forked while another thread is importing or compiling would inherit locks that nobody releases, so a
fork waits until neither is going on.
"""

import logging  # noqa: F401  Its own fork lock must be taken after ours, so it has to register first.
import os
import sys
import threading
from importlib import import_module
from typing import Any

importing = threading.RLock()
_held: list[Any] = []


def load(module: str) -> Any:
    """Unlike an import statement under `importing`, this is hidden from `sources.closure`."""
    with importing:
        return import_module(module)


def _before_fork() -> None:
    importing.acquire()
    _held.append([importing])
    if compiler := getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None):
        compiler.acquire()
        _held[-1].append(compiler)


def _after_fork() -> None:
    for lock in reversed(_held.pop()):
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)

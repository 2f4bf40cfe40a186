"""Progress on standard error: a bar on a terminal, and otherwise at most an occasional line."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

_QUIET_SECONDS = 0.3
_LOG_SECONDS = 3.0
_BAR_STEPS = 100


@contextmanager
def progress_display(unit: str, also_in_logs: bool = False) -> Iterator[Callable[[int, int], None]]:
    on_terminal = sys.stderr.isatty()
    first_call = last_line = None
    bar: Any = None

    def show(done: int, total: int) -> None:
        nonlocal first_call, last_line, bar
        now = time.monotonic()
        if first_call is None or last_line is None:
            first_call = last_line = now
        if on_terminal and now - first_call > _QUIET_SECONDS:
            bar = bar or stack.enter_context(
                click.progressbar(length=_BAR_STEPS, label=unit, file=sys.stderr)
            )
            # A call may make several runs, so the bar can go back.
            if change := _BAR_STEPS * done // total - bar.pos:
                bar.pos, bar.finished = bar.pos + change - 1, False
                bar.update(1)
        elif also_in_logs and now - last_line > _LOG_SECONDS:
            last_line = now
            click.echo(f"{done:,} of {total:,} {unit}", err=True)

    with ExitStack() as stack:
        yield show

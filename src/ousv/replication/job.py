"""What a rule hands to the module that does its work."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ousv.replication.files import Record, read_record, write_record

Item = TypeVar("Item")

SECONDS_BETWEEN_REPORTS = 10


@dataclass(frozen=True)
class Job:
    spec: Record
    inputs: list[Path]
    outputs: list[Path]

    def records(self) -> list[Record]:
        return [read_record(path) for path in self.inputs]

    def save(self, **record: object) -> None:
        write_record(self.outputs[0], record)

    def progress(self, work: Iterable[Item]) -> Iterator[Item]:
        """Yield the items, saying now and then on the terminal and in the log how many are done."""
        items = list(work)
        started = reported = time.monotonic()
        for done, item in enumerate(items, start=1):
            yield item
            now = time.monotonic()
            if now - reported >= SECONDS_BETWEEN_REPORTS:
                reported = now
                line = f"{self.outputs[0]}: {done:,} of {len(items):,} after {now - started:.0f} s"
                for stream in (sys.stdout, sys.stderr):
                    print(line, file=stream, flush=True)

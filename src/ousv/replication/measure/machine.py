"""What a timing was taken on, and how competitors share that machine."""

import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

Competitor = TypeVar("Competitor")


def cpu_model() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)$", details.read_text(), re.M) if details.exists() else None
    return named[1] if named else platform.processor() or platform.machine()


def in_turn(competitors: Sequence[Competitor], round_number: int) -> list[Competitor]:
    """Each round starts with the next competitor, so that drift and cache state favour none."""
    first = round_number % len(competitors)
    return [*competitors[first:], *competitors[:first]]

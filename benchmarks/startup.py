"""What a user of the command line waits for, in seconds on the wall clock."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.timing import Row, least_seconds


def _ousv(*arguments: str, **environment: str) -> None:
    command = [sys.executable, "-m", "ousv", *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def measure() -> list[Row]:
    calls = {"price": lambda: _ousv("price", "asian"), "help": lambda: _ousv("--help")}
    warm = least_seconds(calls, clock=time.perf_counter)
    with tempfile.TemporaryDirectory() as empty_cache:
        start = time.perf_counter()
        _ousv("price", "asian", OUSV_CACHE_DIR=empty_cache)
        first = time.perf_counter() - start
    return [
        ("`ousv --help`, s", warm["help"], "<=", 0.3),
        ("`ousv price asian`, warm, s", warm["price"], "<=", 1.5),
        ("`ousv price asian`, compiling, s", first, "<=", 15),
    ]

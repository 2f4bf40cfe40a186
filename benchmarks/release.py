"""How many times faster than release 1.1 we are. The two take turns, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import release_cases
from benchmarks.timing import Row, least_seconds

RELEASE = "410ace2ab7b3c77fb0bd48e7e0c3f1b9c5ce302d"
ROOT = Path(__file__).parents[1]
ROUNDS = 5


def _environment(tree: Path, **more: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree / "src"), "OPENBLAS_NUM_THREADS": "1"} | more


def _seconds(worker: subprocess.Popen[str], case: str) -> float:
    assert worker.stdin and worker.stdout
    print(case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _cold_start(tree: Path) -> None:
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "ousv", "price", "asian"]
        subprocess.run(command, check=True, capture_output=True, env=_environment(tree, OUSV_CACHE_DIR=empty))


def measure() -> list[Row]:
    with ExitStack() as stack:
        trees = Path(stack.enter_context(tempfile.TemporaryDirectory())), ROOT
        archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=trees[0], check=True)
        start = partial(
            subprocess.Popen,
            [sys.executable, "-m", release_cases.__name__],
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        workers = [stack.enter_context(start(env=_environment(tree))) for tree in trees]
        rows: list[Row] = []
        for case, (_, target) in release_cases.CASES.items():
            # The first round loads the kernels.
            rounds = [[_seconds(worker, case) for worker in workers] for _ in range(ROUNDS + 1)][1:]
            then, now = map(min, zip(*rounds, strict=True))
            rows.append((f"{case} ({now:.2g} s): the release's time over ours", then / now, ">=", target))
        then, now = least_seconds(
            {str(tree): partial(_cold_start, tree) for tree in trees}, 2, time.perf_counter
        ).values()
        return [
            *rows,
            (
                f"`ousv price asian`, compiling ({now:.2g} s): the release's time over ours",
                then / now,
                ">=",
                2,
            ),
        ]

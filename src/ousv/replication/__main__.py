"""Runs one job of the workflow: python -m ousv.replication SPEC --inputs FILE ... --outputs FILE ..."""

import argparse
import json
import os
import resource
import sys
from importlib import import_module
from pathlib import Path

from ousv.errors import AccuracyError
from ousv.replication.files import WorkflowProblem
from ousv.replication.job import Job

# Read when NumPy loads. One thread keeps sums in one order and the process clock honest.
THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", type=json.loads, help="JSON: the module to run, and its slice of the config")
    parser.add_argument("--inputs", nargs="*", type=Path, default=[])
    parser.add_argument("--outputs", nargs="*", type=Path, default=[])
    arguments = parser.parse_args()
    os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
    print(json.dumps(arguments.spec), file=sys.stderr, flush=True)
    try:
        import_module(arguments.spec["module"]).run(Job(arguments.spec, arguments.inputs, arguments.outputs))
    except (WorkflowProblem, AccuracyError, OSError) as problem:
        sys.exit(f"error: {problem}")
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = max(usage.ru_maxrss for usage in usages) * bytes_per_unit
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    print(f"done: {seconds:.1f} CPU seconds, peak memory {peak / 1e6:.0f} MB", file=sys.stderr)


if __name__ == "__main__":
    main()

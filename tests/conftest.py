import os
import signal
from collections import Counter

import pytest

# Tests run in parallel, where BLAS threads would only fight over the cores. This must precede NumPy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A run started in the background ignores Ctrl-C, and would pass that on to the processes it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Marks the cases that `sampled` leaves out, and runs exhaustive ones only if -m names that marker."""
    positions = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            test = item.nodeid.partition("[")[0]
            if positions[test] % sampled.kwargs["every"]:
                item.add_marker("exhaustive")
            positions[test] += 1
    if "exhaustive" not in config.option.markexpr:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("exhaustive")])
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]

"""Measures schemes at given steps without replications: bias by quadrature, variance and cost by pilots."""

import math
import statistics
from itertools import groupby

import ousv
from ousv.replication import YARDSTICK_PATHS
from ousv.study.files import Record
from ousv.study.measure.inputs import build_model, build_product, build_scheme, seed_for
from ousv.study.measure.running import cpu_model, in_turn, progress, run
from ousv.study.measure.timing import PreparedRun

BATCHES = 5
# Of the standard error of 100,000 paths. That leaves the work known to a percent or so.
BIAS_ACCURACY = 0.02


def _errors(model: ousv.Model, entry: Record, seed: int) -> Record:
    product, scheme = build_product(entry["product"]), build_scheme(entry["scheme"])
    runs = [
        run(model, product, scheme, entry["estimator"], entry["paths"] // BATCHES, seed_for(seed, batch))
        for batch in range(BATCHES)
    ]
    variances = [each.stderr**2 * each.paths for each in runs]
    variance = statistics.fmean(variances)
    tolerance = BIAS_ACCURACY * math.sqrt(variance / YARDSTICK_PATHS)
    bias = ousv.bias(model, product, scheme=scheme, estimator=entry["bias_estimator"], tolerance=tolerance)
    return {
        "variance": variance,
        "variance_stderr": statistics.stdev(variances) / math.sqrt(BATCHES),
        "bias": bias.value,
        "bias_error": bias.error,
    }


def errors(*, model: Record, entries: list[Record], seed: int) -> Record:
    """The bias and the variance per path of one scheme's entries."""
    built, rows = build_model(model), []
    for entry in progress(f"the line-up under {entries[0]['key']}", entries):
        own_seed = seed_for(seed, "lineup", entry["table"], entry["product"]["kind"], entry["key"])
        rows.append({"entry": entry, **_errors(built, entry, own_seed)})
    return {"rows": rows}


def speeds(*, model: Record, entries: list[Record], rounds: int) -> Record:
    """The CPU time of a path. Entries that a table compares take turns."""
    built, rows = build_model(model), []
    heats = [list(heat) for _, heat in groupby(entries, lambda entry: (entry["table"], entry["product"]))]
    for heat in progress("timing the line-up", heats):
        runners: list[tuple[PreparedRun, int, Record]] = []
        for entry in heat:
            scheme = build_scheme(entry["scheme"])
            ready = PreparedRun(built, build_product(entry["product"]), scheme, entry["estimator"])
            rows.append({"entry": entry, "seconds": []})
            runners.append((ready, ready.enough_paths(), rows[-1]))
        for round_number in range(rounds):
            for ready, paths, row in in_turn(runners, round_number):
                row["seconds"].append(ready.seconds_per_path(paths))
    return {"cpu_model": cpu_model(), "rows": rows}

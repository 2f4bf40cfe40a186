"""From measurements to the rows of the replication's comparisons."""

import math
import statistics
from itertools import groupby

from ousv.replication import YARDSTICK_PATHS
from ousv.replication.tables import papers_own
from ousv.study.files import Record
from ousv.study.names import CURVE_FILES
from ousv.study.tables.layout import Row, Tables, distinct, only, where
from ousv.study.tables.ranking import STANDARD_ERRORS, mean_squared_error, relative_noise, verdicts


def _lineup_row(found: Record, seconds: list[float]) -> Row:
    entry, square = found["entry"], found["bias"] ** 2 + found["variance"] / YARDSTICK_PATHS
    # The bias's error is a bound, and so is counted once and not STANDARD_ERRORS times.
    from_bias = 2 * abs(found["bias"]) * found["bias_error"] / STANDARD_ERRORS
    return {
        "product": entry["product"]["kind"],
        "maturity": entry["product"]["maturity"],
        "curve": entry["curve"],
        "scheme": entry["key"],
        "substeps": entry["scheme"]["substeps"],
        "estimator": entry["estimator"],
        "paths": entry["paths"],
        "bias": found["bias"],
        "bias_error": found["bias_error"],
        "sd_per_path": math.sqrt(found["variance"]),
        "rmse": math.sqrt(square),
        "noise": (found["variance_stderr"] / YARDSTICK_PATHS + from_bias) / square,
        "cpu_seconds": YARDSTICK_PATHS * statistics.median(seconds),
    }


def _ranked(rows: list[Row]) -> list[Row]:
    works = [row["rmse"] ** 2 * row["cpu_seconds"] for row in rows]
    judged = verdicts(works, [row["noise"] for row in rows])
    return [row | verdict for row, verdict in zip(rows, judged, strict=True)]


def lineup(errors: list[Record], speeds: list[Record], table: str) -> list[Row]:
    found = {repr(row["entry"]): row for record in errors for row in record["rows"]}
    rows = [
        _lineup_row(found[repr(timed["entry"])], timed["seconds"])
        for timed in speeds[0]["rows"]
        if timed["entry"]["table"] == table
    ]
    heats = groupby(rows, lambda row: (row["product"], row["maturity"]))
    return [row for _, heat in heats for row in _ranked(list(heat))]


def ranking_with_setup(tables: Tables) -> list[Row]:
    """One estimate that pays for its own set-up, at the smallest N and at the largest."""
    own, found = papers_own(tables), []
    for product, name in CURVE_FILES.items():
        sizes = distinct(own[name], "paths")
        for paths in sorted({min(sizes), max(sizes)}):
            heat = []
            for row in where(own[name], paths=paths):
                setup = only(own["costs"], product=product, curve=row["curve"])["setup_seconds"]
                error = {"rmse": math.sqrt(mean_squared_error(row)), "noise": relative_noise(row)}
                times = {"setup_seconds": setup, "cpu_seconds": row["cpu_seconds"] + setup}
                heat.append(row | error | times | {"product": product})
            found += _ranked(heat)
    return found

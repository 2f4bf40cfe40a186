"""From measurements to the rows of a study's tables."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable

from ousv.study.files import Record
from ousv.study.names import ON_NUMPY, scheme_of
from ousv.study.tables.layout import Row, distinct, where
from ousv.study.tables.text import last_place

Labels = dict[str, str]

# A bias counts in the fit of an order if it is this many times its error. The finest few are fitted.
RESOLVED, FITTED_POINTS = 3, 3


def label_of(name: str, labels: Labels, measured: Record) -> str:
    """A curve on NumPy is marked wherever it appears, since its times compare languages."""
    return labels[name] + ON_NUMPY * measured.get("numpy", False)


def root_mean_square(values: Iterable[float]) -> float:
    return math.sqrt(statistics.fmean([value**2 for value in values]))


def accuracy(values: list[float], reference: float) -> Row:
    """The standard error of the RMSE is by the delta method. Sums are exact, so order does not matter."""
    errors = [value - reference for value in values]
    rmse = root_mean_square(errors)
    spread = statistics.stdev(error**2 for error in errors)
    return {
        "mean": statistics.fmean(values),
        "bias": statistics.fmean(errors),
        "sd": statistics.pstdev(values),
        "rmse": rmse,
        "rmse_stderr": spread / (2 * rmse * math.sqrt(len(values))) if rmse else 0.0,
    }


def measured(records: list[Record], key: str = "rows") -> list[Row]:
    return [row for record in records for row in record[key]]


def left_out(records: list[Record], by_config: list[str]) -> list[Row]:
    lines = [*by_config, *(line for record in records for line in record.get("left_out", []))]
    return [{"what": line} for line in lines]


def reference_values(references: list[Record]) -> list[Row]:
    rows = []
    for record in references:
        second, printed = record["second"], record["printed"]
        row = record | {"printed_minus_value": float(printed) - record["value"] if printed else None}
        if record["value"]:
            # The table shows the value rounded, which may be the larger error.
            row["error"] = max(record["error"], last_place(record["digits"]) / 2)
        if second:
            row |= {"second_method": second["method"], "second_distance": abs(record["difference"])}
        rows.append(row)
    return rows


def reference_convergence(references: list[Record]) -> list[Row]:
    return [{"product": record["product"], **step} for record in references for step in record["convergence"]]


def long_run(references: list[Record]) -> list[Row]:
    (barrier,) = where(references, product="barrier")
    run = barrier["long_run"]
    z = (run["value"] - barrier["value"]) / run["stderr"] if run["stderr"] else None
    return [{**run, **run["settings"], "z": z}]


def curves(
    reference: list[Record], timings: list[Record], estimates: list[Record], labels: Labels
) -> list[Row]:
    runs_of = defaultdict(list)
    for shard in estimates:
        for estimate in shard["estimates"]:
            runs_of[shard["curve"], estimate["paths"]].append(estimate)
    rows = []
    for curve, timing in timings[0]["timings"].items():
        for paths in sorted(map(int, timing["cpu_seconds"])):
            runs = runs_of[curve, paths]
            lower, median, upper = statistics.quantiles(timing["cpu_seconds"][str(paths)], method="inclusive")
            rows.append(
                {
                    "curve": label_of(curve, labels, timing),
                    "scheme": scheme_of(curve),
                    "substeps": timing["substeps"],
                    "paths": paths,
                    "replications": len(runs),
                    **accuracy([run["value"] for run in runs], reference[0]["value"]),
                    "stderr": root_mean_square(float(run["stderr"]) for run in runs),
                    "cpu_seconds": median,
                    "cpu_relative_iqr": (upper - lower) / median,
                }
            )
    return rows


def costs(timings: list[Record], labels: Labels) -> list[Row]:
    rows = []
    for timed in timings:
        for curve, timing in timed["timings"].items():
            paths = max(map(int, timing["cpu_seconds"]))
            seconds = statistics.median(timing["cpu_seconds"][str(paths)])
            names = {"curve": label_of(curve, labels, timing), "scheme": scheme_of(curve)}
            rows.append(timed | timing | names | {"ns_per_step": 1e9 * seconds / paths / timing["steps"]})
    return rows


def by_scheme(records: list[Record], labels: Labels) -> list[Row]:
    """The rows of one record for each scheme, a product at a time."""
    rows = [
        row | {"curve": label_of(record["key"], labels, record), "scheme": record["key"]}
        for record in records
        for row in record["rows"]
    ]
    return [row for product in distinct(rows, "product") for row in where(rows, product=product)]


def is_resolved(row: Row) -> bool:
    return bool(abs(row["bias"]) > RESOLVED * row["error"])


def bias(records: list[Record], labels: Labels) -> list[Row]:
    rows = by_scheme(records, labels)
    for product, scheme in {(row["product"], row["scheme"]) for row in rows}:
        fitted = list(filter(is_resolved, where(rows, product=product, scheme=scheme)))[-FITTED_POINTS:]
        # Where the bias changes sign it follows no power yet.
        if len(fitted) == FITTED_POINTS and len({row["bias"] > 0 for row in fitted}) == 1:
            logs = ([math.log(abs(row[key])) for row in fitted] for key in ("step", "bias"))
            fitted[-1]["order"] = statistics.linear_regression(*logs).slope
    return rows


def frontier(
    measurement: list[Record], references: list[Record], biases: list[Record], labels: Labels
) -> list[Row]:
    values = {record["product"]: record["value"] for record in references}
    bias_of = {
        (row["product"], f"{record['key']}-q{row['substeps']}"): row["bias"]
        for record in biases
        for row in record["curves"]
    }
    rows = []
    for entry in measurement[0]["entries"]:
        trials = entry["trials"] + entry["untimed"]
        row = entry | {"trials": len(trials), "cpu_model": measurement[0]["cpu_model"]}
        row["cpu_seconds"] = statistics.fmean(trial["cpu_seconds"] for trial in entry["trials"])
        if entry["method"] == "tolerance":
            found = accuracy([trial["value"] for trial in trials], values[entry["product"]])
            row |= {"error": found["rmse"], "error_stderr": found["rmse_stderr"]}
        elif entry["method"] == "quadrature":
            row["error"] = trials[0]["bound"]
        else:
            row["error"] = root_mean_square(float(trial["stderr"]) for trial in trials)
            row["scheme"] = label_of(entry["curve"], labels, entry)
            # A curve whose bias is unknown cannot be said to reach any RMSE.
            row["bias"] = bias_of.get((entry["product"], entry["curve"]), math.inf)
        rows.append(row)
    return rows


def seconds_for(row: Row, rmse: float) -> float:
    """What one of the frontier's curves would need for this RMSE. Release 1.0 stored no bias."""
    room = rmse**2 - (row["bias"] or 0) ** 2
    return float(row["cpu_seconds"] * row["error"] ** 2 / room) if room > 0 else math.inf


def best_curve(rows: list[Row], product: str, rmse: float) -> Row:
    """The quickest to that RMSE, or the least biased if none reaches it."""
    curves = where(rows, product=product, method="paper")
    return min(curves, key=lambda row: (seconds_for(row, rmse), abs(row["bias"] or 0)))


def speedups(tables: dict[str, list[Row]]) -> list[Row]:
    rows = tables["frontier"]
    tightest = {row["product"]: row for row in where(rows, method="tolerance")}
    found = []
    for product, ours in tightest.items():
        tolerance, baseline = ours["tolerance"], best_curve(rows, product, ours["tolerance"])
        quadrature = where(rows, product=product, method="quadrature")
        row = {
            "product": product,
            "tolerance": tolerance,
            "rmse": ours["error"],
            "rmse_stderr": ours["error_stderr"],
            "seeds": ours["trials"],
            "cpu_seconds": ours["cpu_seconds"],
            "baseline_scheme": "none reaches it",
            "quadrature_seconds": min(
                (row["cpu_seconds"] for row in quadrature if row["error"] <= tolerance), default=None
            ),
        }
        if (seconds := seconds_for(baseline, tolerance)) < math.inf:
            row |= {"baseline_scheme": baseline["scheme"], "baseline_seconds": seconds}
            row["speedup"] = seconds / ours["cpu_seconds"]
        found.append(row)
    return found

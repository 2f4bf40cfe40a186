"""The frontier's table, and the speed-ups that follow from it."""

import statistics

from ousv.replication.files import Record
from ousv.replication.job import Job
from ousv.replication.tables.curves import accuracy, root_mean_square
from ousv.replication.tables.layout import Row
from ousv.replication.tables.saving import save_table
from ousv.replication.tables.storage import where


def frontier(measured: Record, references: dict[str, float]) -> list[Row]:
    rows = []
    for entry in measured["entries"]:
        trials = entry["trials"]
        if entry["method"] == "tolerance":
            found = accuracy([trial["value"] for trial in trials], references[entry["product"]])
            error = {"error": found["rmse"], "error_stderr": found["rmse_stderr"]}
        elif entry["method"] == "paper":
            error = {"error": root_mean_square(trial["stderr"] for trial in trials)}
        else:
            error = {"error": trials[0]["bound"]}
        seconds = statistics.fmean(trial["cpu_seconds"] for trial in trials)
        rows.append(
            entry
            | error
            | {"trials": len(trials), "cpu_seconds": seconds, "cpu_model": measured["cpu_model"]}
        )
    return rows


def seconds_for(row: Row, stderr: float) -> float:
    """What one of the paper's schemes would need for this standard error."""
    return float(row["cpu_seconds"] * (row["error"] / stderr) ** 2)


def papers_best(rows: list[Row], product: str) -> Row:
    return min(where(rows, product=product, method="paper"), key=lambda row: seconds_for(row, 1))


def speedups(rows: list[Row]) -> list[Row]:
    found = []
    for product in dict.fromkeys(row["product"] for row in rows):
        ours = where(rows, product=product, method="tolerance")[-1]
        tolerance, baseline = ours["tolerance"], papers_best(rows, product)
        quadrature = where(rows, product=product, method="quadrature")
        found.append(
            {
                "product": product,
                "tolerance": tolerance,
                "rmse": ours["error"],
                "rmse_stderr": ours["error_stderr"],
                "seeds": ours["trials"],
                "cpu_seconds": ours["cpu_seconds"],
                "baseline_scheme": baseline["scheme"],
                "baseline_seconds": seconds_for(baseline, tolerance),
                "speedup": seconds_for(baseline, tolerance) / ours["cpu_seconds"],
                "quadrature_seconds": min(
                    (row["cpu_seconds"] for row in quadrature if row["error"] <= tolerance), default=None
                ),
            }
        )
    return found


def run(job: Job) -> None:
    measured, *references = job.records()
    rows = frontier(measured, {record["product"]: record["value"] for record in references})
    save_table(job, rows if job.spec["table"] == "frontier" else speedups(rows))

"""Splitting's noise-free bias as its step shrinks, and how far its discounted price is from a martingale."""

import math
from typing import Any

import ousv
from ousv.bias_of import martingale_defect
from ousv.replication.files import Record
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, seed_for
from ousv.replication.measure.yardstick import standard_error

EUROPEAN_SUBSTEPS = (1, 2, 4, 8, 16, 32)
SUBSTEPS = (1, 2)
# The paper says in one place that q = 1 suffices from 12 dates, and in another from 9.
FEWEST_DATES = (9, 12)
ACCURACY_IN_STANDARD_ERRORS = 1e-5


def refine(model: ousv.Model, product: Any, substeps: tuple[int, ...], seed: int) -> list[Record]:
    rows: list[Record] = []
    for q in substeps:
        stderr = standard_error(model, product, q, seed)
        scheme = ousv.Splitting(substeps=q)
        bias = ousv.bias(model, product, scheme=scheme, tolerance=ACCURACY_IN_STANDARD_ERRORS * stderr)
        row = {
            "product": product.kind,
            "dates": product.dates,
            "substeps": q,
            "bias": bias.value,
            "error": bias.error,
            "stderr": stderr,
            "rescaled_bias": ousv.bias(model, product, scheme=scheme, estimator="paper").value
            if product.kind == "european"
            else None,
            "martingale_gap": model.spot * martingale_defect(model, product, scheme),
        }
        if rows:
            coarser = rows[-1]
            row["order"] = math.log2(abs(coarser["bias"] / bias.value))
            row["order_error"] = sum(abs(each["error"] / each["bias"]) for each in (coarser, row)) / math.log(
                2
            )
        rows.append(row)
    return rows


def run(job: Job) -> None:
    model = ousv.Model(**job.spec["model"])
    seed = seed_for(job.spec["seed"], "splitting bias")
    rows = []
    for kind, terms in job.progress(job.spec["products"].items()):
        if kind == "european":
            rows += refine(model, build_product(terms), EUROPEAN_SUBSTEPS, seed)
            continue
        for dates in FEWEST_DATES:
            rows += refine(model, build_product(terms, dates=dates), (1,), seed)
        rows += refine(model, build_product(terms), SUBSTEPS, seed)
    job.save(rows=rows)

"""One product's bias under one splitting step per date, over a grid of kappa and xi."""

from itertools import product as all_pairs

import ousv
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, seed_for
from ousv.replication.measure.moments_bias import sobol_estimate
from ousv.replication.measure.yardstick import standard_error

ACCURACY_IN_STANDARD_ERRORS = 2e-3


def run(job: Job) -> None:
    spec = job.spec
    product = build_product(spec["product"], dates=spec["dates"])
    rows = []
    for kappa, xi in job.progress(all_pairs(spec["kappa"], spec["xi"])):
        model = ousv.Model(**spec["model"] | {"kappa": kappa, "xi": xi})
        seed = seed_for(spec["seed"], "trust", product.kind, kappa, xi)
        stderr = standard_error(model, product, 1, seed)
        tolerance = ACCURACY_IN_STANDARD_ERRORS * stderr
        bias = ousv.bias(model, product, scheme=ousv.Splitting(substeps=1), tolerance=tolerance).value
        row = {
            "product": product.kind,
            "dates": product.dates,
            "kappa": kappa,
            "kappa_h": kappa * product.maturity / product.dates,
            "xi": xi,
            "bias": bias,
            "stderr": stderr,
            "ratio": abs(bias) / stderr,
        }
        if [kappa, xi] in spec["moments_at"]:
            estimate = sobol_estimate(model, product, ousv.Moments(substeps=1), spec["paths"], seed)
            exact = ousv.reference(model, product, tolerance=tolerance).value
            row["moments_ratio"] = abs(estimate.value - exact) / stderr
            row["moments_ratio_stderr"] = estimate.stderr / stderr
        rows.append(row)
    job.save(rows=rows)

"""The bias of the Moments scheme beside splitting's, at steps coarse enough for Sobol runs to see it."""

from typing import Any

import ousv
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, seed_for

# Far below the noise of the Sobol runs, as a share of the price.
RELATIVE_ACCURACY = 1e-7


def sobol_estimate(model: ousv.Model, product: Any, scheme: Any, paths: int, seed: int) -> ousv.Estimate:
    """Conditioning leaves a scheme's expectation as it is; a control would hide part of its bias."""
    return ousv.price(
        model,
        product,
        scheme=scheme,
        paths=paths,
        seed=seed,
        threads=1,
        estimator="conditioned",
        sampler="sobol",
    )


def run(job: Job) -> None:
    spec = job.spec
    model = ousv.Model(**spec["model"] | spec["changes"])
    steps = spec["steps"]
    rows = []
    for kind, terms in job.progress(spec["products"].items()):
        product = build_product(terms) if kind == "european" else build_product(terms, dates=steps)
        substeps = steps // product.dates
        tolerance = RELATIVE_ACCURACY * ousv.reference(model, product, tolerance=1e-4).value
        exact = ousv.reference(model, product, tolerance=tolerance).value
        splitting = ousv.bias(model, product, scheme=ousv.Splitting(substeps=substeps), tolerance=tolerance)
        row = {"kappa": model.kappa, "xi": model.xi, "product": kind, "steps": steps}
        row["splitting"] = splitting.value
        for cumulants in (3, 4):
            scheme = ousv.Moments(cumulants=cumulants, substeps=substeps)
            seed = seed_for(spec["seed"], "moments bias", model.kappa, model.xi, kind, cumulants)
            estimate = sobol_estimate(model, product, scheme, spec["paths"], seed)
            row |= {f"bias_{cumulants}": estimate.value - exact, f"stderr_{cumulants}": estimate.stderr}
        rows.append(row)
    job.save(rows=rows)

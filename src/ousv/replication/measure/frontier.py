"""Error against CPU time for the paper's schemes, `price(tolerance=)` and the deterministic pricers.

One process times them all, in turns, so that every panel of the figure comes from one machine.
"""

import time
from collections.abc import Callable
from typing import Any

import ousv
from ousv.montecarlo.plan import forget_plans
from ousv.replication.files import Record
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, build_scheme, seed_for
from ousv.replication.measure.machine import cpu_model, in_turn
from ousv.replication.names import scheme_label

Trial = Callable[[int], Record]


def paper_trial(model: ousv.Model, product: Any, scheme: Any, paths: int) -> Trial:
    def trial(seed: int) -> Record:
        estimate = ousv.price(
            model, product, scheme=scheme, paths=paths, seed=seed, threads=1, estimator="paper"
        )
        return {"value": estimate.value, "stderr": estimate.stderr, "cpu_seconds": estimate.cpu_seconds}

    return trial


def tolerance_trial(model: ousv.Model, product: Any, tolerance: float) -> Trial:
    def trial(seed: int) -> Record:
        forget_plans()
        started = time.process_time()
        estimate = ousv.price(model, product, tolerance=tolerance, seed=seed, threads=1)
        return {"value": estimate.value, "cpu_seconds": time.process_time() - started}

    return trial


def quadrature_trial(model: ousv.Model, product: Any, tolerance: float) -> Trial:
    def trial(_seed: int) -> Record:
        started = time.process_time()
        reference = ousv.reference(model, product, tolerance=tolerance)
        return {
            "value": reference.value,
            "bound": reference.error,
            "cpu_seconds": time.process_time() - started,
        }

    return trial


def run(job: Job) -> None:
    spec = job.spec
    model = ousv.Model(**spec["model"])
    entries = []
    for kind, terms in spec["products"].items():
        product = build_product(terms)
        contenders: list[tuple[Record, Trial, int]] = []
        for scheme in map(build_scheme, spec["curves"][kind].values()):
            entry: Record = {"method": "paper", "scheme": scheme_label(scheme.name, scheme.substeps)}
            trial = paper_trial(model, product, scheme, spec["paths"])
            contenders.append((entry | {"paths": spec["paths"]}, trial, spec["repeats"]))
        for tolerance in spec["tolerances"][kind]:
            entry = {"method": "tolerance", "tolerance": tolerance}
            contenders.append((entry, tolerance_trial(model, product, tolerance), spec["seeds"]))
        for tolerance in spec["quadrature_tolerances"][kind]:
            entry = {"method": "quadrature", "tolerance": tolerance}
            contenders.append((entry, quadrature_trial(model, product, tolerance), spec["repeats"]))
        for entry, trial, _ in contenders:
            trial(0)  # Loads the kernels.
            entry |= {"product": kind, "trials": []}
            entries.append(entry)
        for round_number in job.progress(range(spec["seeds"])):
            for entry, trial, count in in_turn(contenders, round_number):
                # Those that need fewer trials spread them over the same rounds.
                if round_number * count % spec["seeds"] < count:
                    names = (entry["method"], entry.get("scheme"), entry.get("tolerance"), round_number)
                    entry["trials"].append(trial(seed_for(spec["seed"], "frontier", kind, *names)))
    job.save(cpu_model=cpu_model(), entries=entries)

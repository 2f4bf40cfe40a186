"""CPU time of every curve of one product, taken in turns by one process that has the machine to itself."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import ousv
from ousv.montecarlo.plan import forget_plans
from ousv.replication.files import Record
from ousv.replication.job import Job
from ousv.replication.measure.inputs import build_product, build_scheme
from ousv.replication.measure.machine import cpu_model, in_turn

# A short run is repeated within its turn, or it would mostly time caches that the last scheme emptied.
PATHS_PER_TURN = 10_000


def time_schemes(job: Job, schemes: Mapping[str, Any], path_counts: Sequence[int]) -> dict[str, Record]:
    """For each scheme: its set-up time, and its CPU time in every round at each path count."""
    model, product = ousv.Model(**job.spec["model"]), build_product(job.spec["product"])

    def estimate(name: str, paths: int, seed: int) -> ousv.Estimate:
        return ousv.price(
            model, product, scheme=schemes[name], paths=paths, seed=seed, threads=1, estimator="paper"
        )

    # The first pass compiles or loads the kernels, so that the second sees only the numerical set-up.
    for name in schemes:
        estimate(name, min(path_counts), 0)
    timings: dict[str, Record] = {}
    for name in schemes:
        forget_plans()
        timings[name] = {
            "setup_seconds": estimate(name, min(path_counts), 0).setup_seconds,
            "cpu_seconds": {str(paths): [] for paths in path_counts},
        }
    for round_number in job.progress(range(job.spec["rounds"])):
        for paths in path_counts:
            for name in in_turn(list(schemes), round_number):
                runs = [estimate(name, paths, seed) for seed in range(max(PATHS_PER_TURN // paths, 1))]
                seconds = statistics.median(run.cpu_seconds for run in runs)
                timings[name]["cpu_seconds"][str(paths)].append(seconds)
    return timings


def run(job: Job) -> None:
    schemes = {curve: build_scheme(options) for curve, options in job.spec["curves"].items()}
    timings = time_schemes(job, schemes, job.spec["paths"])
    product = build_product(job.spec["product"])
    for curve, scheme in schemes.items():
        timings[curve] |= {
            "scheme": scheme.name,
            "substeps": scheme.substeps,
            "steps": scheme.substeps * product.dates,
            "terms": getattr(scheme, "terms", None),
            "normals": scheme.normals,
            "uniforms": scheme.uniforms,
        }
    job.save(product=product.kind, cpu_model=cpu_model(), timings=timings)

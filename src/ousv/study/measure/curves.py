"""RMSE against CPU time. Estimates may run anywhere; one process times all the curves of a product."""

import statistics

import ousv
from ousv.memory import forget_all
from ousv.schemes.lookup import runs_on_numpy
from ousv.study.files import Record
from ousv.study.measure.inputs import build_model, build_product, build_scheme, seed_for
from ousv.study.measure.running import cpu_model, in_turn, progress, run

# A short run is repeated within its turn, or it would mostly time caches that the last scheme emptied.
PATHS_PER_TURN = 10_000


def estimates(
    *,
    model: Record,
    product: Record,
    curve: str,
    scheme: Record,
    estimator: str,
    paths: list[int],
    replications: int,
    seed: int,
    shard: int,
    shards: int,
) -> Record:
    """One shard of R independent estimates at each N."""
    case = build_model(model), build_product(product), build_scheme(scheme)
    rows = []
    for replication in progress(f"{product['kind']}, {curve}", range(shard, replications, shards)):
        for count in paths:
            own_seed = seed_for(seed, "estimate", product["kind"], curve, count, replication)
            found = run(*case, estimator, count, own_seed)
            rows.append(
                {"paths": count, "replication": replication, "value": found.value, "stderr": found.stderr}
            )
    return {"curve": curve, "estimates": rows}


def timings(
    *,
    model: Record,
    product: Record,
    curves: dict[str, Record],
    estimator: str,
    paths: list[int],
    rounds: int,
) -> Record:
    """For each curve: its set-up time, and its CPU time in every round at each N."""
    built_model, built_product = build_model(model), build_product(product)
    schemes = {curve: build_scheme(spec) for curve, spec in curves.items()}

    def estimate(curve: str, count: int, seed: int) -> ousv.Estimate:
        return run(built_model, built_product, schemes[curve], estimator, count, seed)

    # The first pass compiles or loads the kernels, so that the second sees only the numerical set-up.
    for curve in schemes:
        estimate(curve, min(paths), 0)
    timed: dict[str, Record] = {}
    for curve, scheme in schemes.items():
        forget_all()
        timed[curve] = {
            "setup_seconds": estimate(curve, min(paths), 0).setup_seconds,
            "cpu_seconds": {str(count): [] for count in paths},
            "substeps": scheme.substeps,
            "steps": scheme.substeps * built_product.dates,
            "terms": scheme.terms if scheme.name == "kl" else None,
            "normals": scheme.normals,
            "uniforms": scheme.uniforms,
            "numpy": runs_on_numpy(scheme, built_model),
        }
    for round_number in progress(f"timing the {product['kind']}", range(rounds)):
        for count in paths:
            for curve in in_turn(list(schemes), round_number):
                runs = [estimate(curve, count, seed) for seed in range(max(PATHS_PER_TURN // count, 1))]
                timed[curve]["cpu_seconds"][str(count)].append(
                    statistics.median(each.cpu_seconds for each in runs)
                )
    return {"product": product["kind"], "cpu_model": cpu_model(), "timings": timed}

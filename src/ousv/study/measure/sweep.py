"""What each scheme would pay for a stated RMSE, case by case.

N paths of q steps reach an RMSE e when variance / N = e^2 - bias(q)^2. So `steps` finds the q that could be
the cheapest from the noise-free bias, and `costs` measures the variance and the CPU time of each.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ousv
from ousv.schemes.lookup import runs_on_numpy
from ousv.study.files import Record, read_record
from ousv.study.measure.inputs import build_model, build_product, build_scheme, seed_for
from ousv.study.measure.running import cpu_model, in_turn, progress, run

# Unless the config states the RMSE, it is this share of the price.
RELATIVE_RMSE = 1e-3
SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
# At the best q the bias is about half the RMSE, and this error in it moves the cost by 3%.
BIAS_ACCURACY = 0.02
# Once the squared bias is this share of the squared RMSE, more steps cannot save a tie's worth of paths.
NEGLIGIBLE_SHARE = 0.1

ROUNDS = 5
PILOT_PATHS = 2_000
# Every run takes about as long, so the fixed cost of a call is the same small share for all.
SECONDS_PER_RUN = 0.008


def _target(model: ousv.Model, product: Any) -> float:
    """To two digits, so that it does not depend on the last ones of the price."""
    scale = model.spot if hasattr(product, "strike") else 1.0
    price = ousv.reference(model, product, tolerance=1e-5 * scale)
    if price.value < 100 * price.error:
        price = ousv.reference(model, product, tolerance=1e-8 * scale)
    if price.value <= 100 * price.error:
        raise ValueError("the price is too near zero to set the RMSE; state one under the key rmse")
    return float(f"{RELATIVE_RMSE * price.value:.1e}")


def _candidates(model: ousv.Model, product: Any, spec: Record, estimator: str, rmse: float) -> list[Record]:
    found, refusal = [], None
    ladder = [spec["substeps"]] if "substeps" in spec else SUBSTEPS
    for q in ladder:
        scheme = build_scheme(spec, substeps=q)
        try:
            bias = ousv.bias(
                model, product, scheme=scheme, estimator=estimator, tolerance=BIAS_ACCURACY * rmse
            )
        except ValueError as error:
            # Long steps may blow up where short ones do not, but a second refusal is the case's own.
            if refusal:
                break
            refusal = error
            continue
        share = (bias.value / rmse) ** 2
        if share < 1:
            found.append({"substeps": q, "bias": bias.value, "bias_error": bias.error, "room": 1 - share})
        # A path costs at least as much with more steps, and at most in proportion to them.
        if share < NEGLIGIBLE_SHARE:
            break
    if not found:
        raise refusal or ValueError(f"the bias exceeds the RMSE even with {ladder[-1]} steps a date")
    least = min(found, key=lambda each: each["substeps"] / each["room"])
    return found[found.index(least) :]


def steps(*, cases: list[Record], key: str, scheme: Record, estimator: str) -> Record:
    """For each case, the step counts at which one scheme could be cheapest. A refusal is kept as a note."""
    results = []
    for case in progress(f"the sweep under {key}", cases):
        result: Record = {"rmse": case["rmse"], "candidates": []}
        try:
            model, product = build_model(case["model"]), build_product(case["product"])
            result["rmse"] = case["rmse"] or _target(model, product)
            result["candidates"] = _candidates(model, product, scheme, estimator, result["rmse"])
        except ValueError as refusal:
            result["note"] = str(refusal)
        results.append(result)
    return {"key": key, "results": results}


def _time_case(case: Record, results: dict[str, Record], schemes: Record, estimator: str, seed: int) -> None:
    """Adds each candidate's variance and CPU time per path, in every round."""
    entrants = []
    for key, result in results.items():
        try:
            for candidate in result["candidates"]:
                scheme = build_scheme(schemes[key], substeps=candidate["substeps"])
                setting = build_model(case["model"]), build_product(case["product"]), scheme, estimator
                paths = PILOT_PATHS
                # Twice, since the first pilot may be mostly the cost of a call.
                for _ in range(2):
                    paths = max(
                        round(paths * SECONDS_PER_RUN / run(*setting, paths, 0).cpu_seconds), PILOT_PATHS
                    )
                candidate |= {"variances": [], "seconds": []}
                result["numpy"] = runs_on_numpy(scheme, setting[0])
                entrants.append((candidate, setting, paths))
        except ValueError as refusal:
            result["note"] = str(refusal)
    for round_number in range(ROUNDS):
        for candidate, setting, paths in in_turn(entrants, round_number):
            found = run(*setting, paths, seed_for(seed, "sweep", round_number))
            candidate["variances"].append(found.stderr**2 * found.paths)
            candidate["seconds"].append(found.cpu_seconds / found.paths)


def costs(
    *, cases: list[Record], schemes: Record, estimator: str, seed: int, steps: Sequence[Path]
) -> Record:
    """All the schemes of a case take turns in one process."""
    by_scheme = {record["key"]: record["results"] for record in map(read_record, steps)}
    timed = []
    for index, case in enumerate(progress("timing the sweep", cases)):
        results = {key: found[index] for key, found in by_scheme.items()}
        _time_case(case, results, schemes, estimator, seed)
        timed.append({"case": case, "schemes": results})
    return {"cpu_model": cpu_model(), "cases": timed}

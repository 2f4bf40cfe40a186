"""Who wins, among a product's curves or in a cell of a sweep.

A lead must clear a fixed factor, wider than the noise of timings taken in turns, as well as its own sampling
noise. So a rerun may make a win too close to call, but does not give it to another.
"""

import math
import statistics

from ousv.study.files import Record
from ousv.study.names import CURVE_FILES
from ousv.study.tables.layout import Row, Tables, distinct, where
from ousv.study.tables.rows import Labels, label_of

# Reruns on a busy machine moved ratios of CPU times by up to 9% from their mean.
TIMING_MARGIN = 1.1
# A Monte Carlo measurement must clear its threshold by this many standard errors.
STANDARD_ERRORS = 2

BEST, TOO_CLOSE, BEHIND, REFUSED = "best", "too close to call", "behind", "refused"


def margin(noise: float) -> float:
    """On the logarithm of a ratio with this relative standard error."""
    return math.log(TIMING_MARGIN) + STANDARD_ERRORS * noise


def verdicts(costs: list[float], noises: list[float]) -> list[Row]:
    """Each cost over the least, and whether it is best, tied with the best, or behind."""
    least, its_noise = min(zip(costs, noises, strict=True))
    if not least:
        return [{"relative": None, "verdict": TOO_CLOSE if not cost else BEHIND} for cost in costs]
    tied = [
        math.log(cost / least) <= margin(math.hypot(noise, its_noise))
        for cost, noise in zip(costs, noises, strict=True)
    ]
    lead = BEST if sum(tied) == 1 else TOO_CLOSE
    return [
        {"relative": cost / least, "verdict": lead if tie else BEHIND}
        for cost, tie in zip(costs, tied, strict=True)
    ]


def mean_squared_error(row: Row) -> float:
    """From the runs' own standard errors, which all R times N paths inform: far steadier than the RMSE."""
    return float(row["stderr"] ** 2 + max(row["bias"] ** 2 - row["sd"] ** 2 / row["replications"], 0))


def work(row: Row) -> float:
    return float(mean_squared_error(row) * row["cpu_seconds"])


def relative_noise(row: Row) -> float:
    """Of the work. Only noise that the seed fixes is counted, so the margin is the same in every run."""
    noise = row["sd"] / math.sqrt(row["replications"])
    return float((2 * abs(row["bias"]) * noise + noise**2) / mean_squared_error(row)) if noise else 0.0


def at_largest(tables: Tables, product: str) -> list[Row]:
    rows = tables[CURVE_FILES[product]]
    return where(rows, paths=max(row["paths"] for row in rows))


def ranking(tables: Tables) -> list[Row]:
    found = []
    for product in (kind for kind, name in CURVE_FILES.items() if name in tables):
        rows = at_largest(tables, product)
        judged = verdicts([work(row) for row in rows], [relative_noise(row) for row in rows])
        for row, verdict in zip(rows, judged, strict=True):
            found.append(row | verdict | {"product": product, "error": math.sqrt(mean_squared_error(row))})
    return found


def paces(timings: list[list[float]]) -> list[float]:
    """How slow the machine was in each round, judged by all who took turns in it.

    A machine's speed may switch midway. Plain medians would then take some from before and some from after.
    """
    relative = [[seconds / statistics.fmean(rounds) for seconds in rounds] for rounds in timings]
    return [statistics.median(one_round) for one_round in zip(*relative, strict=True)]


def _bid(candidate: Record, rmse: float, pace: list[float]) -> Row:
    """What one step count would pay for the RMSE."""
    variances = [float(each) for each in candidate["variances"]]
    seconds = statistics.median(time / slow for time, slow in zip(candidate["seconds"], pace, strict=True))
    variance = statistics.fmean(variances)
    paths = max(variance / (rmse**2 * candidate["room"]), 1)
    from_variance = statistics.stdev(variances) / variance / math.sqrt(len(variances)) if variance else 0.0
    # The bias's error is a bound, and so is counted once and not STANDARD_ERRORS times.
    from_bias = 2 * abs(candidate["bias"]) * candidate["bias_error"] / (rmse**2 * candidate["room"])
    return {key: candidate[key] for key in ("substeps", "bias", "bias_error")} | {
        "sd_per_path": math.sqrt(variance),
        "ns_per_path": 1e9 * seconds,
        "paths": math.ceil(paths),
        "cpu_seconds": paths * seconds,
        "noise": from_variance + from_bias / STANDARD_ERRORS,
    }


def _contest(schemes: dict[str, Record], labels: Labels) -> list[Row]:
    rows, bids = {}, {}
    timed = [each for result in schemes.values() if "note" not in result for each in result["candidates"]]
    pace = paces([candidate["seconds"] for candidate in timed])
    for key, result in schemes.items():
        rows[key] = {
            "scheme": labels[key],
            "rmse": result["rmse"],
            "verdict": REFUSED,
            "note": result.get("note"),
        }
        if "note" not in result:
            offers = (_bid(candidate, result["rmse"], pace) for candidate in result["candidates"])
            bids[key] = min(offers, key=lambda bid: bid["cpu_seconds"])
    if bids:
        judged = verdicts(*([bid[name] for bid in bids.values()] for name in ("cpu_seconds", "noise")))
        for (key, bid), verdict in zip(bids.items(), judged, strict=True):
            rows[key] |= bid | verdict
    return list(rows.values())


def contest_cells(rows: list[Row]) -> list[list[Row]]:
    """A sweep's rows, a cell and product at a time."""
    schemes = len(distinct(rows, "scheme"))
    return [rows[start : start + schemes] for start in range(0, len(rows), schemes)]


def leaders(rows: list[Row], label: str = "scheme") -> list[str]:
    """The winner, or those who tie."""
    return [row[label] for row in rows if row["verdict"] in (BEST, TOO_CLOSE)]


def sweep(costs: list[Record], cells: list[Record], labels: Labels) -> list[Row]:
    timed = [each for block in costs for each in block["cases"]]
    marked = labels | {
        key: label_of(key, labels, result)
        for each in timed
        for key, result in each["schemes"].items()
        if result.get("numpy")
    }
    contests = {repr(each["case"]): _contest(each["schemes"], marked) for each in timed}
    return [
        {**cell["swept"], "product": cell["case"]["product"]["kind"], **row}
        for cell in cells
        for row in contests[repr(cell["case"])]
    ]

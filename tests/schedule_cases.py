"""tests/data/schedules.csv: contracts with lists of dates, priced to ten decimals by separate code."""

import csv
from pathlib import Path

import ousv

FILE = Path(__file__).parent / "data" / "schedules.csv"
ROUNDING = 1e-10


def _case(row):
    def numbers(name):
        return [float(word) for word in row[name].split()]

    def floats(*names):
        return {name: float(row[name]) for name in names}

    curve = ousv.Curve(times=numbers("curve_times"), rates=numbers("curve_rates"))
    model = ousv.Model(**floats("spot", "sigma0", "theta", "kappa", "xi", "rho", "dividend"), rate=curve)
    terms = floats("strike", "maturity") | {"dates": numbers("dates"), "right": row["right"]}
    if row["product"] == "asian":
        return model, ousv.Asian(**terms, past=numbers("past")), float(row["value"])
    levels = numbers("lower") + numbers("upper")
    return model, ousv.Barrier(**terms, barrier=levels, direction="both", knock="out"), float(row["value"])


SCHEDULES = {row["name"]: _case(row) for row in csv.DictReader(FILE.read_text().splitlines())}
"""By name: the model, the product and its value."""

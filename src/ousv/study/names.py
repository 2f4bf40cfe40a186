"""What schemes and products are called in figures, tables and file names."""

import re
from collections.abc import Mapping
from typing import Any

SCHEME_LABELS = {"ig": "IG", "kl": "KL", "liwu": "Li-Wu"}
ON_NUMPY = " on NumPy"

PRODUCT_LABELS = {"european": "European", "asian": "Asian", "barrier": "Barrier", "corridor": "Corridor"}
PRODUCTS_IN_PROSE = PRODUCT_LABELS | {"barrier": "barrier", "corridor": "corridor"}

CURVE_FILES = {
    "european": "european_cpu_rmse",
    "asian": "asian_cpu_rmse",
    "barrier": "barrier_cpu_rmse",
    "corridor": "corridor_variance_swap_cpu_rmse",
}


def scheme_label(name: str) -> str:
    """Of a name in the catalogue, or of file.py:Class."""
    return name.rpartition(":")[2] if ":" in name else SCHEME_LABELS.get(name, name.capitalize())


def with_substeps(label: str, substeps: int) -> str:
    return label if substeps == 1 else f"{label} (q = {substeps})"


def family(label: str) -> str:
    """What the labels of one scheme's curves share."""
    return re.sub(r" \(q = \d+\)$", "", label.removesuffix(ON_NUMPY))


def scheme_of(curve: str) -> str:
    """The scheme's key in a curve's name, such as kl-q1."""
    return curve.rpartition("-q")[0]


def products_in(config: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {kind: {"kind": kind, **terms} for kind, terms in config["products"].items() if terms}


def date_count(terms: Mapping[str, Any]) -> int:
    dates = terms.get("dates", 1)
    return len(dates) if isinstance(dates, list) else int(dates)


def describe(terms: Mapping[str, Any]) -> str:
    """A product in a few words."""
    kind = terms["kind"]
    if kind == "corridor":
        what = f"Corridor variance swap from {terms['lower']:g} to {float(terms['upper']):g}"
    elif kind == "barrier" and terms["direction"] == "both":
        lower, upper = terms["barrier"]
        what = f"Double knock-{terms['knock']} {terms['right']} at {lower:g} and {upper:g}"
    elif kind == "barrier":
        what = (
            f"{terms['direction'].capitalize()}-and-{terms['knock']} {terms['right']} at {terms['barrier']:g}"
        )
    else:
        what = f"{PRODUCT_LABELS[kind]} {terms['right']}"
    dates, past = date_count(terms), len(terms.get("past", []))
    return what + f", {dates} dates" * (dates > 1) + f", {past} past fixing{'s' * (past > 1)}" * (past > 0)

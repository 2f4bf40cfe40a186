"""What schemes and products are called in figures, tables and file names."""

from collections.abc import Mapping
from typing import Any

SCHEME_LABELS = {"ig": "IG", "kl": "KL"}

PRODUCT_LABELS = {"european": "European", "asian": "Asian", "barrier": "Barrier", "corridor": "Corridor"}

PRODUCTS_IN_PROSE = PRODUCT_LABELS | {"barrier": "barrier", "corridor": "corridor"}

PRODUCT_SECTIONS = {"european": "4.1", "asian": "4.2", "barrier": "4.3", "corridor": "4.4"}

PAPER_GRID_LABEL = "2048 terms at 0.1"

# The paper's own file names.
CURVE_FILES = {
    "european": "european_cpu_rmse",
    "asian": "asian_cpu_rmse",
    "barrier": "barrier_cpu_rmse",
    "corridor": "corridor_variance_swap_cpu_rmse",
}


def scheme_label(scheme: str, substeps: int = 1) -> str:
    label = SCHEME_LABELS.get(scheme, scheme.capitalize())
    return label if substeps == 1 else f"{label} (q = {substeps})"


def describe(terms: Mapping[str, Any]) -> str:
    """A product's terms in words."""
    kind = terms["kind"]
    if kind == "corridor":
        what = f"Corridor variance swap from {terms['lower']:g} to {float(terms['upper']):g}"
    elif kind == "barrier":
        what = (
            f"{terms['direction'].capitalize()}-and-{terms['knock']} {terms['right']} at {terms['barrier']:g}"
        )
    else:
        what = f"{PRODUCT_LABELS[kind]} {terms['right']}"
    return f"{what}, {terms['dates']} dates" if terms.get("dates", 1) > 1 else what


def table_label(design: Mapping[str, Any]) -> str:
    """A layout of Hilbert's table in words."""
    grid = f"{design['terms']} terms at {design['spacing']:g}" if "terms" in design else "scaled grid"
    return f"{' x '.join(map(str, design['nodes']))}, {grid}"

"""The tables that the replication adds to those of any study, and its own curves among a study's."""

from pathlib import Path

from ousv.study.names import CURVE_FILES
from ousv.study.tables import definitions
from ousv.study.tables.definitions import PRODUCT_COLUMN, SETUP_COLUMN, STEP_COST_COLUMN
from ousv.study.tables.layout import PRODUCT, PROSE, WORDS, YES_NO, Check, Column, Table, Tables, where

PROVENANCE = Path("figures", "provenance.json")
_EXACT = ["ig-q1", "kl-q1", "hilbert-q1"]
CURVES = {kind: ["splitting-q1", *_EXACT] for kind in CURVE_FILES}
CURVES["european"] = ["splitting-q4", "splitting-q8", *_EXACT]
PAPER_GRID_LABEL = "2048 terms at 0.1"

TABLES = definitions.TABLES | {
    "published_audit": Table(
        "Audit of published prices",
        "Calls printed by Schöbel and Zhu (1999) and by Li and Wu (2019), as transcribed in the benchmark "
        "data of PyFENG 0.5.0, and prices printed in the other papers named, as transcribed in PyFENG, "
        "aad-pricer, spxa and AQFED.jl. A price agrees if it is within the tolerance that its file states, "
        "or else half a unit of its last digit.",
        (
            Column("source", "Source", WORDS),
            Column("product", "Product", PRODUCT, if_absent="european"),
            Column("dates", "Dates", if_absent=""),
            Column("barrier", "Barrier", if_absent=""),
            Column("maturity", "T"),
            Column("strike", "K"),
            Column("rho", "rho"),
            Column("printed", "Printed", WORDS),
            Column("value", "Ours", ".7f"),
            Column("difference", "Difference", "+.1e"),
            Column("allowed"),
            Column("agrees", "Agrees", YES_NO),
        ),
    ),
    "splitting_bias": Table(
        "Noise-free bias of splitting",
        "Scheme minus model with infinitely many paths, for the plain estimator and with the paper's "
        "forward rescaling. Order compares a row with the one above. The s.e. is that of 100,000 paths with "
        "the paper's estimator. The gap is the scheme's mean discounted final price minus the spot.",
        (
            PRODUCT_COLUMN,
            Column("dates", "Dates", "d"),
            Column("substeps", "q", "d"),
            Column("bias", "Bias", "+.3e"),
            Column("error", check=Check.MAGNITUDE),
            Column("order", "Order", ".3f"),
            Column("order_error", check=Check.MAGNITUDE),
            Column("rescaled_bias", "Rescaled", "+.3e"),
            Column("stderr", "s.e.", ".1e"),
            Column("martingale_gap", "Gap", "+.2e"),
        ),
    ),
    "hilbert_grid": Table(
        "The paper's Hilbert grid",
        "The largest error in the distribution function of one step's return with 2048 terms at spacing 0.1, "
        "against a grid scaled to the return, when volatility ends the step where it began.",
        (
            Column("steps_per_year", "Steps a year", "d"),
            Column("volatility", "Volatility", ".2f"),
            Column("share_below", "Stationary mass below", ".1%"),
            Column("cdf_error", "Error", ".0e"),
            Column("lowest_cdf", "Lowest value", "+.0e"),
        ),
    ),
    "hilbert_designs": Table(
        "Hilbert under other tables",
        "The Asian with tables of other sizes (nodes in volatility, its shock and the return's) and on the "
        "paper's frequency grid. The shift is from the first row's price, with the same draws.",
        (
            Column("design", "Table", WORDS),
            Column("shift", "Price shift", "+.1e", plus_minus="shift_stderr"),
            Column("shift_stderr"),
            STEP_COST_COLUMN,
            SETUP_COLUMN,
        ),
    ),
    "splitting_trust": Table(
        "Where splitting can be trusted",
        "The noise-free bias of one splitting step per date with the paper's estimator, and its ratio to "
        "the standard error of 100,000 paths with that estimator. The last column is the bias of the Moments "
        "scheme in the same unit, from Sobol runs. Other parameters are the paper's.",
        (
            PRODUCT_COLUMN,
            Column("dates"),
            Column("kappa", "kappa"),
            Column("kappa_h", "kappa h", ".2f"),
            Column("xi", "xi"),
            Column("bias", "Bias", "+.1e"),
            Column("stderr", "s.e.", ".1e"),
            Column("ratio", "Ratio", ".2f"),
            Column("moments_ratio", "Moments", ".2f", plus_minus="moments_ratio_stderr"),
            Column("moments_ratio_stderr"),
        ),
    ),
    "moments_bias": Table(
        "Bias of the Moments scheme",
        "Bias with no control at coarse steps, one per date for the path-dependent products. Splitting's is "
        "noise-free. That of Moments, matching three or four cumulants, is from Sobol runs and has a "
        "standard error. Other parameters are the paper's.",
        (
            Column("kappa", "kappa"),
            Column("xi", "xi"),
            PRODUCT_COLUMN,
            Column("steps", "Steps", "d"),
            Column("splitting", "Splitting", "+.1e"),
            Column("bias_3", "Three cumulants", "+.1e", plus_minus="stderr_3"),
            Column("stderr_3"),
            Column("bias_4", "Four cumulants", "+.1e", plus_minus="stderr_4"),
            Column("stderr_4"),
        ),
    ),
    "claims": Table(
        "Ledger of the paper's claims",
        "Each claim, the rule that decides it, what we measure, and the verdict that the rule gives. An "
        "uncertainty is one standard error, or an error bound where the method is deterministic. Headroom is "
        "how far timings would have to move to change a verdict.",
        (
            Column("section", "Section", WORDS),
            Column("claim", "Claim", PROSE),
            Column("rule", "Rule", PROSE),
            Column("measured", "Measured", PROSE, Check.TIMING),
            Column("verdict", "Verdict", WORDS),
            Column("headroom", "Headroom", ".0%", Check.TIMING),
        ),
    ),
    "advice": Table(
        "Which method to use when",
        "What the measurements suggest.",
        (
            Column("need", "You need", PROSE),
            Column("use", "Use", PROSE),
            Column("why", "Why", PROSE, Check.TIMING),
        ),
    ),
}


def papers_own(tables: Tables) -> Tables:
    """A study may have more curves than the paper, whose claims are about its own."""
    own = {
        name: [row for row in tables[name] if f"{row['scheme']}-q{row['substeps']}" in CURVES[kind]]
        for kind, name in CURVE_FILES.items()
    }
    labels = {(kind, row["curve"]) for kind, name in CURVE_FILES.items() for row in own[name]}
    own["costs"] = [row for row in tables["costs"] if (row["product"], row["curve"]) in labels]
    own["variance"] = where(tables["variance"], scheme="splitting")
    return tables | own

"""The tables that the replication adds to those of any study, and its own curves among a study's."""

from dataclasses import replace
from pathlib import Path

from ousv.replication import YARDSTICK_PATHS
from ousv.study.files import PROVENANCE_NAME
from ousv.study.names import CURVE_FILES
from ousv.study.tables import definitions
from ousv.study.tables.definitions import PRODUCT_COLUMN, SETUP_COLUMN, STEP_COST_COLUMN, VERDICT_COLUMN
from ousv.study.tables.layout import (
    DURATION,
    PRODUCT,
    PROSE,
    WORDS,
    YES_NO,
    Check,
    Column,
    Row,
    Table,
    Tables,
)

PROVENANCE = Path("figures", PROVENANCE_NAME)
PAPERS_SCHEMES = ("splitting", "ig", "kl", "hilbert")
_EXACT = ["ig-q1", "kl-q1", "hilbert-q1"]
CURVES = {kind: ["splitting-q1", *_EXACT] for kind in CURVE_FILES}
CURVES["european"] = ["splitting-q4", "splitting-q8", *_EXACT]
PAPER_GRID_LABEL = "2048 terms at 0.1"
NO_TERMS = "KL (L = 0)"
PATH_DEPENDENT = ("asian", "barrier", "corridor")

_CURVE_COLUMN = Column("curve", "Scheme", WORDS)
_KEY_COLUMN = Column("scheme", "", WORDS)
_WORK_COLUMNS = (
    Column("cpu_seconds", "CPU", DURATION, Check.TIMING),
    Column("relative", "Work", ".2f", Check.TIMING),
    VERDICT_COLUMN,
)


def _lineup(title: str, subject: str, *leading: Column) -> Table:
    return Table(
        title,
        f"{subject} The bias is by quadrature, and the SD from a pilot run. Together they give the RMSE of "
        f"{YARDSTICK_PATHS:,} paths, whose CPU time is scaled from short runs, without set-up. Work is "
        "mean squared error times CPU time, over the least.",
        (
            *leading,
            _KEY_COLUMN,
            Column("substeps"),
            Column("paths", "Pilot", ",d"),
            Column("bias", "Bias", "+.1e"),
            Column("bias_error", check=Check.MAGNITUDE),
            Column("sd_per_path", "SD per path", "#.3g"),
            Column("rmse", "RMSE", ".2e"),
            Column("noise", check=Check.MAGNITUDE),
            *_WORK_COLUMNS,
        ),
    )


def _contest(title: str) -> Table:
    return replace(definitions.TABLES["sweep"], title=title)


TABLES = definitions.TABLES | {
    "baselines": _lineup(
        "The baselines beside the paper's schemes",
        "All with the paper's estimator. Euler and the trapezoid take as many steps as splitting does in the "
        "paper's figures.",
        PRODUCT_COLUMN,
        _CURVE_COLUMN,
    ),
    "short_europeans": _lineup(
        "Europeans shorter than a year",
        "Splitting takes the number of steps that brings h nearest to 0.1, and the others one step.",
        Column("maturity", "T"),
        _CURVE_COLUMN,
    ),
    "corridor_estimators": _lineup(
        "What conditioning the corridor costs",
        "Splitting with one step per date. Paper has the price as a control; conditioned integrates out the "
        "price's normals, with no control; best adds its controls to that. Conditioned is given the plain "
        "estimator's bias, and best the paper's.",
        Column("estimator", "Estimator", WORDS),
    ),
    "many_dates": _contest("The least CPU time, from one date to many"),
    "winners": _contest("The least CPU time over kappa, xi and dates"),
    "dax": _contest("The least CPU time at the parameters of the DAX"),
    "dax_one_step": Table(
        "One splitting step per date at the parameters of the DAX",
        "The noise-free bias of the paper's estimator, and its ratio to the standard error of 100,000 paths.",
        (
            PRODUCT_COLUMN,
            Column("dates", "Dates", "d"),
            Column("kappa_h", "kappa h", ".2f"),
            Column("bias", "Bias", "+.1e"),
            Column("stderr", "s.e.", ".1e"),
            Column("ratio", "Ratio", ".2f"),
        ),
    ),
    "dax_heston": Table(
        "Our fit to the DAX beside Heston's",
        "In volatility points, with equal weights. Heston's figure is the one that QuantLib's test suite "
        "publishes, with maturities rounded to whole weeks and zero rates linear in between. Both models "
        "have five parameters.",
        (
            Column("model", "Model", WORDS),
            Column("maturities", "Maturities", WORDS),
            Column("sum_of_squares", "Sum of squares", ".1f"),
            Column("rmse", "RMSE", ".2f"),
        ),
    ),
    "ranking_with_setup": Table(
        "Ranking with set-up counted",
        "The paper's curves when a single estimate pays for its own tables and call, though not for "
        "compiling. Work is mean squared error times that CPU time, over the least.",
        (
            PRODUCT_COLUMN,
            Column("paths", "N", ",d"),
            _CURVE_COLUMN,
            _KEY_COLUMN,
            SETUP_COLUMN,
            *_WORK_COLUMNS,
        ),
    ),
    "leakage": Table(
        "Leaking correlation",
        "The correlation of one step's return with the final volatility w, and with its square. The schemes' "
        "are simulated, and the model's are exact. A return that is not random is given a correlation of 0.",
        (
            Column("steps_per_year", "Steps a year", "d"),
            Column("volatility", "From volatility", ".2f"),
            Column("scheme", "Scheme", WORDS),
            Column("w", "With w", "+.3f", plus_minus="w_stderr"),
            Column("w_stderr"),
            Column("model_w", "Model", "+.3f"),
            Column("w2", "With its square", "+.3f", plus_minus="w2_stderr"),
            Column("w2_stderr"),
            Column("model_w2", "Model", "+.3f"),
        ),
    ),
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
        "Scheme minus model with infinitely many paths, for the plain estimator and for the paper's, with "
        "its rescaling or control. Order compares a row with the one above. The s.e. is that of 100,000 "
        "paths with the paper's estimator. The gap is the scheme's mean discounted final price minus the "
        "spot.",
        (
            PRODUCT_COLUMN,
            Column("dates", "Dates", "d"),
            Column("substeps", "q", "d"),
            Column("bias", "Bias", "+.3e"),
            Column("error", check=Check.MAGNITUDE),
            Column("order", "Order", ".3f"),
            Column("order_error", check=Check.MAGNITUDE),
            Column("rescaled_bias", "Paper's", "+.2e"),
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
        "Each claim of the authors in our words, the rule that decides it, what we measure, and the verdict "
        "that the rule gives. An uncertainty is one standard error, or an error bound where the method is "
        "deterministic. Headroom is how far timings would have to move to change a verdict.",
        (
            Column("section", "Section", WORDS),
            Column("claim", "Claim", PROSE),
            Column("rule", "Rule", PROSE),
            Column("measured", "Measured", PROSE, Check.TIMING),
            Column("verdict", "Verdict", WORDS),
            Column("headroom", "Headroom", ".0%", Check.TIMING),
        ),
    ),
    "questions": Table(
        "Further questions",
        "These are ours. The paper makes no claim about them, so no answer counts for it or against it.",
        (Column("question", "Question", PROSE), Column("answer", "Answer", PROSE, Check.TIMING)),
    ),
    "advice": Table(
        "Which method to use when",
        "What the measurements suggest. For each part of the map of winners, the scheme whose worst cell "
        "there is nearest to the least CPU time.",
        (
            Column("need", "You need", PROSE),
            Column("use", "Use", PROSE, Check.TIMING),
            Column("why", "Why", PROSE, Check.TIMING),
        ),
    ),
}


def curve_name(row: Row) -> str:
    return f"{row['scheme']}-q{row['substeps']}"


def papers_own(tables: Tables) -> Tables:
    """A study may have more curves than the paper, whose claims are about its own."""
    own = {
        name: [row for row in tables[name] if curve_name(row) in CURVES[kind]]
        for kind, name in CURVE_FILES.items()
    }
    labels = {(kind, row["curve"]) for kind, name in CURVE_FILES.items() for row in own[name]}
    own["costs"] = [row for row in tables["costs"] if (row["product"], row["curve"]) in labels]
    own["variance"] = [row for row in tables.get("variance", []) if row["scheme"] in PAPERS_SCHEMES]
    return tables | own

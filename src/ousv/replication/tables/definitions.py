"""Every table's columns and caption."""

from ousv.replication.names import CURVE_FILES, PRODUCT_LABELS
from ousv.replication.tables.layout import (
    DURATION,
    PRODUCT,
    PROSE,
    TWO_DIGITS,
    WORDS,
    YES_NO,
    Check,
    Column,
    Table,
)

_PRODUCT = Column("product", "Product", PRODUCT)
_SCHEME = Column("scheme", "Scheme", WORDS)
_SETUP = Column("setup_seconds", "Set-up", DURATION, Check.TIMING)
_STEP_COST = Column("ns_per_step", "ns per step", ".1f", Check.TIMING)
_MACHINE = Column("cpu_model", "", WORDS, Check.TIMING)

_CURVES = [
    Table(
        name,
        f"{PRODUCT_LABELS[kind]}: RMSE and CPU time",
        "Bias, SD and RMSE over R replications of N paths, as section 4 of the paper defines them, against "
        "the deterministic reference. The RMSE is given with its standard error. Reported s.e. is the root "
        "mean square of the standard errors that the runs gave themselves. CPU is the median time of one "
        "estimate, without set-up.",
        (
            Column("curve", "Scheme", WORDS),
            Column("scheme", "", WORDS),
            Column("substeps"),
            Column("paths", "N", ",d"),
            Column("replications", "R", ",d"),
            Column("mean"),
            Column("bias", "Bias", "+.1e"),
            Column("sd", "SD", ".2e"),
            Column("rmse", "RMSE", ".2e", plus_minus="rmse_stderr"),
            Column("rmse_stderr"),
            Column("stderr", "Reported s.e.", ".2e"),
            Column("cpu_seconds", "CPU (s)", ".2e", Check.TIMING),
            Column("cpu_relative_iqr", check=Check.TIMING),
        ),
    )
    for kind, name in CURVE_FILES.items()
]

_OTHERS = [
    Table(
        "costs",
        "Draws and cost per step",
        "Random numbers per step, counting the price's own normal, which conditioning saves; CPU time per "
        "path and step at the largest N, payoff included; and the one-time set-up that the figures leave "
        "out.",
        (
            _PRODUCT,
            Column("curve", "Scheme", WORDS),
            Column("scheme", "", WORDS),
            Column("steps", "Steps", "d"),
            Column("terms"),
            Column("normals", "Normals", "d"),
            Column("uniforms", "Uniforms", "d"),
            _STEP_COST,
            _SETUP,
            _MACHINE,
        ),
    ),
    Table(
        "references",
        "Reference values",
        "Each value with its error bound and its distance from a second, independent method. Where the paper "
        "prices the same thing: its printed value, and how many of its significant digits hold.",
        (
            _PRODUCT,
            Column("digits", "Value", WORDS, Check.WITHIN_ERROR),
            Column("value", check=Check.PRECISE),
            Column("error", "Error", ".0e", Check.MAGNITUDE),
            Column("method", "", WORDS),
            Column("second_method", "", WORDS),
            Column("second_distance", "Second", ".0e", Check.MAGNITUDE),
            Column("methods_agree", "Agree", YES_NO),
            Column("printed", "Paper", WORDS),
            Column("printed_minus_value", "Off by", "+.1e"),
            Column("printed_digits"),
            Column("digits_holding", "Good digits", "d"),
        ),
    ),
    Table(
        "reference_convergence",
        "Convergence of the references",
        "Each method's value as its resolution grows, and its distance from the final reference.",
        (
            _PRODUCT,
            Column("method", "Method", PROSE),
            Column("resolution", "Resolution", PROSE),
            Column("size"),
            Column("value", "Value", ".13f", Check.PRECISE),
            Column("distance", "Distance", ".1e"),
        ),
    ),
    Table(
        "long_run",
        "The barrier by a long KL run",
        "The paper's own method for its barrier reference, as a cross-check of the deterministic value.",
        (
            Column("paths", "Paths", ",d"),
            Column("terms", "L", "d"),
            Column("value", "Value", ".5f"),
            Column("stderr", "Standard error", ".2e", plus_minus="stderr_uncertainty"),
            Column("stderr_uncertainty"),
            Column("z", "From the reference, in s.e.", "+.2f"),
            Column("printed_stderr", "Paper's standard error", ".2e"),
        ),
    ),
    Table(
        "published_audit",
        "Audit of published European prices",
        "Calls printed by Schöbel and Zhu (1999) and by Li and Wu (2019), as transcribed in the benchmark "
        "data of PyFENG 0.5.0. A price agrees if it is within half a unit of its last digit.",
        (
            Column("source", "Source", WORDS),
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
    Table(
        "variance",
        "Variance removed by each estimator",
        "Under splitting, with 8 steps for the European and one per date otherwise. Conditioned and "
        "controlled use one technique alone, paper is section 4's estimator, and best is the library's "
        "default.",
        (
            _PRODUCT,
            Column("estimator", "Estimator", WORDS),
            Column("value", "Estimate", ".6g", plus_minus="stderr"),
            Column("stderr"),
            Column("sd_per_path", "SD per path", "#.3g"),
            Column("removed", "Variance removed", ".2%", plus_minus="removed_stderr"),
            Column("removed_stderr"),
        ),
    ),
    Table(
        "splitting_bias",
        "Noise-free bias of splitting",
        "Scheme minus model with infinitely many paths, for the plain estimator and with the paper's "
        "forward rescaling. Order compares a row with the one above. The s.e. is that of 100,000 paths with "
        "the paper's estimator. The gap is the scheme's mean discounted final price minus the spot.",
        (
            _PRODUCT,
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
    Table(
        "hilbert_grid",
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
    Table(
        "hilbert_designs",
        "Hilbert under other tables",
        "The Asian with tables of other sizes (nodes in volatility, its shock and the return's) and on the "
        "paper's frequency grid. The shift is from the first row's price, with the same draws.",
        (
            Column("design", "Table", WORDS),
            Column("shift", "Price shift", "+.1e", plus_minus="shift_stderr"),
            Column("shift_stderr"),
            _STEP_COST,
            _SETUP,
        ),
    ),
    Table(
        "frontier",
        "Error against CPU time, past the paper",
        "The paper's estimators by their standard error, without set-up; price(tolerance=) by its RMSE over "
        "the seeds, and the deterministic pricers by their own error bound, both for the whole call.",
        (
            _PRODUCT,
            Column("method", "Method", WORDS),
            _SCHEME,
            Column("paths"),
            Column("tolerance", "Tolerance", ".0e"),
            Column("trials", "Runs", "d"),
            Column("error", "Error", ".1e", plus_minus="error_stderr"),
            Column("error_stderr"),
            Column("cpu_seconds", "CPU", DURATION, Check.TIMING),
            _MACHINE,
        ),
    ),
    Table(
        "speedups",
        "Speed-up of price(tolerance=)",
        "The baseline is the CPU time that the paper's estimator on its best scheme would need for a "
        "standard error equal to the tolerance, extrapolated as 1/N, with its bias and set-up forgiven. "
        "Ours is the whole call, set-up included. Quadrature is ousv.reference at that tolerance or tighter.",
        (
            _PRODUCT,
            Column("tolerance", "Tolerance", ".0e"),
            Column("rmse", "Our RMSE", ".1e", plus_minus="rmse_stderr"),
            Column("rmse_stderr"),
            Column("seeds"),
            Column("cpu_seconds", "Our CPU", DURATION, Check.TIMING),
            Column("baseline_scheme", "Paper's best", WORDS, Check.TIMING),
            Column("baseline_seconds", "Its CPU", DURATION, Check.TIMING),
            Column("speedup", "Speed-up", TWO_DIGITS, Check.TIMING),
            Column("quadrature_seconds", "Quadrature", DURATION, Check.TIMING),
        ),
    ),
    Table(
        "splitting_trust",
        "Where splitting can be trusted",
        "The noise-free bias of one splitting step per date with the plain estimator, and its ratio to the "
        "standard error of 100,000 paths with the paper's. The last column is that ratio for the Moments "
        "scheme, from Sobol runs. Other parameters are the paper's.",
        (
            _PRODUCT,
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
    Table(
        "moments_bias",
        "Bias of the Moments scheme",
        "Bias with no control at coarse steps, one per date for the path-dependent products. Splitting's is "
        "noise-free. That of Moments, matching three or four cumulants, is from Sobol runs and has a "
        "standard error. Other parameters are the paper's.",
        (
            Column("kappa", "kappa"),
            Column("xi", "xi"),
            _PRODUCT,
            Column("steps", "Steps", "d"),
            Column("splitting", "Splitting", "+.1e"),
            Column("bias_3", "Three cumulants", "+.1e", plus_minus="stderr_3"),
            Column("stderr_3"),
            Column("bias_4", "Four cumulants", "+.1e", plus_minus="stderr_4"),
            Column("stderr_4"),
        ),
    ),
]

TABLES = {table.name: table for table in (*_CURVES, *_OTHERS)}

# These two follow from the others alone.
CLAIMS = Table(
    "claims",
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
)
ADVICE = Table(
    "advice",
    "Which method to use when",
    "What the measurements suggest.",
    (
        Column("need", "You need", PROSE),
        Column("use", "Use", PROSE),
        Column("why", "Why", PROSE, Check.TIMING),
    ),
)
TABLES |= {table.name: table for table in (CLAIMS, ADVICE)}

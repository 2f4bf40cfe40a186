"""The columns and caption of every table of a study."""

from ousv.study.names import CURVE_FILES, PRODUCT_LABELS
from ousv.study.tables.layout import DURATION, PRODUCT, PROSE, TWO_DIGITS, WORDS, YES_NO, Check, Column, Table
from ousv.study.tables.ranking import STANDARD_ERRORS, TIMING_MARGIN

PRODUCT_COLUMN = Column("product", "Product", PRODUCT)
SCHEME_COLUMN = Column("scheme", "Scheme", WORDS)
SETUP_COLUMN = Column("setup_seconds", "Set-up", DURATION, Check.TIMING)
STEP_COST_COLUMN = Column("ns_per_step", "ns per step", ".1f", Check.TIMING)
MACHINE_COLUMN = Column("cpu_model", "", WORDS, Check.TIMING)
VERDICT_COLUMN = Column("verdict", "Verdict", WORDS, Check.TIMING)

_TIES = (
    f"A lead of less than a factor of {TIMING_MARGIN:g}, widened by {STANDARD_ERRORS} of its standard "
    "errors, is too close to call."
)

TABLES = {
    name: Table(
        f"{PRODUCT_LABELS[kind]}: RMSE and CPU time",
        "Bias, SD and RMSE over R replications of N paths, against the deterministic reference. The RMSE is "
        "given with its standard error. Reported s.e. is the root mean square of the standard errors that "
        "the runs gave themselves. CPU is the median time of one estimate, without set-up. Short "
        "estimates are timed several to a run.",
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
} | {
    "ranking": Table(
        "Ranking by work",
        "Work is mean squared error times CPU time at the largest N, shown over the least. The error joins "
        f"the runs' own standard errors with as much of the bias as stands out from its noise. {_TIES}",
        (
            PRODUCT_COLUMN,
            Column("curve", "Scheme", WORDS),
            Column("paths", "N", ",d"),
            Column("error", "Error", ".2e"),
            Column("cpu_seconds", "CPU", DURATION, Check.TIMING),
            Column("relative", "Work", ".2f", Check.TIMING),
            VERDICT_COLUMN,
        ),
    ),
    "sweep": Table(
        "The least CPU time for a stated RMSE",
        "For each cell, product and scheme: the steps per date q at which the RMSE costs least, the "
        "noise-free bias there, and the paths N and CPU time that the measured variance and cost per path "
        f"then call for, without set-up. {_TIES} The CSV file gives the reason for each refusal.",
        (
            PRODUCT_COLUMN,
            SCHEME_COLUMN,
            Column("rmse", "RMSE", ".1e"),
            Column("substeps", "q", "d", Check.TIMING),
            Column("bias", "Bias", "+.1e", Check.TIMING),
            Column("bias_error", check=Check.TIMING),
            Column("sd_per_path", check=Check.TIMING),
            Column("ns_per_path", check=Check.TIMING),
            Column("paths", "N", TWO_DIGITS, Check.TIMING),
            Column("cpu_seconds", "CPU", DURATION, Check.TIMING),
            Column("noise", check=Check.TIMING),
            Column("relative", "Over least", ".2f", Check.TIMING),
            VERDICT_COLUMN,
            Column("note", "", WORDS),
        ),
        swept=True,
    ),
    "bias": Table(
        "Bias against step length",
        "Scheme minus model with infinitely many paths, for the study's estimator, with its error bound. "
        "Steps of h years are halved until the bias nears that error. The order is the slope through "
        "the last three points that stand out, if they share a sign. The martingale defect is the "
        "scheme's mean final price over the forward, less one.",
        (
            PRODUCT_COLUMN,
            Column("curve", "Scheme", WORDS),
            Column("scheme", "", WORDS),
            Column("substeps", "q", "d"),
            Column("step", "h", ".3g"),
            Column("bias", "Bias", "+.2e"),
            Column("error", "Error", ".0e", Check.MAGNITUDE),
            Column("method", "", WORDS),
            Column("order", "Order", ".2f"),
            Column("martingale_defect", "Defect", "+.1e"),
        ),
    ),
    "fit": Table(
        "The fit to the quotes",
        "Black volatilities: the market's, and the fitted model's. A residual is model less market.",
        (
            Column("maturity", "T", ".4f"),
            Column("strike", "K"),
            Column("market", "Market", ".2%"),
            Column("model", "Model", ".2%"),
            Column("residual", "Residual", "+.2%"),
        ),
    ),
    "fit_parameters": Table(
        "The fitted parameters",
        "By least squares on Black volatilities, and rounded as shown before any use. The standard errors "
        "treat the residuals as independent noise.",
        (
            Column("parameter", "Parameter", WORDS),
            Column("value", "Value"),
            Column("stderr", "Standard error", ".2g", Check.MAGNITUDE),
        ),
    ),
    "left_out": Table(
        "Left out", "What this study does not show, and why.", (Column("what", "What", PROSE),)
    ),
    "costs": Table(
        "Draws and cost per step",
        "Random numbers per step, counting the price's own normal, which conditioning saves; CPU time per "
        "path and step at the largest N, payoff included; and the one-time set-up that the figures leave "
        "out, with the fixed cost of a call.",
        (
            PRODUCT_COLUMN,
            Column("curve", "Scheme", WORDS),
            Column("scheme", "", WORDS),
            Column("steps", "Steps", "d"),
            Column("terms"),
            Column("normals", "Normals", "d"),
            Column("uniforms", "Uniforms", "d"),
            STEP_COST_COLUMN,
            SETUP_COLUMN,
            MACHINE_COLUMN,
        ),
    ),
    "references": Table(
        "Reference values",
        "Each value with its error bound and its distance from a second, independent method. Where the same "
        "thing is priced in print: that value, and how many of its significant digits hold.",
        (
            PRODUCT_COLUMN,
            Column("digits", "Value", WORDS, Check.WITHIN_ERROR),
            Column("value", check=Check.PRECISE),
            Column("error", "Error", ".0e", Check.MAGNITUDE),
            Column("method", "", WORDS),
            Column("second_method", "", WORDS),
            Column("second_distance", "Second", ".0e", Check.MAGNITUDE),
            Column("methods_agree", "Agree", YES_NO),
            Column("printed", "Printed", WORDS),
            Column("printed_minus_value", "Off by", "+.1e"),
            Column("printed_digits"),
            Column("digits_holding", "Good digits", "d"),
        ),
    ),
    "reference_convergence": Table(
        "Convergence of the references",
        "Each method's value as its resolution grows, and its distance from the final reference.",
        (
            PRODUCT_COLUMN,
            Column("method", "Method", PROSE),
            Column("resolution", "Resolution", PROSE),
            Column("size"),
            Column("value", "Value", ".13f", Check.PRECISE),
            Column("distance", "Distance", ".1e"),
        ),
    ),
    "long_run": Table(
        "The barrier by a long KL run",
        "A conditioned simulation with many terms, as a cross-check of the deterministic value.",
        (
            Column("paths", "Paths", ",d"),
            Column("terms", "L", "d"),
            Column("value", "Value", ".5f"),
            Column("stderr", "Standard error", ".2e", plus_minus="stderr_uncertainty"),
            Column("stderr_uncertainty"),
            Column("z", "From the reference, in s.e.", "+.2f"),
            Column("printed_stderr", "Printed standard error", ".2e"),
        ),
    ),
    "variance": Table(
        "Variance removed by each estimator",
        "Under each scheme, with the steps of its finest curve. Conditioned and controlled use one technique "
        "alone; paper and best are the library's estimators of those names.",
        (
            PRODUCT_COLUMN,
            Column("curve", "Scheme", WORDS, if_absent="Splitting"),
            Column("scheme", "", WORDS, if_absent="splitting"),
            Column("substeps", "q", "d", if_absent=""),
            Column("estimator", "Estimator", WORDS),
            Column("value", "Estimate", ".6g", plus_minus="stderr"),
            Column("stderr"),
            Column("sd_per_path", "SD per path", "#.3g"),
            Column("removed", "Variance removed", ".2%", plus_minus="removed_stderr"),
            Column("removed_stderr"),
        ),
    ),
    "frontier": Table(
        "Error against CPU time, by simulation and by quadrature",
        "The study's curves (method paper) by their standard error and noise-free bias, without set-up; "
        "price(tolerance=) by its RMSE over the seeds, and the deterministic pricers by their own error "
        "bound, both for the whole call.",
        (
            PRODUCT_COLUMN,
            Column("method", "Method", WORDS),
            SCHEME_COLUMN,
            Column("paths"),
            Column("tolerance", "Tolerance", ".0e"),
            Column("trials", "Runs", "d"),
            Column("error", "Error", ".1e", plus_minus="error_stderr"),
            Column("error_stderr"),
            Column("bias", "Bias", "+.1e", if_absent=""),
            Column("cpu_seconds", "CPU", DURATION, Check.TIMING),
            MACHINE_COLUMN,
        ),
    ),
    "speedups": Table(
        "Speed-up of price(tolerance=)",
        "The baseline is the least CPU time in which one of the study's curves would reach an RMSE equal to "
        "the tolerance, from its noise-free bias and a variance that falls as 1/N, with its set-up forgiven. "
        "Ours is the whole call, set-up included. Quadrature is ousv.reference at that tolerance or tighter.",
        (
            PRODUCT_COLUMN,
            Column("tolerance", "Tolerance", ".0e"),
            Column("rmse", "Our RMSE", ".1e", plus_minus="rmse_stderr"),
            Column("rmse_stderr"),
            Column("seeds"),
            Column("cpu_seconds", "Our CPU", DURATION, Check.TIMING),
            Column("baseline_scheme", "Best curve", WORDS, Check.TIMING),
            Column("baseline_seconds", "Its CPU", DURATION, Check.TIMING),
            Column("speedup", "Speed-up", TWO_DIGITS, Check.TIMING),
            Column("quadrature_seconds", "Quadrature", DURATION, Check.TIMING),
        ),
    ),
}

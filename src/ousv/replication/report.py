"""The replication report, as a short paper: findings first, and long tables behind links."""

from collections.abc import Iterator
from pathlib import Path

from ousv.replication.claims import baselines, speed
from ousv.replication.findings import findings, tally
from ousv.replication.questions import one_step_on_the_dax, ranking_on_the_dax
from ousv.replication.ratios import factor, tuned
from ousv.replication.tables import TABLES, papers_own
from ousv.replication.verdicts import HOLDS
from ousv.study import report
from ousv.study.files import Record, read_record
from ousv.study.names import CURVE_FILES, family
from ousv.study.report import Captions, shown_figure, shown_table, side_by_side
from ousv.study.tables.layout import Row, Tables
from ousv.study.tables.ranking import BEHIND, REFUSED, STANDARD_ERRORS, TIMING_MARGIN
from ousv.study.tables.storage import read_tables
from ousv.study.tables.text import plain_markdown
from ousv.study.tables.typeset import markdown_grid

PAPER = (
    'Congxin He and Yue Kuen Kwok, "Efficient simulation schemes for pricing options under the '
    'Ornstein-Uhlenbeck driven stochastic volatility model"'
)
CAPTIONS = {
    "baselines": (
        "The paper's schemes and the baselines it leaves out",
        "RMSE against the CPU time of one estimate; lower and further left is better. Each curve is computed "
        "from a noise-free bias and a measured variance and cost, up to the paths of its pilot run. A curve "
        "that levels off has met its bias.",
    ),
    "many_dates": (
        "From one date to many",
        "The CPU time for one RMSE, bias included, with every scheme at its best steps per date. Above 1, "
        "splitting is the faster.",
    ),
    "fit": (
        "The model fitted to the DAX of 5 July 2002",
        "Black volatilities against strike, at each maturity in years.",
    ),
    "winners": ("Which scheme needs the least CPU time", report.MAP_CAPTION),
    "splitting_trust": (
        "Where one splitting step per date is enough",
        "The noise-free bias of the paper's estimator under splitting, over its standard error at 100,000 "
        "paths. The black line parts the cells where the bias is the smaller from the rest. In brackets is a "
        "bound on that ratio for the Moments scheme: its measured size plus two standard errors.",
    ),
}
# Slips and gaps in the paper's text. Its wrong numbers and failed claims are in the ledger instead.
ERRATA = (
    (
        "2.4",
        "The quadratic term of `I_T` needs the factor `xi^2 T^2 / 2`, not `xi^2 T / 2`; section 3.3 is right "
        "because it works with time averages. `c_0` and `c` are never defined.",
    ),
    ("3.1, 4.1", "One step per date is said to be enough from 12 dates, and later from 9."),
    (
        "3.2",
        "The closing sentence should sample the integrated variance, not its Laplace transform. The two "
        "moments to match are not given, and differentiating the transform in floating point loses them at "
        "short steps.",
    ),
    (
        "3.3",
        "`b_0` is undefined and should be `sigma_t - theta`. The remainders `G_L`, `P_L`, `Q_L` and `R_L` "
        "are left to Choi (2025).",
    ),
    ("4", "Neither KL's number of terms `L` nor the layout of Hilbert's table is stated."),
    (
        "4",
        "A control whose coefficient is estimated from the same paths leaves a bias of order `1/N`, as does "
        "the forward rescaling.",
    ),
    (
        "4.3",
        "The estimator needs a European price at every hit, and no method or cost is given for it. The "
        "reference is printed to nine decimals, although its standard error leaves three at best.",
    ),
)
# By the names under which the paper cites them, or the files that transcribe them.
WORKS = (
    ("Schöbel and Zhu (1999)", "The model, its characteristic function, and printed calls"),
    ("Li and Wu (2019)", "The exact scheme, its transform of integrated variance, and printed calls"),
    ("Zeng, Xu, Jiang and Kwok (2023)", "The Hilbert scheme and the conditional characteristic function"),
    ("Choi (2025)", "The KL scheme, the forward rescaling, and printed calls"),
    ("Brignone and Sgarra (2026)", "The IG scheme"),
    ("van Haastrecht, Lord and Pelsser (2014)", "The trapezoid. Its martingale correction is our reading"),
    (
        "Zhang, Zeng and Kwok (2023); Zheng and Kwok (2014)",
        "The methods of the paper's Asian and corridor values",
    ),
    (
        "Broadie, Glasserman and Kou (1997, 1999); Fusai, Abrahams and Sgarra (2006); Lord (2006)",
        "Printed Black-Scholes barriers and Asians",
    ),
    ("Sepp (2003); QuantLib's test suite", "The DAX quotes, and Heston's fit to them"),
    ("PyFENG, aad-pricer, spxa and AQFED.jl", "The transcriptions of all printed prices but the paper's"),
)


def captions(config: Record) -> Captions:
    return report.captions(config) | CAPTIONS


def _link(name: str) -> str:
    return f"[{TABLES[name].title}](tables/{name}.md)"


def _two_columns(headings: tuple[str, str], rows: tuple[tuple[str, str], ...]) -> str:
    return "\n".join(f"| {left} | {right} |" for left, right in (headings, (":--", ":--"), *rows))


def _standing(row: Row) -> str:
    if row["verdict"] == REFUSED:
        return "out of reach"
    words = factor(row["relative"])
    return f"{words if row['verdict'] == BEHIND else f'**{words}**'} (q = {row['substeps']})"


def costs_grid(tables: Tables) -> str:
    """A scheme with several curves is shown by its finest."""
    rows = [row | {"family": family(row["curve"])} for row in tables["costs"]]
    return side_by_side(rows, "family", lambda row: f"{row['ns_per_step']:.1f}")


def _experiment(tables: Tables, words: Captions) -> Iterator[str]:
    yield "## The paper's experiment"
    yield f"Its four figures, with its own curves, parameters, N and R. {report.CURVES_CAPTION}"
    for name in CURVE_FILES.values():
        yield shown_figure(name, {name: (words[name][0], "")})
    yield f"CPU time of one step of one path, payoff included, in ns ({_link('costs')}):"
    yield costs_grid(tables)
    yield from report.references(tables)
    yield (
        "The [audit notebook](../notebooks/audit.ipynb) gives the reasons to trust these values, and the "
        "[tour](../notebooks/schemes.ipynb) shows how the schemes differ. Both are stored with their output."
    )


def _claims(tables: Tables) -> Iterator[str]:
    yield "## The paper's claims"
    yield "The [ledger](tables/claims.md) has each claim, with its rule and its evidence."
    yield tally(tables)
    yield (
        "Speed is compared by *work*: mean squared error times CPU time. The error is not the plotted RMSE, "
        "which R replications give only roughly. It joins the runs' own variance, which every path informs, "
        "with as much of the bias as stands out from its noise. Every verdict uses one scale: two works tie "
        f"if they are within a factor of {TIMING_MARGIN:g}, widened by {STANDARD_ERRORS} standard errors, "
        "and otherwise one is ahead. *Best* means ahead, and *similar* means tied. Rankings describe this "
        "code on this CPU. These are the claims that do not simply hold:"
    )
    others = [row | {"rule": None, "headroom": None} for row in tables["claims"] if row["verdict"] != HOLDS]
    yield markdown_grid(TABLES["claims"], others)


def _untested(tables: Tables, words: Captions) -> Iterator[str]:
    yield "## What the paper says and does not test"
    yield "### The baselines"
    yield (
        "The first figure gives Euler and the trapezoid the steps that the paper gives splitting. Here every "
        "scheme takes its best steps per date q for an RMSE near that of the paper's largest N. Each entry "
        "is CPU time over the least, and bold marks the winner or a tie. Moments is our own scheme."
    )
    yield side_by_side(tuned(tables), "scheme", _standing)
    yield (
        f"{baselines.ig_beats_li_wu(tables).measured}. {baselines.euler_leaks(tables).measured} "
        f"({_link('leakage')})."
    )
    yield "### Many dates, and short Europeans"
    yield shown_figure("many_dates", words)
    yield (
        "For Europeans shorter than a year, splitting takes steps near 0.1. "
        f"{speed.short_europeans(tables).measured} ({_link('short_europeans')})."
    )


def _dax(tables: Tables, words: Captions) -> Iterator[str]:
    yield "## The paper rerun on the DAX"
    yield (
        "The paper compares its schemes at one mild set of parameters. For another we fit the DAX "
        f"volatilities of Sepp (2003), as given in QuantLib's test suite. {report.fit_summary(tables)}"
    )
    yield shown_figure("fit", words)
    yield (
        "The products are the paper's, with levels in percent of the spot, under that day's zero rates. As "
        "above, each entry is CPU time over the least, at the scheme's best steps for the RMSE in [the full "
        "table](tables/dax.md)."
    )
    yield side_by_side(tables["dax"], "scheme", _standing)
    yield f"{ranking_on_the_dax(tables)}. {one_step_on_the_dax(tables)} ([table](tables/dax_one_step.md))."
    yield (
        "The introduction cites a belief that nonaffine models fit better than affine ones. "
        f"{baselines.nonaffine_fits_better(tables).measured}. That is evidence from one surface, and no more."
    )
    yield shown_table(TABLES["dax_heston"], tables["dax_heston"])


def _beyond(tables: Tables, words: Captions) -> Iterator[str]:
    yield "## Past the paper"
    yield f"Nothing here counts for or against the authors. {_link('questions')} has all that we asked."
    yield "### Who wins where"
    yield from (shown_figure(name, words) for name in ("winners", "sweep") if name in tables)
    yield "### Bias"
    yield from (shown_figure(name, words) for name in ("splitting_trust", "bias"))
    yield "### Less CPU for the same accuracy"
    yield from (shown_figure("frontier", words), shown_table(TABLES["speedups"], tables["speedups"]))


def _sections(tables: Tables, provenance: Record, study: str) -> Iterator[str]:
    words = captions(provenance["config"])
    yield "# Replication report" + (f": {plain_markdown(study)}" if study else "")
    yield (
        f"A replication of {PAPER}. We had its text, but neither its figures nor the authors' code. "
        "The workflow writes this page from its tables; do not edit it."
    )
    yield from ("## Findings", findings(tables), shown_figure("baselines", words))
    yield from _experiment(tables, words)
    yield from _claims(tables)
    yield from _untested(papers_own(tables), words)
    yield from _dax(tables, words)
    yield from _beyond(tables, words)
    yield "## Which method to use when"
    yield shown_table(TABLES["advice"], tables["advice"])
    yield "## Errata"
    yield "Slips and gaps in the text. The ledger has its numbers and claims."
    yield _two_columns(("Section", "Remark"), ERRATA)
    yield from report.left_out(tables)
    yield from report.method(tables, provenance, TABLES)
    yield "## Works drawn on"
    yield "We know these papers through He and Kwok's account of them, and through the software named."
    yield _two_columns(("Work", "For"), WORKS)


def text(tables: Tables, provenance: Record, study: str) -> str:
    return "\n\n".join(_sections(tables, provenance, study)) + "\n"


def readme(*, tables: list[Path], provenance: Path, study: str) -> list[str]:
    return [text(read_tables(tables, TABLES), read_record(provenance), study)]

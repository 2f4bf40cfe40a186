"""The replication report: findings, the ledger, figures, the work past the paper, and errata."""

from collections.abc import Iterator
from pathlib import Path

from ousv.replication.findings import findings, moments_summary
from ousv.replication.tables import TABLES, papers_own
from ousv.study import report
from ousv.study.files import Record, read_record
from ousv.study.report import Captions, shown_figure, shown_table
from ousv.study.tables.layout import Tables, where
from ousv.study.tables.ranking import TIMING_MARGIN
from ousv.study.tables.storage import read_tables
from ousv.study.tables.text import plain_markdown
from ousv.study.tables.typeset import markdown_grid

PAPER = (
    'Congxin He and Yue Kuen Kwok, "Efficient simulation schemes for pricing options under the '
    'Ornstein-Uhlenbeck driven stochastic volatility model"'
)
TRUST_MAP = (
    "Where one splitting step per date is enough",
    "The noise-free bias of the paper's estimator under splitting, over its standard error at 100,000 paths. "
    "The black line parts the cells where the bias is the smaller from the rest. In brackets is a bound on "
    "that ratio for the Moments scheme: its measured size plus two standard errors.",
)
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


def captions(config: Record) -> Captions:
    return report.captions(config) | {"splitting_trust": TRUST_MAP}


def _ledger(tables: Tables) -> Iterator[str]:
    yield "### Ledger of claims"
    yield (
        "Schemes are compared by *work*: mean squared error times CPU time, to which the CPU time needed "
        "for a given accuracy is proportional while bias is small. A ratio of works must clear its "
        f"threshold by a factor of {TIMING_MARGIN:g}, so that timing noise cannot turn a verdict into its "
        "opposite. Rankings describe this code on this CPU."
    )
    yield shown_table(TABLES["claims"], tables["claims"])


def _beyond(tables: Tables, words: Captions) -> Iterator[str]:
    yield "## Past the paper"
    yield "### Less CPU for the same accuracy"
    yield from (shown_figure("frontier", words), shown_table(TABLES["speedups"], tables["speedups"]))
    yield "### Less bias per step"
    yield shown_figure("splitting_trust", words)
    yield from (shown_table(TABLES["moments_bias"], tables["moments_bias"]), moments_summary(tables))


def _errata() -> Iterator[str]:
    yield "## Errata"
    yield "The ledger has the numbers and claims that fail. The text has these slips and gaps besides."
    rows = (f"| {section} | {remark} |" for section, remark in ERRATA)
    yield "\n".join(["| Section | Remark |", "| :-- | :-- |", *rows])


def _sections(tables: Tables, provenance: Record, study: str) -> Iterator[str]:
    yield "# Replication report" + (f": {plain_markdown(study)}" if study else "")
    yield f"A replication of {PAPER}. The workflow writes this page from its tables; do not edit it."
    yield "## Findings"
    yield findings(papers_own(tables))
    yield from report.references(tables)
    yield "### Published prices that disagree"
    yield shown_table(TABLES["published_audit"], where(tables["published_audit"], agrees=False))
    yield from _ledger(tables)
    yield from report.figures(tables, provenance["config"])
    yield from _beyond(tables, captions(provenance["config"]))
    yield from _errata()
    yield from report.left_out(tables)
    yield from report.method(tables, provenance, TABLES)
    yield "## Which method to use when"
    yield markdown_grid(TABLES["advice"], tables["advice"])


def text(tables: Tables, provenance: Record, study: str) -> str:
    return "\n\n".join(_sections(tables, provenance, study)) + "\n"


def readme(*, tables: list[Path], provenance: Path, study: str) -> list[str]:
    return [text(read_tables(tables, TABLES), read_record(provenance), study)]

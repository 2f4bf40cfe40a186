"""The report's opening, which the README repeats: what replicates, what does not, and what is new.

Each point is filed under a heading by its verdict, and takes its numbers from the tables.
"""

from collections import Counter
from collections.abc import Iterator

from ousv.replication import questions
from ousv.replication.advice import quadrature_wins, speedups
from ousv.replication.claims import baselines, bias, speed, values
from ousv.replication.ratios import by_product, factor, lead_in_figure, leads_by_dates
from ousv.replication.tables import PATH_DEPENDENT, papers_own
from ousv.replication.verdicts import FAILS, HOLDS, IMMATERIAL, MEANINGS, all_of
from ousv.study.names import PRODUCT_LABELS, PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Tables
from ousv.study.tables.text import listing, number, rounded

SHORTFALLS = {FAILS: "wrong", IMMATERIAL: "wrong, but immaterial"}

# What the paper says, its verdict, and our evidence.
Point = tuple[str, str, str]


def _main_result(tables: Tables) -> Point:
    leads = {product: lead_in_figure(tables, product) for product in PATH_DEPENDENT}
    return (
        "Splitting is the best of the four schemes on weekly path-dependent products",
        all_of(lead.verdict for lead in leads.values()),
        f"For the same accuracy its nearest rival needs {by_product(leads)} times its CPU time",
    )


def _many_dates(tables: Tables) -> Point:
    claim, leads = speed.many_dates(tables), leads_by_dates(tables, "asian")
    steps = listing(f"{factor(lead.value)} at {dates}" for dates, lead in leads.items())
    evidence = f"On the Asian, the nearest rival's CPU time over splitting's is {steps} dates"
    return claim.claim, claim.verdict, evidence


def _accuracy(tables: Tables) -> Point:
    return (
        "Splitting has second order, and one step per date suffices from 9 dates",
        all_of([bias.second_order(tables).verdict, bias.one_step(tables).verdict]),
        "Both rest on noise-free biases, at the paper's parameters",
    )


def _trapezoid(tables: Tables) -> Point:
    claim = baselines.ig_beats_trapezoid(tables)
    return "IG outperforms the trapezoid", claim.verdict, claim.measured


def _hilbert(tables: Tables) -> Point:
    claim = speed.hilbert_last_on_asian(tables)
    evidence = f"With a table of our own design, {speed.hilbert_lag_on_asian(tables)}"
    return "Hilbert is the least competitive on the Asian", claim.verdict, evidence


def _similar(tables: Tables) -> Point:
    verdicts = [speed.similar(tables, product).verdict for product in PRODUCT_LABELS]
    spreads = [speed.spread_of_similar(tables, product).value for product in PRODUCT_LABELS]
    return (
        "Three schemes perform similarly in each figure",
        max(verdicts, key=lambda verdict: verdict != HOLDS),
        f"On the scale that makes splitting best, they differ by factors of {rounded(min(spreads))} to "
        f"{rounded(max(spreads))}",
    )


def _references(tables: Tables) -> Point:
    verdicts = {kind: values.printed_value(tables, kind).verdict for kind in PRODUCT_LABELS}
    wrong = [kind for kind, verdict in verdicts.items() if verdict != HOLDS]
    if not wrong:
        return "The four reference values", HOLDS, "Each is right to its stated accuracy"
    share = max(values.share_of_noise(tables, kind) for kind in wrong)
    return (
        "The last digits of the reference values",
        min((verdicts[kind] for kind in wrong), key=list(MEANINGS).index),
        f"Those of {listing(f'the {PRODUCTS_IN_PROSE[kind]}' for kind in wrong)} are off by at most "
        f"{number(share, '.0e')} of the smallest standard error plotted",
    )


def _new(tables: Tables) -> Iterator[tuple[str, str]]:
    yield "The baselines that the paper sets aside", questions.baselines_against_splitting(tables)
    yield (
        "On a real market",
        f"{questions.ranking_on_the_dax(tables)}. {questions.one_step_on_the_dax(tables)}",
    )
    yield "Who wins where", f"{questions.who_wins(tables)}. Moments is our own scheme"
    yield "The limits of one step", questions.one_step_elsewhere(tables)
    yield (
        "Faster routes",
        f"`price(tolerance=)` needs {speedups(tables)} times less CPU than the best of the paper's curves. "
        f"At those tolerances quadrature is faster still on {quadrature_wins(tables)}",
    )


def findings(tables: Tables) -> str:
    own = papers_own(tables)
    topics = (_main_result, _many_dates, _accuracy, _trapezoid, _hilbert, _similar, _references)
    points = [topic(own) for topic in topics]
    groups = {
        "What replicates": [(said, evidence) for said, verdict, evidence in points if verdict == HOLDS],
        "What does not, or cannot be decided": [
            (f"{said}: {SHORTFALLS.get(verdict, verdict)}", evidence)
            for said, verdict, evidence in points
            if verdict != HOLDS
        ],
        "What is new": list(_new(own)),
    }
    return "\n\n".join(
        f"### {heading}\n\n" + "\n".join(f"- **{lead}.** {evidence}." for lead, evidence in group)
        for heading, group in groups.items()
        if group
    )


def tally(tables: Tables) -> str:
    count = Counter(row["verdict"] for row in tables["claims"])
    rows = (
        f"| {verdict} | {count[verdict]} | {meaning.capitalize()} |" for verdict, meaning in MEANINGS.items()
    )
    return "\n".join(["| Verdict | Claims | Meaning |", "| :-- | --: | :-- |", *rows])

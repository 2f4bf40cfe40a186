"""The report's opening: what the replication found, in sentences whose numbers come from the tables."""

import statistics
from collections import Counter

from ousv.replication.claims.speed import lead_of_splitting
from ousv.replication.claims.verdicts import FAILS, HOLDS, TOO_CLOSE
from ousv.replication.names import PRODUCT_LABELS
from ousv.replication.report.advice import PATH_DEPENDENT, gains, quadrature_wins, span, trusted_step
from ousv.replication.tables.layout import Tables
from ousv.replication.tables.storage import only, where
from ousv.replication.text import listing, number, rounded


def _ranking(tables: Tables) -> str:
    leads = [lead_of_splitting(tables, product) for product in PATH_DEPENDENT]
    european = lead_of_splitting(tables, "european")
    verdicts = {
        row["verdict"] for row in tables["claims"] if row["claim"].endswith("splitting performs best")
    }
    headline = (
        "replicates"
        if verdicts == {HOLDS}
        else "does not replicate"
        if FAILS in verdicts
        else "is a close call"
    )
    return (
        f"**The paper's main result {headline}.** For the same accuracy, splitting's nearest rival needs "
        + listing(
            f"{lead.value:.1f} times its CPU on the {PRODUCT_LABELS[product]}"
            for product, lead in zip(PATH_DEPENDENT, leads, strict=True)
        )
        + f". On the European, splitting needs {1 / european.value:.1f} times the CPU of "
        f"{european.slower['curve']}."
    )


def _references(tables: Tables) -> str:
    rows = tables["references"]
    short = [row for row in rows if row["digits_holding"] < row["printed_digits"]]
    barrier, (run,) = only(rows, product="barrier"), tables["long_run"]
    return (
        f"**{len(short)} of its {len(rows)} reference values are printed with digits that do not hold.** "
        + "; ".join(
            f"{PRODUCT_LABELS[row['product']]}: {row['digits_holding']} of {row['printed_digits']} hold, "
            f"off by {number(row['printed_minus_value'], '+.1e')}"
            for row in short
        )
        + ". The barrier's is a Monte Carlo value, "
        f"{abs(barrier['printed_minus_value']) / run['printed_stderr']:.1f} of its stated standard errors "
        "from the deterministic one."
    )


def _one_step(tables: Tables) -> str:
    cells = tables["splitting_trust"]
    return (
        f"**One splitting step per date has its limits.** With {cells[0]['dates']} dates the bias stays "
        f"under the noise of 100,000 paths {trusted_step(tables)}. It exceeds that noise in "
        f"{sum(cell['ratio'] > 1 for cell in cells)} of our {len(cells)} cases, by up to "
        f"{rounded(max(cell['ratio'] for cell in cells))} times."
    )


def _corridor(tables: Tables) -> str:
    paper, best = (only(tables["variance"], product="corridor", estimator=name) for name in ("paper", "best"))
    return (
        "**The corridor swap can be conditioned.** The paper rules that out, and its control removes "
        f"{paper['removed']:.0%} of the variance; conditioning on the volatility path, with a control, "
        f"removes {best['removed']:.0%}."
    )


def _beyond(tables: Tables) -> str:
    winners = listing(PRODUCT_LABELS[row["product"]] for row in quadrature_wins(tables))
    return (
        "**Past the paper,** `price(tolerance=)` needs "
        f"{span([row['speedup'] for row in tables['speedups']])} times less CPU than the paper's best "
        f"scheme, and the Moments scheme has {rounded(statistics.median(gains(tables, 4)))} times less bias "
        "than splitting in the median case. Products on which quadrature beats all simulation at those "
        f"tolerances: {winners}."
    )


def _published(tables: Tables) -> str:
    rows = tables["published_audit"]
    flagged = Counter(row["source"] for row in where(rows, agrees=False))
    return (
        f"**Of {len(rows)} European prices published elsewhere, {flagged.total()} are off in their last "
        "digits:** " + listing(f"{count} in {source}" for source, count in flagged.items()) + "."
    )


def findings(tables: Tables) -> str:
    count = Counter(row["verdict"] for row in tables["claims"])
    points = (_ranking, _references, _one_step, _corridor, _beyond, _published)
    return "\n".join(
        [
            f"Of {count.total()} claims checked, {count[HOLDS]} hold and {count[FAILS]} fail; too close to "
            f"call: {count[TOO_CLOSE]}.\n",
            *(f"- {point(tables)}" for point in points),
        ]
    )


def moments_summary(tables: Tables) -> str:
    rows = tables["moments_bias"]
    sentences = []
    for cumulants, word in ((3, "three"), (4, "four")):
        gain = gains(tables, cumulants)
        worse = sum(
            abs(row[f"bias_{cumulants}"]) - 2 * row[f"stderr_{cumulants}"] > abs(row["splitting"])
            for row in rows
        )
        sentences.append(
            f"With {word} cumulants the bias is at least 10 times below splitting's in "
            f"{sum(each >= 10 for each in gain)} of {len(rows)} cases, and clearly above it in {worse}."
        )
    return " ".join([*sentences, "These counts allow two standard errors for the noise of the Sobol runs."])

"""The report's opening: what the replication found, in sentences whose numbers come from the tables."""

import statistics
from collections import Counter

from ousv.replication.advice import PATH_DEPENDENT, gains, quadrature_wins, span, trusted_step
from ousv.replication.claims.speed import hilbert_lag, lead_of_splitting
from ousv.replication.claims.verdicts import FAILS, HOLDS, above, all_of
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Tables, only, where
from ousv.study.tables.ranking import TOO_CLOSE, at_largest, work
from ousv.study.tables.text import listing, number, rounded

HEADLINES = {HOLDS: "replicates", FAILS: "does not replicate", TOO_CLOSE: "is too close to call"}


def _ranking(tables: Tables) -> str:
    leads = {product: lead_of_splitting(tables, product) for product in PATH_DEPENDENT}
    european = lead_of_splitting(tables, "european")
    verdict = all_of(lead.judged(above, 1)[0] for lead in leads.values())
    ratios = listing(f"{lead.value:.1f} ({PRODUCTS_IN_PROSE[product]})" for product, lead in leads.items())
    return (
        f"**The main result, that splitting is best for path-dependent products, {HEADLINES[verdict]}.** "
        f"For the same accuracy its nearest rival needs {ratios} times its CPU. On the European, splitting "
        f"needs {1 / european.value:.1f} times the CPU of {european.slower['curve']}."
    )


def _hilbert(tables: Tables) -> str:
    rows = at_largest(tables, "asian")
    lag = hilbert_lag(rows)
    return (
        f"**That Hilbert is the least competitive {HEADLINES[lag.judged(above, 1)[0]]}.** On the Asian the "
        f"order is {listing(row['curve'] for row in sorted(rows, key=work))}, best first. The paper does "
        "not describe its interpolation table, so this is a finding about ours."
    )


def _references(tables: Tables) -> str:
    rows = tables["references"]
    short = [row for row in rows if row["digits_holding"] < row["printed_digits"]]
    barrier, (run,) = only(rows, product="barrier"), tables["long_run"]
    details = listing(
        f"{row['digits_holding']} of the {PRODUCTS_IN_PROSE[row['product']]}'s {row['printed_digits']} (off "
        f"by {number(row['printed_minus_value'], '+.1e')})"
        for row in short
    )
    return (
        f"**{len(short)} of the {len(rows)} reference values are printed with too many digits.** Only "
        f"{details} hold. The barrier's is a Monte Carlo value, and lies "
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
    return (
        "**Past the paper,** `price(tolerance=)` needs "
        f"{span([row['speedup'] for row in tables['speedups']])} times less CPU than the best curve of "
        "the figures. In the median case the Moments scheme has at least "
        f"{rounded(statistics.median(gains(tables, 4)))} times less bias than splitting. Quadrature beats "
        f"all simulation, at the tolerances of those speed-ups, on {quadrature_wins(tables)}."
    )


def _published(tables: Tables) -> str:
    rows = tables["published_audit"]
    flagged = Counter(row["source"] for row in where(rows, agrees=False))
    return (
        f"**Of {len(rows)} prices published elsewhere, {flagged.total()} are off in their last "
        "digits:** " + listing(f"{count} in {source}" for source, count in flagged.items()) + "."
    )


def findings(tables: Tables) -> str:
    count = Counter(row["verdict"] for row in tables["claims"])
    points = (_ranking, _hilbert, _references, _one_step, _corridor, _beyond, _published)
    close = f", with {count[TOO_CLOSE]} too close to call" if count[TOO_CLOSE] else ""
    tally = f"Of {count.total()} claims checked, {count[HOLDS]} hold and {count[FAILS]} fail{close}.\n"
    return "\n".join([tally, *(f"- {point(tables)}" for point in points)])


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
            f"{sum(each >= 10 for each in gain)} of {len(rows)} cases, and clearly above it in "
            f"{worse or 'none'}."
        )
    return " ".join([*sentences, "Each count allows for two standard errors of Sobol noise."])

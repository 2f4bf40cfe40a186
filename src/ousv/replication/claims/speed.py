"""Claims about the speed of the paper's four schemes."""

import math
from collections import Counter
from collections.abc import Iterator

from ousv.replication.ratios import (
    Ratio,
    among_baselines,
    by_product,
    factor,
    lead_in,
    lead_in_figure,
    leads_by_dates,
    least,
    most,
    of_curve,
    of_lineup,
)
from ousv.replication.tables import PATH_DEPENDENT, curve_name
from ousv.replication.verdicts import (
    FAILS,
    HOLDS,
    IMMATERIAL,
    PRODUCT_SECTIONS,
    UNDECIDABLE,
    Claim,
    all_of,
    excused,
)
from ousv.study.names import CURVE_FILES, PRODUCT_LABELS, PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Tables, distinct, only, where
from ousv.study.tables.ranking import TOO_CLOSE, at_largest
from ousv.study.tables.text import listing

# The paper itself excepts splitting at q = 4 and the largest N, which is one comparison in twenty.
SUBSTANTIALLY = 0.9


def _best(tables: Tables, product: str) -> Claim:
    lead = lead_in_figure(tables, product)
    claim = f"{PRODUCT_LABELS[product]}: splitting performs best"
    rule = "Its nearest rival needs more work, at the largest N"
    return Claim(PRODUCT_SECTIONS[product], claim, rule, str(lead), lead.verdict, lead.headroom)


def spread_of_similar(tables: Tables, product: str) -> Ratio:
    """Among the three curves that the paper calls similar."""
    alike = ("splitting-q8", "ig-q1", "kl-q1") if product == "european" else ("ig-q1", "kl-q1", "hilbert-q1")
    costs = [of_curve(row) for row in at_largest(tables, product) if curve_name(row) in alike]
    return Ratio(most(costs), least(costs))


def similar(tables: Tables, product: str) -> Claim:
    spread = spread_of_similar(tables, product)
    alike = "splitting at q = 8, IG and KL" if product == "european" else "IG, KL and Hilbert"
    return Claim(
        {"european": "3.4, 4.1", "corridor": "5"}.get(product, PRODUCT_SECTIONS[product]),
        f"{PRODUCT_LABELS[product]}: {alike} perform similarly",
        "They tie, at the largest N. A gap is immaterial, as the paper concludes nothing from their order",
        f"{spread}, or {math.sqrt(spread.value):.2f} times its RMSE in the same CPU time",
        HOLDS if spread.verdict == TOO_CLOSE else IMMATERIAL,
        spread.headroom,
    )


def hilbert_last_on_european(tables: Tables) -> Claim:
    rows = tables[CURVE_FILES["european"]]
    lags = [
        (Ratio(of_curve(only(rows, scheme="hilbert", paths=row["paths"])), of_curve(row)), row["paths"])
        for row in rows
        if row["scheme"] != "hilbert"
    ]
    lags.sort(key=lambda pair: pair[0].value)
    deciding, _ = lags[len(lags) - math.ceil(SUBSTANTIALLY * len(lags))]
    count = Counter(lag.verdict for lag, _ in lags)
    return Claim(
        "4.1",
        "European: Hilbert is the least competitive at every N",
        f"It needs more work in {SUBSTANTIALLY:.0%} of the comparisons with another curve at equal N. If "
        "not, that may be down to our table",
        f"Of {len(lags)} comparisons it is behind in {count[HOLDS]}, tied in {count[TOO_CLOSE]} and ahead in "
        f"{count[FAILS]}. At its best, N = {lags[0][1]:,}, {lags[0][0]}",
        excused(deciding.verdict, UNDECIDABLE),
        deciding.headroom,
    )


def hilbert_lag_on_asian(tables: Tables) -> Ratio:
    rows = at_largest(tables, "asian")
    others = (of_curve(row) for row in rows if row["scheme"] != "hilbert")
    return Ratio(of_curve(only(rows, scheme="hilbert")), most(others))


def hilbert_last_on_asian(tables: Tables) -> Claim:
    lag = hilbert_lag_on_asian(tables)
    costs = [row["ns_per_step"] for row in tables["hilbert_designs"]]
    return Claim(
        "4.2",
        "Asian: Hilbert is the least competitive",
        "It needs more work than any other scheme, at the largest N. If not, that may be down to our table",
        f"{lag}. Other sizes of our table make that {lag.value * min(costs) / costs[0]:.2f} to "
        f"{lag.value * max(costs) / costs[0]:.2f}; the paper does not describe its own",
        excused(lag.verdict, UNDECIDABLE),
        lag.headroom,
    )


def _kl_last_of_three(tables: Tables) -> Claim:
    own, shortest = (
        min(
            (among_baselines(tables, key, rival)["asian"] for rival in ("splitting", "ig")),
            key=lambda lag: lag.value,
        )
        for key in ("kl", "kl_terms_0")
    )
    return Claim(
        "3.4",
        "KL is the least competitive of splitting, IG and KL",
        "It needs the most work on the Asian, even with L = 0. The paper does not state its L",
        f"{own}, and {shortest}",
        excused(shortest.verdict, UNDECIDABLE) if own.verdict == HOLDS else own.verdict,
        min(own.headroom, shortest.headroom),
    )


def _draws(tables: Tables) -> Claim:
    terms = only(tables["costs"], product="asian", scheme="kl")["terms"]
    stated = {"splitting": (2, 0), "ig": (4, 1), "kl": (terms + 6, 0)}
    rows = [only(tables["costs"], product="asian", scheme=scheme) for scheme in stated]
    return Claim(
        "3.4",
        "A step draws 2 normals in splitting, 4 and a uniform in IG, and L + 6 in KL",
        "Our schemes draw exactly as many",
        f"Normals + uniforms, with L = {terms}: "
        + listing(f"{row['normals']} + {row['uniforms']} ({row['curve']})" for row in rows),
        HOLDS if [(row["normals"], row["uniforms"]) for row in rows] == list(stated.values()) else FAILS,
    )


def short_europeans(tables: Tables) -> Claim:
    rows = tables["short_europeans"]
    leads = {T: lead_in(where(rows, maturity=T), of_lineup) for T in distinct(rows, "maturity")}
    at_one_year = lead_in(where(tables["baselines"], product="european"), of_lineup)
    lags = listing(f"{1 / lead.value:.2f} (T = {T:g})" for T, lead in leads.items())
    worst = min(leads.values(), key=lambda lead: lead.value).against(at_one_year)
    return Claim(
        "3.4",
        "With h near 0.1, splitting stays efficient on Europeans shorter than a year",
        "At no maturity does it stand worse against its best rival than at one year with q = 8, which the "
        "paper counts as level",
        f"Bias included, it needs {lags} times the work of its best rival, and {1 / at_one_year.value:.2f} "
        "at one year",
        FAILS if worst.verdict == FAILS else HOLDS,
        worst.headroom,
    )


def many_dates(tables: Tables) -> Claim:
    leads = {product: leads_by_dates(tables, product) for product in PATH_DEPENDENT}
    growths = [own[max(own)].against(own[min(own)]) for own in leads.values()]
    fewest = listing(
        f"{factor(own[min(own)].value)} ({PRODUCTS_IN_PROSE[product]} with {min(own)})"
        for product, own in leads.items()
    )
    dates = max(leads["asian"])
    return Claim(
        "5",
        "Splitting's advantage is greatest with many dates",
        "With every scheme at its best steps, its lead over the nearest of IG, KL and Hilbert is larger with "
        "the most dates than with the fewest, on each product",
        f"With {dates} dates that rival needs "
        f"{by_product({kind: own[dates] for kind, own in leads.items()})} times splitting's CPU time. With "
        f"the fewest it needs {fewest}",
        all_of(growth.verdict for growth in growths),
        min(growth.headroom for growth in growths),
    )


def claims(tables: Tables) -> Iterator[Claim]:
    yield from (_draws(tables), _kl_last_of_three(tables), short_europeans(tables))
    yield from (_best(tables, product) for product in PATH_DEPENDENT)
    yield from (similar(tables, product) for product in PRODUCT_LABELS)
    yield from (hilbert_last_on_european(tables), hilbert_last_on_asian(tables), many_dates(tables))

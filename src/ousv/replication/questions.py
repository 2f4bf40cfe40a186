"""Questions of our own, on which the paper claims nothing, each answered from the tables."""

import statistics
from collections import Counter

from ousv.replication import YARDSTICK_PATHS
from ousv.replication.ratios import among_baselines, by_product, in_contest, lead_in, of_contest, tuned
from ousv.replication.tables import PAPER_GRID_LABEL, PATH_DEPENDENT
from ousv.replication.verdicts import FAILS, HOLDS
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Row, Tables, distinct, only, where
from ousv.study.tables.ranking import TOO_CLOSE, contest_cells, leaders
from ousv.study.tables.text import listing, number, plus_minus, rounded

# Volatilities below which less than this share of the stationary law lies are too rare to matter.
RARE = 0.01


def _products(kinds: list[str]) -> str:
    return listing(f"the {PRODUCTS_IN_PROSE[kind]}" for kind in kinds)


def _against_splitting(tables: Tables, key: str) -> str:
    """A baseline's standing in the paper's three path-dependent figures, at their largest N."""
    ratios = {kind: among_baselines(tables, key, "splitting")[kind] for kind in PATH_DEPENDENT}
    standings = {
        words: [kind for kind, ratio in ratios.items() if ratio.verdict == verdict]
        for verdict, words in ((FAILS, "beats"), (TOO_CLOSE, "ties with"), (HOLDS, "loses to"))
    }
    first, *rest = ((words, _products(kinds)) for words, kinds in standings.items() if kinds)
    summary = [f"{first[0]} splitting on {first[1]}", *(f"{words} it on {kinds}" for words, kinds in rest)]
    return f"{', and '.join(summary)}: it needs {by_product(ratios)} times the work"


def baselines_against_splitting(tables: Tables) -> str:
    return (
        f"With weekly dates and {YARDSTICK_PATHS:,} paths, bias included, plain Euler "
        f"{_against_splitting(tables, 'euler')}. The trapezoid {_against_splitting(tables, 'trapezoid')}"
    )


def _euler_tuned(tables: Tables) -> str:
    ratios = in_contest(tuned(tables), "Euler", "Splitting")
    return f"With both at their best steps, Euler needs {by_product(ratios)} times splitting's CPU time"


def one_step_elsewhere(tables: Tables) -> str:
    cells = tables["splitting_trust"]
    worst = max(cells, key=lambda cell: cell["ratio"])
    return (
        f"With {worst['dates']} dates, one splitting step per date has a bias above the standard error of "
        f"{YARDSTICK_PATHS:,} paths in {sum(cell['ratio'] > 1 for cell in cells)} of {len(cells)} cases over "
        f"kappa and xi. At worst it is {rounded(worst['ratio'])} times that "
        f"({PRODUCTS_IN_PROSE[worst['product']]}, kappa = {worst['kappa']:g}, xi = {worst['xi']:g})"
    )


def who_wins(tables: Tables) -> str:
    cells = contest_cells(tables["winners"])
    counts = Counter(label for cell in cells for label in leaders(cell))
    ranked = [f"{label} in {count}" for label, count in counts.most_common()]
    ranked += ["Splitting in none"] * ("Splitting" not in counts)
    return (
        f"Of {len(cells)} Asians over kappa, xi and dates, the least CPU time is won or shared by "
        f"{listing(ranked)}"
    )


def ranking_on_the_dax(tables: Tables) -> str:
    leads = {kind: lead_in(where(tables["dax"], product=kind), of_contest) for kind in PATH_DEPENDENT}
    verdicts = {lead.verdict for lead in leads.values()}
    ahead = [kind for kind, lead in leads.items() if lead.verdict == HOLDS]
    outcome = "survives" if verdicts == {HOLDS} else f"survives only on {_products(ahead)}"
    return (
        f"At the parameters fitted to the DAX, splitting's lead {outcome if ahead else 'does not survive'}. "
        f"With each at its best steps, the nearest of IG, KL and Hilbert needs {by_product(leads)} times its "
        "CPU time"
    )


def one_step_on_the_dax(tables: Tables) -> str:
    rows = tables["dax_one_step"]
    enough = [row["product"] for row in rows if row["ratio"] < 1]
    outcome = "suffices" if len(enough) == len(rows) else f"suffices only on {_products(enough)}"
    ratios = listing(f"{rounded(row['ratio'])} ({PRODUCTS_IN_PROSE[row['product']]})" for row in rows)
    return (
        f"One step per weekly date {outcome if enough else 'does not suffice'}: its bias is {ratios} "
        f"standard errors of {YARDSTICK_PATHS:,} paths"
    )


def _no_terms(tables: Tables) -> str:
    terms = only(tables["costs"], product="asian", scheme="kl")["terms"]
    call = only(tables["baselines"], product="european", scheme="kl_terms_0")
    return (
        f"With L = 0 it needs {by_product(among_baselines(tables, 'kl_terms_0', 'kl'))} times the work of "
        f"L = {terms}, and {by_product(among_baselines(tables, 'kl_terms_0', 'splitting'))} times that of "
        f"splitting. In one step of a year, its bias on the call is {number(call['bias'], '+.1e')} after the "
        "paper's rescaling"
    )


def _with_setup(tables: Tables) -> str:
    rows, sentences = tables["ranking_with_setup"], []
    for paths in distinct(rows, "paths"):
        first = (
            f"{' or '.join(leaders(where(rows, paths=paths, product=kind), 'curve'))} ({name})"
            for kind, name in PRODUCTS_IN_PROSE.items()
        )
        hilbert = [row["relative"] for row in where(rows, paths=paths, scheme="hilbert")]
        sentences.append(
            f"For one estimate of {paths:,} paths the least work is that of {listing(first)}; Hilbert needs "
            f"{rounded(min(hilbert))} to {rounded(max(hilbert))} times as much"
        )
    return ". ".join(sentences)


def _controls(tables: Tables) -> str:
    eight = only(tables["splitting_bias"], product="european", substeps=8)
    return (
        f"Under splitting the discounted price is no martingale: after 8 steps its mean is off by "
        f"{number(eight['martingale_gap'], '+.2e')}. Rescaling moves the European's bias from "
        f"{number(eight['bias'], '.2e')} to {number(eight['rescaled_bias'], '.2e')}"
    )


def _hilbert_grid(tables: Tables) -> str:
    weekly = where(tables["hilbert_grid"], steps_per_year=52)
    worst = max((row for row in weekly if row["share_below"] >= RARE), key=lambda row: row["cdf_error"])
    stderr = only(tables["splitting_bias"], product="asian", dates=52, substeps=1)["stderr"]
    shifts = "".join(
        f". The Asian moves by {plus_minus(row['shift'], row['shift_stderr'], '+e')}, against a standard "
        f"error of {number(stderr)}"
        for row in tables["hilbert_designs"]
        if row["design"].endswith(PAPER_GRID_LABEL)
    )
    return (
        f"A weekly step's distribution function is off by {number(worst['cdf_error'], '.0e')} at volatility "
        f"{worst['volatility']:g}, with {worst['share_below']:.0%} of the stationary law below that, and by "
        f"{number(weekly[-1]['cdf_error'], '.0e')} at {weekly[-1]['volatility']:g}{shifts}"
    )


def _moments(tables: Tables) -> str:
    """Two standard errors of Sobol noise are added to the bias of Moments."""
    gains = [
        abs(row["splitting"]) / (abs(row["bias_4"]) + 2 * row["stderr_4"]) for row in tables["moments_bias"]
    ]
    return (
        f"Our Moments scheme, with four cumulants, has at least {rounded(statistics.median(gains))} times "
        f"less bias than splitting in the median of {len(gains)} cases, and at least {rounded(min(gains))} "
        "times less in the worst"
    )


def _published(tables: Tables) -> str:
    rows = tables["published_audit"]
    flagged = Counter(row["source"] for row in where(rows, agrees=False))
    where_from = listing(f"{count} in {source}" for source, count in flagged.items())
    return f"Of {len(rows)}, {flagged.total()} are off in their last digits: {where_from}"


ANSWERS = {
    "Can the paper's figures tell splitting from the baselines?": baselines_against_splitting,
    "And if Euler may take more steps?": _euler_tuned,
    "Does one step per date suffice at other parameters?": one_step_elsewhere,
    "Which scheme wins where?": who_wins,
    "Does the ranking survive at a market's parameters?": ranking_on_the_dax,
    "Does one step per date survive there?": one_step_on_the_dax,
    "Does KL gain from keeping no terms?": _no_terms,
    "Does the ranking change when set-up is counted?": _with_setup,
    "Do the controls remove splitting's bias?": _controls,
    "How accurate is Hilbert's grid of 2048 terms at spacing 0.1?": _hilbert_grid,
    "Can two normals a step give less bias?": _moments,
    "Do prices published elsewhere agree with ours?": _published,
}


def questions(tables: Tables) -> list[Row]:
    return [{"question": question, "answer": answer(tables)} for question, answer in ANSWERS.items()]

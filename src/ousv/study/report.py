"""A study's report: findings, figures and all its terms, as Markdown and as one page."""

import platform
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path

from ousv.study.files import TABLES_VERSION, Record, read_record
from ousv.study.names import CURVE_FILES, ON_NUMPY, PRODUCT_LABELS, describe, products_in
from ousv.study.tables.definitions import TABLES
from ousv.study.tables.layout import Row, Table, Tables, distinct, where
from ousv.study.tables.ranking import BEHIND, BEST, REFUSED, TOO_CLOSE, contest_cells
from ousv.study.tables.rows import root_mean_square
from ousv.study.tables.storage import read_tables
from ousv.study.tables.text import as_given, listing, plain_markdown
from ousv.study.tables.typeset import markdown_grid, markdown_page

# A figure's title and caption.
Captions = dict[str, tuple[str, str]]

CURVES_CAPTION = (
    "RMSE against the CPU time of one estimate. Each curve joins its values of N; bars are 95% intervals. "
    "Lower and further left is better. Checks, planning and tables count as set-up, and are left out."
)
MAP_CAPTION = (
    "Each cell has its winner, the winner's steps per date q, and how many times more CPU time the "
    "runner-up needs for the stated RMSE. Schemes that are too close to call share a cell in stripes."
)
_DIAGNOSTICS = {
    "sweep": ("Which scheme needs the least CPU time", MAP_CAPTION),
    "fit": (
        "The model fitted to the quotes",
        "Black volatilities against strike, at each maturity in years.",
    ),
    "bias": (
        "Bias against step length",
        "The noise-free bias of the study's estimator, and its fitted order. A hollow marker is only a "
        "bound: there the bias is lost in the error of the quadrature.",
    ),
    "frontier": (
        "Error against CPU time",
        "The curve that is quickest to the tightest tolerance is measured at its largest N and extrapolated, "
        "bias included. "
        "price(tolerance=) shows the RMSE of whole calls, set-up included, with 95% intervals. Quadrature "
        "shows the error bound that it returns.",
    ),
}


def captions(config: Record) -> Captions:
    """Of every figure that a study may have. A figure has the name of the table that it is drawn from."""
    titles = config.get("titles", {})
    curves = {
        CURVE_FILES[kind]: (titles.get(kind, describe(terms)), CURVES_CAPTION)
        for kind, terms in products_in(config).items()
    }
    return curves | {name: (titles.get(name, title), words) for name, (title, words) in _DIAGNOSTICS.items()}


def shown_table(layout: Table, rows: list[Row]) -> str:
    return f"{layout.caption}\n\n{markdown_grid(layout, rows)}"


def shown_figure(name: str, words: Captions) -> str:
    title, caption = plain_markdown(" ".join(words[name][0].split())), words[name][1]
    links = f"([PDF]({name}.pdf), [table](tables/{name}.md))"
    return f"![{title}]({name}.png)\n\n" + " ".join(filter(None, [f"**{title}.**", caption, links]))


def side_by_side(rows: list[Row], label: str, cell: Callable[[Row], str]) -> str:
    """A short table, with a line for each product and a column for each value of `label`."""
    labels = distinct(rows, label)
    lines = [["", *map(plain_markdown, labels)], [":--", *["--:"] * len(labels)]]
    for kind in distinct(rows, "product"):
        cells = {row[label]: cell(row) for row in where(rows, product=kind)}
        lines.append([PRODUCT_LABELS[kind], *(cells.get(each, "") for each in labels)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _terms(terms: Mapping[str, object]) -> str:
    return plain_markdown(", ".join(f"{key} = {as_given(value)}" for key, value in terms.items()))


def _ranking_finding(terms: Record, rows: list[Row]) -> str:
    leaders = [plain_markdown(row["curve"]) for row in rows if row["verdict"] != BEHIND]
    verdict = f"{listing(leaders)} {'needs the least work' if len(leaders) == 1 else f'are {TOO_CLOSE}'}"
    behind = sorted(
        (row for row in where(rows, verdict=BEHIND) if row["relative"]), key=lambda row: row["relative"]
    )
    others = listing(f"{plain_markdown(row['curve'])} {row['relative']:.2f}" for row in behind)
    return f"- **{describe(terms)}.** {verdict}." + (f" Times the least work: {others}." if behind else "")


def _sweep_finding(product: str, rows: list[Row]) -> str:
    cells = contest_cells(rows)
    wins = Counter(plain_markdown(row["scheme"]) for row in where(rows, verdict=BEST))
    ties, refusals = (
        sum(bool(where(cell, verdict=verdict)) for cell in cells) for verdict in (TOO_CLOSE, REFUSED)
    )
    outcomes = [f"{label} wins {count}" for label, count in wins.most_common()]
    outcomes += [f"{ties} {'is' if ties == 1 else 'are'} {TOO_CLOSE}"] * bool(ties)
    refused = f" In {refusals}, one scheme or more is refused." if refusals else ""
    summary = listing(outcomes or ["None has a winner"])
    return f"- **{PRODUCT_LABELS[product]}, over {len(cells)} cells.** {summary}.{refused}"


def references(tables: Tables) -> Iterator[str]:
    yield "### Reference values"
    yield shown_table(TABLES["references"], tables["references"])
    for run in tables.get("long_run", []):
        yield (
            f"A KL run of {run['paths']:,} paths with L = {run['terms']} puts the barrier at "
            f"{run['value']:.5f} ± {run['stderr']:.5f}. Every RMSE here is measured against the "
            "deterministic values."
        )


def fit_summary(tables: Tables) -> str:
    misses = [100 * row["residual"] for row in tables["fit"]]
    values = listing(f"{row['parameter']} = {row['value']:g}" for row in tables["fit_parameters"])
    return (
        f"The least squares fit to the {len(misses)} quotes has {values} "
        f"([standard errors](tables/fit_parameters.md)). It misses them by {root_mean_square(misses):.2f} "
        f"volatility points in root mean square, and by {max(map(abs, misses)):.2f} at most."
    )


def costs_grid(tables: Tables) -> str:
    return markdown_grid(TABLES["costs"], tables["costs"])


def _figures(tables: Tables, config: Record) -> Iterator[str]:
    yield "## Figures"
    words = captions(config)
    yield from (
        shown_figure(name, words) for name in words if name in tables and name not in ("frontier", "fit")
    )
    yield "### Cost per step"
    yield from (TABLES["costs"].caption, costs_grid(tables))
    if any(row["curve"].endswith(ON_NUMPY) for row in tables["costs"]):
        yield (
            f"A scheme marked *{ON_NUMPY.strip()}* could not be compiled, so its times compare languages as "
            "much as schemes. Its bias and variance are unaffected."
        )


def left_out(tables: Tables) -> Iterator[str]:
    lines = [row["what"] for row in tables["left_out"]]
    refused = where(tables.get("sweep", []), verdict=REFUSED)
    if refused:
        lines.append(
            f"{len(refused)} rows of the sweep, as its CSV file explains. The first: {refused[0]['note']}"
        )
    if lines:
        yield "## Left out"
        yield "\n".join(f"- {plain_markdown(' '.join(line.split()))}" for line in lines)


def method(tables: Tables, provenance: Record, layouts: Mapping[str, Table]) -> Iterator[str]:
    config = provenance["config"]
    terms = {"Model": config["model"]}
    terms |= {PRODUCT_LABELS[kind]: config["products"][kind] for kind in products_in(config)}
    terms |= provenance.get("schemes", {})
    terms |= {
        name: config[key] for name, key in (("Sweep", "sweep"), ("Its RMSE", "rmse")) if config.get(key)
    }
    machines = plain_markdown(listing(sorted(set(provenance["cpu_models"].values()))))
    yield "## How this was made"
    yield "\n".join(f"- **{plain_markdown(name)}:** {_terms(each)}" for name, each in terms.items())
    yield (
        f"The estimator is `{config.get('estimator', 'paper')}`. R = {config['replications']:,} replications "
        f"at each of N = {listing(f'{paths:,}' for paths in config['paths'])}, from seed "
        f"{provenance['seed']}. CPU times are medians of {config['timing_rounds']} rounds in which the "
        f"schemes take turns on one thread of {machines}. "
        f"Versions: {', '.join(f'{name} {number}' for name, number in provenance['versions'].items())}. "
        "[provenance.json](provenance.json) holds the whole config."
    )
    links = (f"[{layout.title}](tables/{name}.md)" for name, layout in layouts.items() if name in tables)
    yield f"Tables, each also as CSV and LaTeX: {'; '.join(links)}."


def _sections(tables: Tables, provenance: Record, study: str) -> Iterator[str]:
    config, swept = provenance["config"], tables.get("sweep", [])
    yield "# Study" + (f": {plain_markdown(study)}" if study else "")
    yield "The workflow writes this page from its tables; do not edit it."
    yield "## Findings"
    yield "\n".join(
        [
            _ranking_finding(terms, where(tables["ranking"], product=kind))
            for kind, terms in products_in(config).items()
        ]
        + [_sweep_finding(kind, where(swept, product=kind)) for kind in distinct(swept, "product")]
    )
    yield shown_table(TABLES["ranking"], tables["ranking"])
    if "fit" in tables:
        yield from ("### The fit", fit_summary(tables), shown_figure("fit", captions(config)))
    yield from references(tables)
    yield from _figures(tables, config)
    for name in (name for name in ("bias", "variance") if name in tables):
        yield from (f"### {TABLES[name].title}", shown_table(TABLES[name], tables[name]))
    if "frontier" in tables:
        yield "### The frontier"
        yield from (
            shown_figure("frontier", captions(config)),
            shown_table(TABLES["speedups"], tables["speedups"]),
        )
    yield from left_out(tables)
    yield from method(tables, provenance, TABLES)


def text(tables: Tables, provenance: Record, study: str) -> str:
    return "\n\n".join(_sections(tables, provenance, study)) + "\n"


def readme(*, tables: list[Path], provenance: Path, study: str) -> list[str]:
    return [text(read_tables(tables, TABLES), read_record(provenance), study)]


def readme_page(*, readme: Path, figures: list[Path]) -> list[str]:
    return [markdown_page("Report", readme.read_text(encoding="utf-8"), figures[0].parent)]


def provenance(*, config: Record, schemes: Record, packages: list[str], timings: list[Path]) -> Record:
    """What made the results: the config with its seed, the versions, and the CPU behind each figure."""
    return {
        "format_version": TABLES_VERSION,
        "seed": config["seed"],
        "versions": {"python": platform.python_version(), **{name: version(name) for name in packages}},
        "cpu_models": {timed["product"]: timed["cpu_model"] for timed in map(read_record, timings)},
        "schemes": schemes,
        "config": config,
    }

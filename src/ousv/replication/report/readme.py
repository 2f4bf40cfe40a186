"""The report: findings, then figures, then errata. A study of one's own gets the parts that apply to it."""

from collections.abc import Iterator

from ousv.replication.claims.speed import TIMING_MARGIN, at_largest, work
from ousv.replication.figures.captions import captions
from ousv.replication.files import Record, read_record, write_whole
from ousv.replication.job import Job
from ousv.replication.names import CURVE_FILES, describe
from ousv.replication.report.errata import ERRATA
from ousv.replication.report.findings import findings, moments_summary
from ousv.replication.study import Study
from ousv.replication.tables.definitions import TABLES
from ousv.replication.tables.layout import Row, Tables
from ousv.replication.tables.storage import read_tables, where
from ousv.replication.tables.typeset import markdown_grid
from ousv.replication.text import listing, number, plain_markdown, plus_minus

PAPER = (
    'Congxin He and Yue Kuen Kwok, "Efficient simulation schemes for pricing options under the '
    'Ornstein-Uhlenbeck driven stochastic volatility model"'
)


def _table(name: str, rows: list[Row]) -> str:
    return f"{TABLES[name].caption}\n\n{markdown_grid(TABLES[name], rows)}"


def _figure(name: str, title: str, caption: str) -> str:
    links = f"[PDF]({name}.pdf), [table](tables/{name}.md)"
    return f"![{plain_markdown(title)}]({name}.png)\n\n**{plain_markdown(title)}.** {caption} ({links})"


def _study_findings(tables: Tables, products: dict[str, Record]) -> str:
    lines = []
    for kind, terms in products.items():
        first, *others = sorted(at_largest(tables, kind), key=work)
        noise = first["sd"] / first["replications"] ** 0.5
        line = (
            f"- **{plain_markdown(describe(terms))}.** At N = {first['paths']:,}, {first['curve']} has an "
            f"RMSE of {number(first['rmse'])} and a bias of {plus_minus(first['bias'], noise, '+e')}."
        )
        if others and work(first):
            ratios = listing(f"{work(row) / work(first):.1f} for {row['curve']}" for row in others)
            line += f" Mean squared error times CPU, relative to that, is {ratios}."
        lines.append(line)
    return "\n".join(lines)


def _references(tables: Tables) -> Iterator[str]:
    yield "### Reference values"
    yield _table("references", tables["references"])
    for run in tables.get("long_run", []):
        yield (
            f"A KL run of {run['paths']:,} paths with L = {run['terms']} puts the barrier at "
            f"{run['value']:.5f} ± {run['stderr']:.5f}. Every RMSE here is measured against the "
            "deterministic values."
        )
    if "published_audit" in tables:
        yield "### Published prices that disagree"
        yield _table("published_audit", where(tables["published_audit"], agrees=False))


def _ledger(tables: Tables) -> Iterator[str]:
    yield "### Ledger of claims"
    yield (
        "Schemes are compared by *work*: mean squared error times CPU time, to which the CPU time needed "
        "for a given accuracy is proportional while bias is small. A ratio of works must clear its "
        f"threshold by a factor of {TIMING_MARGIN:g}, so that timing noise cannot turn a verdict into its "
        "opposite. Rankings describe this code on this CPU."
    )
    yield _table("claims", tables["claims"])


def _beyond(tables: Tables, figures: dict[str, str]) -> Iterator[str]:
    yield "## Past the paper"
    yield "### Less CPU for the same accuracy"
    yield from (figures["frontier"], _table("speedups", tables["speedups"]))
    yield "### Less bias per step"
    yield from (figures["splitting_trust"], _table("moments_bias", tables["moments_bias"]))
    yield moments_summary(tables)


def _errata() -> Iterator[str]:
    yield "## Errata"
    yield "The ledger has the numbers and claims that fail. The text has these slips and gaps besides."
    rows = (f"| {section} | {remark} |" for section, remark in ERRATA)
    yield "\n".join(["| Section | Remark |", "| :-- | :-- |", *rows])


def _method(provenance: Record, tables: Tables) -> Iterator[str]:
    config = provenance["config"]
    terms = config["scheme_options"].get("kl", {}).get("terms") if "kl" in config["schemes"] else None
    yield "## How this was made"
    yield (
        f"Model: {', '.join(f'{name} = {value:g}' for name, value in config['model'].items())}. "
        f"R = {config['replications']:,} replications at each N, from seed {provenance['seed']}. "
        + (f"KL keeps L = {terms} terms. " if terms is not None else "")
        + f"CPU times are medians of {config['timing_rounds']} rounds in which the schemes take turns on "
        f"one thread of {plain_markdown(listing(sorted(set(provenance['cpu_models'].values()))))}. "
        f"Versions: {', '.join(f'{name} {version}' for name, version in provenance['versions'].items())}. "
        "[provenance.json](provenance.json) holds the whole config."
    )
    yield (
        "Tables, each also as CSV and LaTeX: "
        + "; ".join(f"[{table.title}](tables/{name}.md)" for name, table in TABLES.items() if name in tables)
        + "."
    )


def _sections(tables: Tables, provenance: Record, study: str) -> Iterator[str]:
    full = "claims" in tables
    products = Study(study, provenance["config"]).products
    figures = {name: _figure(name, *words) for name, words in captions(products, full).items()}
    yield f"# {'Replication report' if full else 'Study'}" + (f": {plain_markdown(study)}" if study else "")
    yield (
        f"{'A replication of' if full else 'The experiment of'} "
        f"{PAPER}{'' if full else ', on other settings'}. The workflow writes this page from its tables; do "
        "not edit it."
    )
    yield "## Findings"
    yield findings(tables) if full else _study_findings(tables, products)
    yield from _references(tables)
    if full:
        yield from _ledger(tables)
    yield "## Figures"
    yield from (figures[CURVE_FILES[kind]] for kind in products)
    yield "### Cost per step"
    yield _table("costs", tables["costs"])
    if full:
        yield from _beyond(tables, figures)
        yield from _errata()
    yield from _method(provenance, tables)
    if full:
        yield "## Which method to use when"
        yield markdown_grid(TABLES["advice"], tables["advice"])


def readme(tables: Tables, provenance: Record, study: str) -> str:
    return "\n\n".join(_sections(tables, provenance, study)) + "\n"


def run(job: Job) -> None:
    write_whole(
        job.outputs[0], readme(read_tables(job.inputs), read_record(job.inputs[0]), job.spec["study"])
    )

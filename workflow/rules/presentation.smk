# Tables, figures, the report and the notebooks. `snakemake --report` gathers the outputs marked here.

import textwrap

from ousv import catalogue
from ousv.replication.figures.captions import captions
from ousv.replication.tables.definitions import TABLES

FIGURES = captions(PRODUCTS, STUDY.full_report)
NOTEBOOKS = {
    "audit": "The audit of the four reference values, step by step, for a sceptical reader.",
    "schemes": "A tour of the paper's four schemes.",
}
CAPTION = "../report/caption.rst"


def table_files(tables, extensions=("csv", "md", "tex")):
    return expand(f"{OUT}/figures/tables/{{name}}.{{extension}}", name=tables, extension=extensions)


def figure_files(figures, extensions=("png", "pdf")):
    return expand(f"{OUT}/figures/{{name}}.{{extension}}", name=figures, extension=extensions)


def drawing(figures, folder):
    titles = {name: "\n".join([FIGURES[name][0], *textwrap.wrap(STUDY.title, 55)]) for name in figures}
    return spec("figures.draw", packages=["matplotlib"], titles=titles, folder=folder)


if STUDY.full_report:
    MEASURED = table_files(TABLE_SOURCES, ["csv"])
    TABLE_SOURCES["claims"] = ("claims.ledger", MEASURED)
    TABLE_SOURCES["advice"] = ("report.advice", MEASURED)


rule table:
    """One table as CSV, Markdown, LaTeX and HTML."""
    input:
        lambda w: TABLE_SOURCES[w.name][1],
    output:
        multiext(f"{OUT}/figures/tables/{{name}}", ".csv", ".md", ".tex"),
        report(
            f"{OUT}/pages/tables/{{name}}.html",
            caption=CAPTION,
            category="Tables",
            labels=lambda w: {"Table": TABLES[w.name].title},
        ),
    log:
        f"{LOGS}/table/{{name}}.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=lambda w: spec(TABLE_SOURCES[w.name][0], table=w.name, study=STUDY.title),
        caption=lambda w: TABLES[w.name].caption,
    shell:
        JOB


rule figure:
    """One figure as PNG and PDF, from its table alone."""
    input:
        f"{OUT}/figures/tables/{{name}}.csv",
    output:
        report(
            f"{OUT}/figures/{{name}}.png",
            caption=CAPTION,
            category="Figures",
            labels=lambda w: {"Figure": FIGURES[w.name][0]},
        ),
        f"{OUT}/figures/{{name}}.pdf",
    log:
        f"{LOGS}/figure/{{name}}.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=lambda w: drawing([w.name], f"{OUT}/figures"),
        caption=lambda w: ". ".join(FIGURES[w.name]),
    shell:
        JOB


rule readme:
    """The report: findings, figures, errata."""
    input:
        rules.provenance.output,
        table_files(TABLE_SOURCES, ["csv"]),
    output:
        f"{OUT}/figures/README.md",
    log:
        f"{LOGS}/readme.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=later("report.readme", study=STUDY.title),
    shell:
        JOB


rule readme_page:
    """The report as one page, with its figures inside."""
    input:
        rules.readme.output,
        figure_files(FIGURES, ["png"]),
    output:
        report(
            f"{OUT}/pages/report.html", caption=CAPTION, category="Findings", labels={"Page": "The report"}
        ),
    log:
        f"{LOGS}/readme_page.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=later("report.readme_page"),
        caption="The findings, with the figures and the main tables in their places.",
    shell:
        JOB


rule notebook:
    """One notebook, executed."""
    input:
        "workflow/notebooks/{name}.py",
        lambda w: REFERENCES if w.name == "audit" else [],
    output:
        f"{OUT}/notebooks/{{name}}.ipynb",
        report(
            f"{OUT}/pages/notebooks/{{name}}.html",
            caption=CAPTION,
            category="Notebooks",
            labels={"Notebook": "{name}"},
        ),
    log:
        f"{LOGS}/notebook/{{name}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        spec=lambda w: spec(
            "report.notebook",
            specs.REFERENCE,
            specs.BIAS,
            *(specs.pricing(PRODUCTS, catalogue.SCHEMES) if w.name == "schemes" else []),
            *([specs.SIMULATE] if w.name == "schemes" else []),
            folder=OUT,
        ),
        caption=lambda w: NOTEBOOKS[w.name],
    shell:
        JOB


PAGES = list(rules.readme_page.output)
if STUDY.full_report:
    PAGES += expand(rules.notebook.output, name=NOTEBOOKS)

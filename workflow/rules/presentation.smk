# Tables, figures and the report. `snakemake --report` gathers the outputs marked here.

import textwrap

from ousv.replication import report as replication_report
from ousv.replication import tables as replication_tables
from ousv.study import report as study_report
from ousv.study.tables import definitions

CAPTION = "../report/caption.rst"
TITLE_CHARACTERS = 55
NOTEBOOKS = {
    "audit": "The audit of the four reference values, step by step, for a sceptical reader.",
    "schemes": "A tour of the paper's four schemes.",
}

TABLE_CODE = ["study/names", "study/tables"]
REPORT_CODE = [*TABLE_CODE, "study/report"]
FIGURE_CODE = [*TABLE_CODE, "study/figures"]
REPLICATION_CODE = ["replication", "replication/claims"]


def table_files(tables, extensions=("csv", "md", "tex")):
    return expand(f"{OUT}/figures/tables/{{name}}.{{extension}}", name=tables, extension=extensions)


def figure_files(figures, extensions=("png", "pdf"), folder=f"{OUT}/figures"):
    return expand(f"{folder}/{{name}}.{{extension}}", name=figures, extension=extensions)


def made_by(rows, options={}, **files):
    """The function that gives a table's rows, its other arguments, and the files that it reads."""
    return {
        "rows": rows if ":" in rows else f"ousv.study.tables.rows:{rows}",
        "options": options,
        "files": files,
    }


def contested(name, cells):
    """Some cells of a contest."""
    return made_by(
        "ousv.study.tables.ranking:sweep",
        {"labels": contest(name).labels, "cells": cells},
        costs=expand(SWEEP_COSTS, contest=name, shard=range(len(contest(name).blocks))),
    )


VERDICTS = ["claims", "questions", "advice"]
TABLES = STUDY.tables + ([] if OBSTACLE else [*selection.OWN_TABLES, *VERDICTS])
MEASURED = table_files([name for name in TABLES if name not in VERDICTS], ["csv"])
CURVE_TABLES = table_files([names.CURVE_FILES[kind] for kind in PRODUCTS], ["csv"])
LABELLED = {"labels": STUDY.labels}
DIAGNOSED = {
    "bias": expand(BIAS, scheme=STUDY.schemes),
    "variance": expand(VARIANCE, scheme=STUDY.schemes),
    "frontier": [FRONTIER],
}
SOURCES = {
    "references": made_by("reference_values", references=REFERENCES),
    "reference_convergence": made_by("reference_convergence", references=REFERENCES),
    "long_run": made_by("long_run", references=REFERENCES),
    **{
        names.CURVE_FILES[kind]: made_by(
            "curves",
            LABELLED,
            reference=expand(REFERENCE, product=kind),
            timings=expand(TIMINGS, product=kind),
            estimates=expand(ESTIMATES, product=kind, curve=CURVES[kind], shard=SHARDS),
        )
        for kind in PRODUCTS
    },
    "costs": made_by("costs", LABELLED, timings=expand(TIMINGS, product=PRODUCTS)),
    "ranking": made_by("ousv.study.tables.ranking:ranking", tables=CURVE_TABLES),
    "bias": made_by("bias", LABELLED, records=DIAGNOSED["bias"]),
    "variance": made_by("by_scheme", LABELLED, records=DIAGNOSED["variance"]),
    "frontier": made_by(
        "frontier", LABELLED, measurement=[FRONTIER], references=REFERENCES, biases=DIAGNOSED["bias"]
    ),
    "speedups": made_by("speedups", tables=table_files(["frontier"], ["csv"])),
    "sweep": contested("sweep", STUDY.sweep.cells),
    "fit": made_by("measured", records=rules.fit.output),
    "fit_parameters": made_by("measured", {"key": "parameters"}, records=rules.fit.output),
    "left_out": made_by(
        "left_out",
        {"by_config": LEFT_OUT},
        records=[
            *REFERENCES,
            *(path for name in STUDY.diagnostics for path in DIAGNOSED[name]),
            *(rules.fit.output if QUOTES else []),
        ],
    ),
    # The replication's own.
    "published_audit": made_by("measured", records=rules.audit_published.output),
    "splitting_bias": made_by("measured", records=rules.splitting_bias.output),
    "hilbert_grid": made_by("measured", records=rules.hilbert_grid.output),
    "hilbert_designs": made_by("measured", records=rules.hilbert_designs.output),
    "splitting_trust": made_by("measured", records=expand(TRUST, product=["asian", "barrier", "corridor"])),
    "moments_bias": made_by(
        "measured", records=expand(MOMENTS_BIAS, case=range(len(CONFIG["moments"]["cases"])))
    ),
    "dax_heston": made_by("measured", records=rules.dax_heston.output),
    "dax_one_step": made_by("measured", records=rules.dax_one_step.output),
    "leakage": made_by("measured", records=rules.leakage.output),
    **{
        name: made_by(
            "ousv.replication.rows:lineup",
            {"table": name},
            errors=expand(LINEUP_ERRORS, scheme=COMPARISONS.baselines),
            speeds=rules.lineup_speeds.output,
        )
        for name in ("baselines", "short_europeans", "corridor_estimators")
    },
    **{name: contested("comparisons", cells) for name, cells in COMPARED.items()},
    "ranking_with_setup": made_by(
        "ousv.replication.rows:ranking_with_setup", tables=[*CURVE_TABLES, *table_files(["costs"], ["csv"])]
    ),
    "questions": made_by("ousv.replication.questions:questions", tables=MEASURED),
    "claims": made_by("ousv.replication.claims:ledger", tables=MEASURED),
    "advice": made_by("ousv.replication.advice:advice", tables=MEASURED),
}

CAPTIONS = (study_report if OBSTACLE else replication_report).captions(CONFIG)
FIGURES = [name for name in CAPTIONS if name in TABLES]
STYLE_FILES = [Path(item) for item in STUDY.style if str(item).endswith(".mplstyle")]
EXECUTED, NOTEBOOK_PAGES = (
    expand(path, name=[] if OBSTACLE else NOTEBOOKS) for path in rules.notebook.output
)
PAGES = [f"{OUT}/pages/report.html", *NOTEBOOK_PAGES]


def laid_out(name):
    """Where a table's layout is kept, and the sources that this adds to a job's."""
    if name in definitions.TABLES:
        return "ousv.study.tables.definitions:TABLES", []
    return "ousv.replication.tables:TABLES", REPLICATION_CODE


def drawing(name):
    is_ours = name in definitions.TABLES
    subtitle = [] if "titles" in CONFIG else textwrap.wrap(STUDY.title, TITLE_CHARACTERS)
    return {
        "title": "\n".join([*textwrap.wrap(CAPTIONS[name][0], TITLE_CHARACTERS), *subtitle]),
        "style": STUDY.style,
        "layouts": laid_out(name)[0],
        "drawings": "ousv.study.figures.draw:DRAWINGS" if is_ours else "ousv.replication.figures:DRAWINGS",
    }


rule table:
    """One table as CSV, Markdown, LaTeX and HTML, from the files that SOURCES names."""
    input:
        unpack(lambda w: SOURCES[w.name]["files"]),
        recipe=lambda w: recipe(
            f"table/{w.name}",
            code.sources([*TABLE_CODE, *laid_out(w.name)[1]]),
            [],
            [path for paths in SOURCES[w.name]["files"].values() for path in paths],
            name=w.name,
            layouts=laid_out(w.name)[0],
            rows=SOURCES[w.name]["rows"],
            options=SOURCES[w.name]["options"],
            study=STUDY.title,
            folder=STUDY.folder.name,
        ),
    output:
        multiext(f"{OUT}/figures/tables/{{name}}", ".csv", ".md", ".tex"),
        report(
            f"{OUT}/pages/tables/{{name}}.html",
            caption=CAPTION,
            category="Tables",
            labels=lambda w: {"Table": replication_tables.TABLES[w.name].title},
        ),
    log:
        f"{LOGS}/table/{{name}}.log",
    localrule: True
    params:
        sources=lambda w: [
            word for key, files in SOURCES[w.name]["files"].items() for word in (f"--{key}", *files)
        ],
        caption=lambda w: replication_tables.TABLES[w.name].caption,
    shell:
        "{RUN:q} ousv.study.tables.storage:table --recipe {input.recipe} {params.sources} "
        "--output {output} 2> {log}"


rule figure:
    """One figure as PNG and PDF, from its table alone."""
    input:
        recipe=lambda w: recipe(
            f"figure/{w.name}",
            code.sources([*FIGURE_CODE, *laid_out(w.name)[1]], user_files=STYLE_FILES),
            ["matplotlib"],
            **drawing(w.name),
        ),
        table=f"{OUT}/figures/tables/{{name}}.csv",
    output:
        report(
            f"{OUT}/figures/{{name}}.png",
            caption=CAPTION,
            category="Figures",
            labels=lambda w: {"Figure": replication_tables.TABLES[w.name].title},
        ),
        f"{OUT}/figures/{{name}}.pdf",
    log:
        f"{LOGS}/figure/{{name}}.log",
    localrule: True
    params:
        caption=lambda w: CAPTIONS[w.name][1],
    shell:
        "{RUN:q} ousv.study.figures.draw:figure --recipe {input.recipe} --table {input.table} "
        "--output {output} 2> {log}"


rule readme:
    """The report: findings, figures and terms."""
    input:
        recipe=lambda w: recipe(
            "readme",
            code.sources(REPORT_CODE + ([] if OBSTACLE else REPLICATION_CODE)),
            [],
            study=STUDY.title,
        ),
        provenance=PROVENANCE,
        tables=table_files(TABLES, ["csv"]),
    output:
        f"{OUT}/figures/README.md",
    log:
        f"{LOGS}/readme.log",
    localrule: True
    params:
        package="study" if OBSTACLE else "replication",
    shell:
        "{RUN:q} ousv.{params.package}.report:readme --recipe {input.recipe} "
        "--provenance {input.provenance} --tables {input.tables} --output {output} 2> {log}"


rule readme_page:
    """The report as one page, with its figures inside."""
    input:
        recipe=lambda w: recipe("readme_page", code.sources(REPORT_CODE), []),
        readme=rules.readme.output,
        figures=figure_files(FIGURES, ["png"]),
    output:
        report(PAGES[0], caption=CAPTION, category="Findings", labels={"Page": "The report"}),
    log:
        f"{LOGS}/readme_page.log",
    localrule: True
    params:
        caption="The findings, with the figures and the main tables in their places.",
    shell:
        "{RUN:q} ousv.study.report:readme_page --recipe {input.recipe} --readme {input.readme} "
        "--figures {input.figures} --output {output} 2> {log}"

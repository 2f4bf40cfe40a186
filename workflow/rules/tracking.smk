# The tracked artifacts: publishing, redrawing and verifying them.

AUDIT_TABLES = STUDY.reference_tables + ([] if OBSTACLE else ["published_audit"])
CURVE_FIGURES = [names.CURVE_FILES[kind] for kind in PRODUCTS]
ARTIFACTS = {
    "references": [*REFERENCES, *table_files(AUDIT_TABLES)],
    "paper": [PROVENANCE, *REFERENCES, *table_files(STUDY.core_tables), *figure_files(CURVE_FIGURES)],
    "all": [
        PROVENANCE,
        *REFERENCES,
        *table_files(TABLES),
        *figure_files(FIGURES),
        *rules.readme.output,
        *EXECUTED,
    ],
}
TRACKED = {target: [os.path.relpath(path, OUT) for path in paths] for target, paths in ARTIFACTS.items()}
STAMP = f"{OUT}/published/{{name}}.json"
SHOWN = "figures" if PUBLISHES else f"{OUT}/figures"
DRAWABLE = [name for name in FIGURES if Path(f"{SHOWN}/tables/{name}.csv").exists()]
TRACKING_CODE = code.sources([*REPORT_CODE, *REPLICATION_CODE])


def delivered(target, *others):
    """A report shows whatever has been made so far."""
    if REPORTING:
        return lambda w: list(filter(os.path.exists, [*ARTIFACTS[target], *others])) or stop(
            f"there is nothing in {OUT} to report; run the workflow first"
        )
    return [*([STAMP.format(name=target)] if PUBLISHES else ARTIFACTS[target]), *others]


def to_verify(wildcards):
    if STUDY.name != plan.DEFAULT_NAME:
        stop("verify checks the tracked artifacts, which come from the default config alone")
    return ARTIFACTS["all"]


if PUBLISHES:

    rule publish:
        """Copy changed artifacts over the tracked ones."""
        input:
            recipe=lambda w: recipe(f"publish/{w.name}", TRACKING_CODE, [], tracked=TRACKED[w.name]),
            results=lambda w: ARTIFACTS[w.name],
        output:
            STAMP,
        log:
            f"{LOGS}/publish/{{name}}.log",
        localrule: True
        params:
            tracked=lambda w: TRACKED[w.name],
        shell:
            "{RUN:q} ousv.replication.tracking:publish --recipe {input.recipe} --results {input.results} "
            "--output {params.tracked} {output} 2> {log}"


rule redraw:
    """The figures from the tables as they stand. Those are no inputs, or Snakemake would update them first."""
    input:
        recipe=lambda w: recipe(
            "redraw",
            code.sources([*FIGURE_CODE, *REPLICATION_CODE]),
            [],
            folder=SHOWN,
            figures={name: drawing(name) for name in DRAWABLE},
        ),
    log:
        f"{LOGS}/redraw.log",
    localrule: True
    params:
        figures=figure_files(DRAWABLE, folder=SHOWN),
    shell:
        "{RUN:q} ousv.study.figures.draw:redraw --recipe {input.recipe} --output {params.figures} 2> {log}"


rule verify:
    """Recompute everything and compare it with the tracked numbers."""
    input:
        recipe=lambda w: recipe("verify", TRACKING_CODE, [], folder=OUT),
        results=to_verify,
    log:
        f"{LOGS}/verify.log",
    localrule: True
    shell:
        "{RUN:q} ousv.replication.tracking:verify --recipe {input.recipe} --results {input.results} 2> {log}"

# The tracked artifacts: publishing, redrawing and verifying them.

from ousv.replication.publish import drop_stale_stamp

ARTIFACTS = {
    "references": [*REFERENCES, *table_files(AUDIT_TABLES)],
    "paper": [
        *rules.provenance.output,
        *REFERENCES,
        *table_files(PAPER_TABLES),
        *figure_files(PAPER_FIGURES),
    ],
    "all": [
        *rules.provenance.output,
        *REFERENCES,
        *table_files(TABLE_SOURCES),
        *figure_files(FIGURES),
        *rules.readme.output,
    ],
}
STAMP = f"{OUT}/published/{{name}}.json"
SHOWN = "figures" if PUBLISHES else f"{OUT}/figures"

if PUBLISHES and workflow.is_main_process:
    for target, artifacts in ARTIFACTS.items():
        drop_stale_stamp(Path(STAMP.format(name=target)), STUDY.folder, artifacts)


def delivered(target):
    return STAMP.format(name=target) if PUBLISHES else ARTIFACTS[target]


def to_verify(wildcards):
    if STUDY.name != studies.DEFAULT_NAME:
        sys.exit("error: verify checks the tracked artifacts, which come from the default config alone")
    return ARTIFACTS["all"]


if PUBLISHES:

    rule publish:
        """Copy changed artifacts over the tracked ones."""
        input:
            lambda w: ARTIFACTS[w.name],
        output:
            STAMP,
        log:
            f"{LOGS}/publish/{{name}}.log",
        localrule: True
        resources:
            **LIGHT,
        params:
            spec=later("publish", folder=OUT),
        shell:
            JOB


rule redraw:
    """The figures from the tables as they stand, with no simulation."""
    log:
        f"{LOGS}/redraw.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=lambda w: drawing(FIGURES, SHOWN),
        # Not inputs, for then Snakemake would bring them up to date first.
        tables=[
            f"{SHOWN}/provenance.json",
            *(path for name in FIGURES if Path(path := f"{SHOWN}/tables/{name}.csv").exists()),
        ],
    shell:
        JOB.replace("{input:q}", "{params.tables:q}")


rule verify:
    """Recompute everything and compare it with the tracked numbers."""
    input:
        to_verify,
    log:
        f"{LOGS}/verify.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=later("verify", folder=OUT),
    shell:
        JOB

# RMSE against CPU time. Estimates may run anywhere; the timings of one figure share one process.

ESTIMATES = f"{RAW}/estimates/{{product}}/{{curve}}/{{shard}}.json"
TIMINGS = f"{RAW}/timings/{{product}}.json"
PROVENANCE = f"{OUT}/{selection.PROVENANCE.as_posix()}"
STAMPED_PACKAGES = ["ousv", *NUMERICAL_PACKAGES, "matplotlib", "snakemake"]

CURVES = {kind: STUDY.curves(kind) for kind in PRODUCTS}
ESTIMATES_PER_CURVE = len(CONFIG["paths"]) * CONFIG["replications"]
# For one estimate at every N, on the curve with the most steps.
MOST_STEPS = sum(CONFIG["paths"]) * max(
    names.date_count(terms) * curve["substeps"]
    for kind, terms in PRODUCTS.items()
    for curve in CURVES[kind].values()
)
MOST_CURVES = max(map(len, CURVES.values()))


rule estimates:
    """R estimates at each N, for one curve and one product."""
    input:
        recipe=lambda w: recipe(
            f"estimates/{w.product}/{w.curve}/{w.shard}",
            simulating([STUDY.schemes[names.scheme_of(w.curve)]]),
            product=PRODUCTS[w.product],
            curve=w.curve,
            scheme=CURVES[w.product][w.curve],
            estimator=STUDY.estimator,
            shard=int(w.shard),
            **chosen("model", "seed", "paths", "replications", "shards"),
        ),
    output:
        ESTIMATES,
    log:
        f"{LOGS}/estimates/{{product}}/{{curve}}/{{shard}}.log",
    priority: 1
    resources:
        **needs(
            steps=MOST_STEPS * CONFIG["replications"] / len(SHARDS),
            estimates=ESTIMATES_PER_CURVE / len(SHARDS),
        ),
    shell:
        "{RUN:q} ousv.study.measure.curves:estimates --recipe {input.recipe} --output {output} 2> {log}"


rule timings:
    """CPU time of every curve on one product."""
    input:
        recipe=lambda w: recipe(
            f"timings/{w.product}",
            simulating(STUDY.schemes.values()),
            product=PRODUCTS[w.product],
            curves=CURVES[w.product],
            estimator=STUDY.estimator,
            rounds=CONFIG["timing_rounds"],
            **chosen("model", "paths"),
        ),
    output:
        TIMINGS,
    log:
        f"{LOGS}/timings/{{product}}.log",
    threads: WHOLE_MACHINE
    resources:
        **needs(steps=MOST_STEPS * MOST_CURVES * CONFIG["timing_rounds"]),
    shell:
        "{RUN:q} ousv.study.measure.curves:timings --recipe {input.recipe} --output {output} 2> {log}"


rule provenance:
    """Versions, CPU model, seed and config."""
    input:
        recipe=lambda w: recipe(
            "provenance",
            code.sources(REPORT_CODE),
            STAMPED_PACKAGES,
            packages=STAMPED_PACKAGES,
            config=STUDY.settings,
            schemes={scheme.label: scheme.terms for scheme in STUDY.schemes.values()},
        ),
        timings=expand(TIMINGS, product=PRODUCTS),
    output:
        PROVENANCE,
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    shell:
        "{RUN:q} ousv.study.report:provenance --recipe {input.recipe} "
        "--timings {input.timings} --output {output} 2> {log}"

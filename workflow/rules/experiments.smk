# Section 4's experiment. Estimates may run anywhere; the timings of one figure share one process.

ESTIMATES = f"{RAW}/estimates/{{product}}/{{curve}}/{{shard}}.json"
TIMINGS = f"{RAW}/timings/{{product}}.json"


rule estimates:
    """R estimates at each N, for one scheme and one product."""
    output:
        ESTIMATES,
    log:
        f"{LOGS}/estimates/{{product}}/{{curve}}/{{shard}}.log",
    priority: 1
    resources:
        mem_mb=500,
        runtime=minutes(
            lambda w: sum(CONFIG["paths"])
            * CONFIG["replications"]
            * steps_per_path(w.product, STUDY.curves(w.product)[w.curve])
            / len(SHARDS)
        ),
    params:
        spec=lambda w: spec(
            "measure.estimates",
            *specs.pricing([w.product], [STUDY.curves(w.product)[w.curve]["name"]]),
            product=PRODUCTS[w.product],
            curve=w.curve,
            scheme=STUDY.curves(w.product)[w.curve],
            shard=int(w.shard),
            **chosen("model", "seed", "paths", "replications", "shards"),
        ),
    shell:
        JOB


rule timings:
    """CPU time of every scheme on one product."""
    output:
        TIMINGS,
    log:
        f"{LOGS}/timings/{{product}}.log",
    threads: WHOLE_MACHINE
    resources:
        mem_mb=500,
        runtime=minutes(
            lambda w: sum(CONFIG["paths"])
            * CONFIG["timing_rounds"]
            * sum(steps_per_path(w.product, scheme) for scheme in STUDY.curves(w.product).values())
        ),
    params:
        spec=lambda w: spec(
            "measure.timings",
            *specs.pricing([w.product], CONFIG["schemes"]),
            product=PRODUCTS[w.product],
            curves=STUDY.curves(w.product),
            rounds=CONFIG["timing_rounds"],
            **chosen("model", "paths"),
        ),
    shell:
        JOB


rule provenance:
    """Versions, CPU model, seed and config."""
    input:
        expand(TIMINGS, product=PRODUCTS),
    output:
        f"{OUT}/{studies.PROVENANCE.as_posix()}",
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    resources:
        **LIGHT,
    params:
        spec=later(
            "provenance",
            packages=("ousv", *specs.NUMERICAL_PACKAGES, "matplotlib", "snakemake"),
            config=STUDY.settings,
        ),
    shell:
        JOB


for kind in PRODUCTS:
    shards = expand(ESTIMATES, product=kind, curve=STUDY.curves(kind), shard=SHARDS)
    TABLE_SOURCES[names.CURVE_FILES[kind]] = (
        "tables.curves",
        [reference_file(kind), TIMINGS.format(product=kind), *shards],
    )
TABLE_SOURCES["costs"] = ("tables.costs", expand(TIMINGS, product=PRODUCTS))
PAPER_FIGURES = [names.CURVE_FILES[kind] for kind in PRODUCTS]
PAPER_TABLES += [*PAPER_FIGURES, "costs"]

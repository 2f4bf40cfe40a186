# Measurements that the ledger of claims needs beyond the paper's own.

SPLITTING = specs.pricing(PRODUCTS, ["splitting"])


rule variance:
    """The variance that each conditioning and each control removes."""
    output:
        f"{RAW}/variance.json",
    log:
        f"{LOGS}/variance.log",
    resources:
        mem_mb=500,
        runtime=minutes(lambda w: 1000 * CONFIG["variance"]["paths"]),
    params:
        spec=later(
            "measure.variance",
            *SPLITTING,
            products=PRODUCTS,
            **chosen("model", "seed"),
            **CONFIG["variance"],
        ),
    shell:
        JOB


rule splitting_bias:
    """Splitting's noise-free bias as its step shrinks."""
    output:
        f"{RAW}/splitting_bias.json",
    log:
        f"{LOGS}/splitting_bias.log",
    resources:
        mem_mb=500,
        runtime=15,
    params:
        spec=later(
            "measure.splitting_bias", specs.BIAS, *SPLITTING, products=PRODUCTS, **chosen("model", "seed")
        ),
    shell:
        JOB


rule hilbert_grid:
    """The error of the paper's frequency grid."""
    output:
        f"{RAW}/hilbert_grid.json",
    log:
        f"{LOGS}/hilbert_grid.log",
    resources:
        mem_mb=500,
        runtime=10,
    params:
        spec=later("measure.hilbert_grid", packages=specs.NUMERICAL_PACKAGES, model=CONFIG["model"]),
    shell:
        JOB


rule hilbert_designs:
    """Hilbert's cost and price under other tables."""
    output:
        f"{RAW}/hilbert_designs.json",
    log:
        f"{LOGS}/hilbert_designs.log",
    threads: WHOLE_MACHINE
    resources:
        mem_mb=500,
        runtime=20,
    params:
        spec=lambda w: spec(
            "measure.hilbert_designs",
            *specs.pricing(["asian"], ["hilbert"]),
            product=PRODUCTS["asian"],
            rounds=CONFIG["timing_rounds"],
            **chosen("model", "seed"),
            **CONFIG["hilbert_designs"],
        ),
    shell:
        JOB


if STUDY.full_report:
    for table in ("variance", "splitting_bias", "hilbert_grid", "hilbert_designs"):
        TABLE_SOURCES[table] = ("tables.measured", [f"{RAW}/{table}.json"])

# The reference values and their audit.


def reference_file(kind):
    return f"{OUT}/references/{kind}.json"


REFERENCES = [reference_file(kind) for kind in PRODUCTS]
LONG_RUN = f"{RAW}/long_run/{{shard}}.json"


rule long_run:
    """The paper's KL run for the barrier."""
    output:
        LONG_RUN,
    log:
        f"{LOGS}/long_run/{{shard}}.log",
    priority: 2
    resources:
        mem_mb=500,
        runtime=minutes(
            lambda w: CONFIG["long_run"]["paths"]
            * PRODUCTS["barrier"]["dates"]
            * (1 + CONFIG["long_run"]["terms"] / 8)
            / len(SHARDS)
        ),
    params:
        spec=lambda w: spec(
            "measure.long_run",
            *specs.pricing(["barrier"], ["kl"]),
            product=PRODUCTS["barrier"],
            shard=int(w.shard),
            **chosen("model", "seed", "shards"),
            **CONFIG["long_run"],
        ),
    shell:
        JOB


rule reference:
    """One reference value, by two methods."""
    input:
        lambda w: expand(LONG_RUN, shard=SHARDS) if w.product == "barrier" else [],
    output:
        reference_file("{product}"),
    log:
        f"{LOGS}/reference/{{product}}.log",
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        spec=lambda w: spec(
            "measure.reference",
            specs.REFERENCE,
            model=CONFIG["model"],
            product=PRODUCTS[w.product],
            printed=STUDY.printed(w.product),
            accuracy=CONFIG["references"][w.product],
        ),
    shell:
        JOB


rule audit_published:
    """European prices printed elsewhere, against ours."""
    input:
        "references/published.csv",
    output:
        f"{RAW}/published.json",
    log:
        f"{LOGS}/audit_published.log",
    resources:
        mem_mb=500,
        runtime=10,
    params:
        spec=later("measure.published", specs.REFERENCE),
    shell:
        JOB


TABLE_SOURCES["references"] = ("tables.audit", REFERENCES)
TABLE_SOURCES["reference_convergence"] = ("tables.audit", REFERENCES)
if "barrier" in PRODUCTS:
    TABLE_SOURCES["long_run"] = ("tables.audit", [reference_file("barrier")])
PAPER_TABLES = list(TABLE_SOURCES)
if STUDY.full_report:
    TABLE_SOURCES["published_audit"] = ("tables.measured", rules.audit_published.output)
AUDIT_TABLES = list(TABLE_SOURCES)

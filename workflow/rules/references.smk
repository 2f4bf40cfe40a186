# The reference values.

REFERENCE = f"{OUT}/references/{{product}}.json"
REFERENCES = expand(REFERENCE, product=PRODUCTS)
LONG_RUN = f"{RAW}/long_run/{{shard}}.json"
LONG_RUN_STEPS = CONFIG["long_run"]["paths"] * names.date_count(PRODUCTS.get("barrier", {}))


rule long_run:
    """A long KL run for the barrier."""
    input:
        recipe=lambda w: recipe(
            f"long_run/{w.shard}",
            simulating(built_in=["kl"]),
            product=PRODUCTS["barrier"],
            shard=int(w.shard),
            **chosen("model", "seed", "shards"),
            **CONFIG["long_run"],
        ),
    output:
        LONG_RUN,
    log:
        f"{LOGS}/long_run/{{shard}}.log",
    priority: 2
    resources:
        **needs(steps=LONG_RUN_STEPS * (1 + CONFIG["long_run"]["terms"] / 8) / len(SHARDS)),
    shell:
        "{RUN:q} ousv.study.measure.references:long_run --recipe {input.recipe} --output {output} 2> {log}"


rule reference:
    """One reference value, by two methods."""
    input:
        recipe=lambda w: recipe(
            f"reference/{w.product}",
            code.sources([*code.QUADRATURE, "study/measure"]),
            model=CONFIG["model"],
            product=PRODUCTS[w.product],
            accuracy=CONFIG["references"][w.product],
            **selection.in_print(STUDY, w.product),
        ),
        long_run=lambda w: expand(LONG_RUN, shard=SHARDS) if w.product == "barrier" else [],
    output:
        REFERENCE,
    log:
        f"{LOGS}/reference/{{product}}.log",
    resources:
        **needs(minutes=30),
    shell:
        "{RUN:q} ousv.study.measure.references:reference --recipe {input.recipe} "
        "--long-run {input.long_run} --output {output} 2> {log}"

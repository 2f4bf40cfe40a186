# The fit to a file of quotes: a study's own, or for the replication the DAX.

FITTING = [*code.QUADRATURE, "study/measure"]


rule fit:
    """The fitted parameters, and the model's volatilities beside the market's."""
    input:
        recipe=lambda w: recipe("fit", code.sources(FITTING), NUMERICAL_PACKAGES, [str(QUOTES)]),
        quotes=lambda w: str(QUOTES),
    output:
        f"{RAW}/fit.json",
    log:
        f"{LOGS}/fit.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.study.measure.fit:fit --recipe {input.recipe} "
        "--quotes {input.quotes:q} --output {output} 2> {log}"


rule dax_heston:
    """Our fit under the conventions of Heston's published one."""
    input:
        recipe=lambda w: recipe("dax_heston", code.sources([*FITTING, "replication/heston"])),
        quotes=DAX,
    output:
        f"{RAW}/dax_heston.json",
    log:
        f"{LOGS}/dax_heston.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.replication.heston:against_heston --recipe {input.recipe} "
        "--quotes {input.quotes} --output {output} 2> {log}"


rule dax_one_step:
    """Splitting's bias with one step per date, at the fitted parameters."""
    input:
        recipe=lambda w: recipe(
            "dax_one_step",
            simulating(built_in=["splitting"], also=["replication/splitting"]),
            model=COMPARISONS.dax_model,
            products=[terms for terms in PRODUCTS.values() if "dates" in terms],
            seed=CONFIG["seed"],
        ),
    output:
        f"{RAW}/dax_one_step.json",
    log:
        f"{LOGS}/dax_one_step.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.replication.splitting:one_step_on_each --recipe {input.recipe} --output {output} 2> {log}"

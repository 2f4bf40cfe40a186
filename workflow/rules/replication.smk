# What only the replication measures: evidence for the paper's claims, and the work past it.

TRUST = f"{RAW}/trust/{{product}}.json"
MOMENTS_BIAS = f"{RAW}/moments_bias/{{case}}.json"
LINEUP_ERRORS = f"{RAW}/lineup/errors/{{scheme}}.json"


rule audit_published:
    """Prices printed elsewhere, against ours."""
    input:
        recipe=lambda w: recipe("audit_published", code.sources([*code.QUADRATURE, "replication/published"])),
        prices=["references/published.csv", "references/outside.csv"],
    output:
        f"{RAW}/published.json",
    log:
        f"{LOGS}/audit_published.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.replication.published:audit --recipe {input.recipe} "
        "--prices {input.prices} --output {output} 2> {log}"


rule splitting_bias:
    """Splitting's noise-free bias, at the numbers of dates and steps that the paper speaks of."""
    input:
        recipe=lambda w: recipe(
            "splitting_bias",
            simulating(built_in=["splitting"], also=["replication/splitting"]),
            products=PRODUCTS,
            **chosen("model", "seed"),
        ),
    output:
        f"{RAW}/splitting_bias.json",
    log:
        f"{LOGS}/splitting_bias.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.replication.splitting:convergence --recipe {input.recipe} --output {output} 2> {log}"


rule trust:
    """Splitting's bias on one product over a grid of kappa and xi."""
    input:
        recipe=lambda w: recipe(
            f"trust/{w.product}",
            simulating(built_in=["splitting", "moments"], also=["replication/splitting"]),
            product=PRODUCTS[w.product],
            **chosen("model", "seed"),
            **CONFIG["trust"],
        ),
    output:
        TRUST,
    log:
        f"{LOGS}/trust/{{product}}.log",
    resources:
        **needs(minutes=60),
    shell:
        "{RUN:q} ousv.replication.splitting:trust --recipe {input.recipe} --output {output} 2> {log}"


rule moments_bias:
    """The bias of Moments beside splitting's, at one set of parameters."""
    input:
        recipe=lambda w: recipe(
            f"moments_bias/{w.case}",
            simulating(built_in=["splitting", "moments"], also=["replication/splitting"]),
            model=CONFIG["model"] | CONFIG["moments"]["cases"][int(w.case)],
            products=PRODUCTS,
            steps=CONFIG["moments"]["steps"],
            paths=CONFIG["moments"]["paths"],
            seed=CONFIG["seed"],
        ),
    output:
        MOMENTS_BIAS,
    log:
        f"{LOGS}/moments_bias/{{case}}.log",
    resources:
        **needs(minutes=60),
    shell:
        "{RUN:q} ousv.replication.splitting:against_moments --recipe {input.recipe} --output {output} 2> {log}"


rule hilbert_grid:
    """The error of the paper's frequency grid."""
    input:
        recipe=lambda w: recipe(
            "hilbert_grid", simulating(built_in=["hilbert"], also=["replication/hilbert"]), **chosen("model")
        ),
    output:
        f"{RAW}/hilbert_grid.json",
    log:
        f"{LOGS}/hilbert_grid.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.replication.hilbert:grid --recipe {input.recipe} --output {output} 2> {log}"


rule hilbert_designs:
    """Hilbert's cost and price under other tables."""
    input:
        recipe=lambda w: recipe(
            "hilbert_designs",
            simulating(built_in=["hilbert"], also=["replication/hilbert"]),
            product=PRODUCTS["asian"],
            rounds=CONFIG["timing_rounds"],
            **chosen("model", "seed"),
            **CONFIG["hilbert_designs"],
        ),
    output:
        f"{RAW}/hilbert_designs.json",
    log:
        f"{LOGS}/hilbert_designs.log",
    threads: WHOLE_MACHINE
    resources:
        **needs(minutes=30),
    shell:
        "{RUN:q} ousv.replication.hilbert:designs --recipe {input.recipe} --output {output} 2> {log}"


rule lineup_errors:
    """One scheme's bias and variance among the baselines, and on short Europeans."""
    input:
        recipe=lambda w: recipe(
            f"lineup_errors/{w.scheme}",
            simulating([COMPARISONS.baselines[w.scheme]], also=["replication/lineup"]),
            entries=[entry for entry in COMPARISONS.lineup if entry["key"] == w.scheme],
            **chosen("model", "seed"),
        ),
    output:
        LINEUP_ERRORS,
    log:
        f"{LOGS}/lineup_errors/{{scheme}}.log",
    resources:
        **needs(minutes=30, steps=1000 * CONFIG["comparisons"]["paths"]),
    shell:
        "{RUN:q} ousv.replication.lineup:errors --recipe {input.recipe} --output {output} 2> {log}"


rule lineup_speeds:
    """The CPU time of all those schemes."""
    input:
        recipe=lambda w: recipe(
            "lineup_speeds",
            simulating(COMPARISONS.baselines.values(), also=["replication/lineup"]),
            entries=COMPARISONS.lineup,
            rounds=CONFIG["timing_rounds"],
            **chosen("model"),
        ),
    output:
        f"{RAW}/lineup/speeds.json",
    log:
        f"{LOGS}/lineup_speeds.log",
    threads: WHOLE_MACHINE
    resources:
        **needs(minutes=30),
    shell:
        "{RUN:q} ousv.replication.lineup:speeds --recipe {input.recipe} --output {output} 2> {log}"


LEAKY = [COMPARISONS.baselines[key] for key in ("euler", "trapezoid", "splitting", "ig")]


rule leakage:
    """The correlation of a step's return with its volatility, by scheme and in the model."""
    input:
        recipe=lambda w: recipe(
            "leakage",
            simulating(LEAKY, also=["replication/leakage"]),
            schemes={scheme.label: scheme.spec for scheme in LEAKY},
            paths=CONFIG["comparisons"]["paths"],
            **chosen("model", "seed"),
        ),
    output:
        f"{RAW}/leakage.json",
    log:
        f"{LOGS}/leakage.log",
    resources:
        **needs(),
    shell:
        "{RUN:q} ousv.replication.leakage:correlations --recipe {input.recipe} --output {output} 2> {log}"


rule notebook:
    """One notebook, executed."""
    input:
        recipe=lambda w: recipe(
            f"notebook/{w.name}",
            code.sources(
                [*code.SIMULATION, *TABLE_CODE, "replication/notebook"],
                user_files=[Path(f"workflow/notebooks/{w.name}.py")],
            ),
            [*NUMERICAL_PACKAGES, "matplotlib"],
            folder=f"{OUT}/notebooks",
        ),
        source="workflow/notebooks/{name}.py",
        references=lambda w: REFERENCES if w.name == "audit" else [],
    output:
        f"{OUT}/notebooks/{{name}}.ipynb",
        report(
            f"{OUT}/pages/notebooks/{{name}}.html",
            caption="../report/caption.rst",
            category="Notebooks",
            labels={"Notebook": "{name}"},
        ),
    log:
        f"{LOGS}/notebook/{{name}}.log",
    resources:
        **needs(),
    params:
        caption=lambda w: NOTEBOOKS[w.name],
    shell:
        "{RUN:q} ousv.replication.notebook:execute --recipe {input.recipe} --source {input.source} "
        "--references {input.references} --output {output} 2> {log}"

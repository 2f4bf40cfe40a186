# What any study measures beyond its curves: bias, variance, the frontier, and a sweep.

BIAS = f"{RAW}/bias/{{scheme}}.json"
VARIANCE = f"{RAW}/variance/{{scheme}}.json"
FRONTIER = f"{RAW}/frontier.json"
SWEEP_STEPS = f"{RAW}/sweep/{{shard}}/steps/{{scheme}}.json"
SWEEP_COSTS = f"{RAW}/sweep/{{shard}}/costs.json"

# Those among which price(tolerance=) chooses.
TOLERANCE_SCHEMES = ["splitting", "ig", "kl", "moments"]


rule bias:
    """One scheme's noise-free bias and martingale defect as its step shrinks."""
    input:
        recipe=lambda w: recipe(
            f"bias/{w.scheme}",
            simulating([w.scheme]),
            products=PRODUCTS,
            key=w.scheme,
            scheme=STUDY.schemes[w.scheme].spec,
            estimator=STUDY.bias_estimator,
            model=CONFIG["model"],
        ),
    output:
        BIAS,
    log:
        f"{LOGS}/bias/{{scheme}}.log",
    resources:
        **needs(minutes=60),
    shell:
        "{RUN:q} ousv.study.measure.diagnostics:bias --recipe {input.recipe} --output {output} 2> {log}"


rule variance:
    """The variance that each estimator removes, under one scheme."""
    input:
        recipe=lambda w: recipe(
            f"variance/{w.scheme}",
            simulating([w.scheme]),
            products=PRODUCTS,
            key=w.scheme,
            schemes={
                kind: CURVES[kind][f"{w.scheme}-q{max(STUDY.substeps(kind, w.scheme))}"] for kind in PRODUCTS
            },
            **chosen("model", "seed"),
            **CONFIG["variance"],
        ),
    output:
        VARIANCE,
    log:
        f"{LOGS}/variance/{{scheme}}.log",
    resources:
        **needs(steps=1000 * CONFIG["variance"]["paths"]),
    shell:
        "{RUN:q} ousv.study.measure.diagnostics:variance --recipe {input.recipe} --output {output} 2> {log}"


rule frontier:
    """Error against CPU time for the curves, price(tolerance=) and quadrature."""
    input:
        recipe=lambda w: recipe(
            "frontier",
            simulating(STUDY.schemes, TOLERANCE_SCHEMES, also=["study/names"]),
            products=PRODUCTS,
            curves=CURVES,
            estimator=STUDY.estimator,
            paths=max(CONFIG["paths"]),
            **chosen("model", "seed"),
            **CONFIG["frontier"],
        ),
    output:
        FRONTIER,
    log:
        f"{LOGS}/frontier.log",
    threads: WHOLE_MACHINE
    resources:
        **needs(minutes=60),
    shell:
        "{RUN:q} ousv.study.measure.frontier:frontier --recipe {input.recipe} --output {output} 2> {log}"


rule sweep_steps:
    """In each case of one block, the step counts at which one scheme could be the cheapest."""
    input:
        recipe=lambda w: recipe(
            f"sweep_steps/{w.shard}/{w.scheme}",
            simulating([w.scheme]),
            cases=STUDY.blocks[int(w.shard)],
            key=w.scheme,
            scheme=STUDY.schemes[w.scheme].spec,
            estimator=STUDY.bias_estimator,
        ),
    output:
        SWEEP_STEPS,
    log:
        f"{LOGS}/sweep_steps/{{shard}}/{{scheme}}.log",
    resources:
        **needs(minutes=60),
    shell:
        "{RUN:q} ousv.study.measure.sweep:steps --recipe {input.recipe} --output {output} 2> {log}"


rule sweep_costs:
    """The variance and CPU time of every scheme at those step counts."""
    input:
        recipe=lambda w: recipe(
            f"sweep_costs/{w.shard}",
            simulating(STUDY.schemes),
            cases=STUDY.blocks[int(w.shard)],
            schemes={key: scheme.spec for key, scheme in STUDY.schemes.items()},
            estimator=STUDY.estimator,
            seed=CONFIG["seed"],
        ),
        steps=expand(SWEEP_STEPS, scheme=STUDY.schemes, allow_missing=True),
    output:
        SWEEP_COSTS,
    log:
        f"{LOGS}/sweep_costs/{{shard}}.log",
    threads: WHOLE_MACHINE
    resources:
        **needs(minutes=30),
    shell:
        "{RUN:q} ousv.study.measure.sweep:costs --recipe {input.recipe} "
        "--steps {input.steps} --output {output} 2> {log}"

# What any study measures beyond its curves: bias, variance, the frontier, and a sweep.

BIAS = f"{RAW}/bias/{{scheme}}.json"
VARIANCE = f"{RAW}/variance/{{scheme}}.json"
FRONTIER = f"{RAW}/frontier.json"
SWEEP_STEPS = f"{RAW}/{{contest}}/{{shard}}/steps/{{scheme}}.json"
SWEEP_COSTS = f"{RAW}/{{contest}}/{{shard}}/costs.json"

# Those among which price(tolerance=) chooses.
TOLERANCE_SCHEMES = ["splitting", "ig", "kl", "moments"]


def contest(name):
    """The study's sweep, or the replication's comparisons."""
    return STUDY.sweep if name == "sweep" else COMPARISONS.contest


rule bias:
    """One scheme's noise-free bias and martingale defect as its step shrinks."""
    input:
        recipe=lambda w: recipe(
            f"bias/{w.scheme}",
            simulating([STUDY.schemes[w.scheme]]),
            products=PRODUCTS,
            curves={kind: STUDY.substeps(kind, w.scheme) for kind in PRODUCTS},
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
            simulating([STUDY.schemes[w.scheme]]),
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
            simulating(STUDY.schemes.values(), TOLERANCE_SCHEMES, also=["study/names"]),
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
            f"{w.contest}_steps/{w.shard}/{w.scheme}",
            simulating([contest(w.contest).schemes[w.scheme]]),
            cases=contest(w.contest).blocks[int(w.shard)],
            key=w.scheme,
            scheme=contest(w.contest).schemes[w.scheme].spec,
            estimator=STUDY.bias_estimator,
        ),
    output:
        SWEEP_STEPS,
    log:
        f"{LOGS}/{{contest}}_steps/{{shard}}/{{scheme}}.log",
    resources:
        **needs(minutes=60),
    shell:
        "{RUN:q} ousv.study.measure.sweep:steps --recipe {input.recipe} --output {output} 2> {log}"


rule sweep_costs:
    """The variance and CPU time of every scheme at those step counts."""
    input:
        recipe=lambda w: recipe(
            f"{w.contest}_costs/{w.shard}",
            simulating(contest(w.contest).schemes.values()),
            cases=contest(w.contest).blocks[int(w.shard)],
            schemes={key: scheme.spec for key, scheme in contest(w.contest).schemes.items()},
            estimator=STUDY.estimator,
            seed=CONFIG["seed"],
        ),
        steps=lambda w: expand(SWEEP_STEPS, scheme=contest(w.contest).schemes, allow_missing=True),
    output:
        SWEEP_COSTS,
    log:
        f"{LOGS}/{{contest}}_costs/{{shard}}.log",
    threads: WHOLE_MACHINE
    resources:
        **needs(minutes=30),
    shell:
        "{RUN:q} ousv.study.measure.sweep:costs --recipe {input.recipe} "
        "--steps {input.steps} --output {output} 2> {log}"

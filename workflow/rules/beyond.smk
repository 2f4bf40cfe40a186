# Past the paper: the frontier, where splitting can be trusted, and the Moments scheme.

TRUST = f"{RAW}/trust/{{product}}.json"
MOMENTS_BIAS = f"{RAW}/moments_bias/{{case}}.json"
BIAS_CODE = [specs.REFERENCE, specs.BIAS, specs.SOBOL, *specs.pricing(PRODUCTS, ["splitting", "moments"])]


rule frontier:
    """Error against CPU time for the paper's schemes, price(tolerance=) and quadrature."""
    output:
        f"{RAW}/frontier.json",
    log:
        f"{LOGS}/frontier.log",
    threads: WHOLE_MACHINE
    resources:
        mem_mb=500,
        runtime=60,
    params:
        spec=later(
            "measure.frontier",
            specs.TOLERANCE,
            *BIAS_CODE,
            *specs.pricing([], CONFIG["schemes"]),
            products=PRODUCTS,
            curves={kind: STUDY.curves(kind) for kind in PRODUCTS},
            paths=max(CONFIG["paths"]),
            **chosen("model", "seed"),
            **CONFIG["frontier"],
        ),
    shell:
        JOB


rule trust:
    """Splitting's bias on one product over a grid of kappa and xi."""
    output:
        TRUST,
    log:
        f"{LOGS}/trust/{{product}}.log",
    resources:
        mem_mb=500,
        runtime=60,
    params:
        spec=lambda w: spec(
            "measure.trust",
            *BIAS_CODE,
            product=PRODUCTS[w.product],
            **chosen("model", "seed"),
            **CONFIG["trust"],
        ),
    shell:
        JOB


rule moments_bias:
    """The bias of Moments beside splitting's, at one set of parameters."""
    output:
        MOMENTS_BIAS,
    log:
        f"{LOGS}/moments_bias/{{case}}.log",
    resources:
        mem_mb=500,
        runtime=60,
    params:
        spec=lambda w: spec(
            "measure.moments_bias",
            *BIAS_CODE,
            products=PRODUCTS,
            changes=CONFIG["moments"]["cases"][int(w.case)],
            steps=CONFIG["moments"]["steps"],
            paths=CONFIG["moments"]["paths"],
            **chosen("model", "seed"),
        ),
    shell:
        JOB


if STUDY.full_report:
    for table in ("frontier", "speedups"):
        TABLE_SOURCES[table] = ("tables.frontier", [*rules.frontier.output, *REFERENCES])
    TABLE_SOURCES["splitting_trust"] = (
        "tables.measured",
        expand(TRUST, product=["asian", "barrier", "corridor"]),
    )
    TABLE_SOURCES["moments_bias"] = (
        "tables.measured",
        expand(MOMENTS_BIAS, case=range(len(CONFIG["moments"]["cases"]))),
    )

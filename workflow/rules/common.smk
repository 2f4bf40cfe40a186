# The study that the config describes, and what all rules share.

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from ousv.replication import lock, names, specs
from ousv.replication import study as studies
from ousv.replication.files import WorkflowProblem
from ousv.replication.specs import spec

try:
    STUDY = studies.load(Path(workflow.basedir, "workflow"), config, list(map(Path, workflow.configfiles)))
    PUBLISHES = STUDY.publishes()
except WorkflowProblem as problem:
    sys.exit(f"error: {problem}")

CONFIG = STUDY.config
PRODUCTS = STUDY.products
OUT = STUDY.folder.as_posix()
RAW = f"{OUT}/measurements"
LOGS = f"{OUT}/logs"
SHARDS = range(CONFIG["shards"])

PYTHON = sys.executable
JOB = "{PYTHON:q} -m ousv.replication {params.spec:q} --inputs {input:q} --outputs {output:q} 2> {log:q}"

# Timed jobs take every core, so that nothing else runs beside them.
WHOLE_MACHINE = workflow.global_resources.get("_cores") or 1

# Tables and figures take seconds, and are made where Snakemake runs.
LIGHT = {"mem_mb": 500, "runtime": 5}

# For each table: the module that makes it, and the files it is made from.
TABLE_SOURCES = {}


def later(module, *library, **settings):
    """A spec that needs no wildcards. Snakemake would look for some in a bare string's braces."""
    return lambda wildcards: spec(module, *library, **settings)


def chosen(*keys):
    return {key: CONFIG[key] for key in keys}


def minutes(steps):
    """A generous time limit for so many steps of single paths, doubled on each retry."""
    return lambda wildcards, attempt: 2 ** (attempt - 1) * (10 + int(steps(wildcards) * 200e-9 / 60))


def steps_per_path(kind, scheme):
    return PRODUCTS[kind].get("dates", 1) * scheme["substeps"]


wildcard_constraints:
    product="|".join(names.PRODUCT_LABELS),
    curve=r"\w+-q\d+",
    shard=r"\d+",
    name=r"\w+",


onstart:
    try:
        lock.hold(STUDY.folder)
    except WorkflowProblem as problem:
        raise WorkflowError(str(problem)) from None
    if STUDY.name == studies.DEFAULT_NAME and not PUBLISHES:
        print(
            f"workflow/config.yaml is not the config that made the tracked artifacts, so they are left alone. "
            f"Delete {studies.PROVENANCE} to have them replaced.",
            file=sys.stderr,
        )


onsuccess:
    print(f"Results are in {'references/ and figures/' if PUBLISHES else OUT}", file=sys.stderr)

# The study that the config describes, and what all rules share.

import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from ousv.replication import selection
from ousv.replication.comparisons import DAX, Comparisons
from ousv.study import code, names, plan
from ousv.study.files import WorkflowProblem, read_record, record_text, write_whole
from ousv.study.recipes import Recipes

REPORTING = "--report-after-run" not in sys.argv and any(
    word.split("=")[0] == "--report" for word in sys.argv
)
LAST_RUN = ".last-run.json"


def stop(problem):
    sys.exit(f"error: {problem}")


def config_given():
    """The files and the words of --config, unread: Snakemake takes 052 for 42."""
    files = [
        *map(str, workflow.configfiles),
        *filter(None, os.environ.get("OUSV_CONFIG", "").split(os.pathsep)),
    ]
    given = {"files": files, "overrides": list(workflow.config_settings.config_args)}
    if REPORTING and not any(given.values()) and not Path("results", plan.DEFAULT_NAME, LAST_RUN).exists():
        last = max(Path("results").glob(f"*/{LAST_RUN}"), key=os.path.getmtime, default=None)
        return read_record(last) if last else given
    return given


try:
    GIVEN = config_given()
    STUDY = plan.load(Path(workflow.basedir, "workflow"), list(map(Path, GIVEN["files"])), GIVEN["overrides"])
    PUBLISHES = selection.publishes(STUDY)
    OBSTACLE = selection.obstacle(STUDY)
    COMPARISONS = Comparisons(STUDY)
    COMPARED = {} if OBSTACLE else COMPARISONS.cells
except WorkflowProblem as problem:
    stop(problem)

CONFIG = STUDY.config
PRODUCTS = STUDY.products
QUOTES = STUDY.quotes if OBSTACLE else DAX
LEFT_OUT = STUDY.left_out
if OBSTACLE:
    LEFT_OUT.append(f"The paper's claims, the work past it and the notebooks: {OBSTACLE}.")
OUT = STUDY.folder.as_posix()
RAW = f"{OUT}/measurements"
LOGS = f"{OUT}/logs"
SHARDS = range(CONFIG["shards"])
RUN = [sys.executable, "-m", "ousv.study"]

NUMERICAL_PACKAGES = ["numpy", "scipy", "numba", "llvmlite", "mpmath"]
RECIPES = Recipes(STUDY.folder, writes=workflow.is_main_process)


def recipe(job, sources, packages=NUMERICAL_PACKAGES, reads=(), /, **settings):
    """The file of a job's settings. It is newer than the job's results exactly when they are stale."""
    path, is_current = RECIPES.ask(job, sources, packages, settings, list(reads))
    if REPORTING and not is_current:
        stop(f"{job} is out of date in {OUT}. Run the workflow again, or name a target that is up to date.")
    return ancient(path.as_posix()) if is_current else path.as_posix()


def chosen(*keys):
    return {key: CONFIG[key] for key in keys}


def simulating(schemes=(), built_in=(), also=()):
    """The sources of a job that runs these contenders, and the catalogue's schemes of these names."""
    return code.sources(
        [*code.SIMULATION, "study/measure", *also],
        [*built_in, *(scheme.name for scheme in schemes if not scheme.user_files)],
        [file for scheme in schemes for file in scheme.user_files],
    )


# Timed jobs take every core, so that nothing else runs beside them.
WHOLE_MACHINE = workflow.resource_settings.cores or 1

# Measured: a simulated bias peaks at 830 MB, and on a cluster two Snakemake processes add 370.
BASE_MB = 1500
# Measured: 250,000 stored estimates add 360 MB.
MB_PER_ESTIMATE = 0.002
# Ten times the cost of a compiled step.
MINUTES_PER_STEP = 200e-9 / 60


def needs(minutes=15, steps=0, estimates=0):
    """Resources for so many steps of single paths and so many stored estimates, doubled on each retry."""
    return {
        "mem_mb": lambda w, attempt: 2 ** (attempt - 1) * int(BASE_MB + estimates * MB_PER_ESTIMATE),
        "runtime": lambda w, attempt: 2 ** (attempt - 1) * int(minutes + steps * MINUTES_PER_STEP),
    }


wildcard_constraints:
    product="|".join(names.PRODUCT_LABELS),
    contest="sweep|comparisons",
    curve=r"\w+-q\d+",
    scheme=r"\w+",
    shard=r"\d+",
    name=r"\w+",


onstart:
    try:
        RECIPES.begin()
    except WorkflowProblem as problem:
        raise WorkflowError(str(problem)) from None
    write_whole(STUDY.folder / LAST_RUN, record_text(GIVEN))
    for line in LEFT_OUT:
        print(f"Left out: {line}", file=sys.stderr)
    if STUDY.name == plan.DEFAULT_NAME and not PUBLISHES:
        print(
            "workflow/config.yaml is not the config that made the tracked artifacts, so they are left alone. "
            f"Delete {selection.PROVENANCE} to have them replaced.",
            file=sys.stderr,
        )


onsuccess:
    print(f"Results are in {'references/ and figures/' if PUBLISHES else OUT}", file=sys.stderr)

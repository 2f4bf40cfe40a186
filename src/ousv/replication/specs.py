"""A job's spec: its module, its slice of the config and a hash of the code it runs.

Snakemake reruns a job when its spec changes, so contents decide and file dates do not.
"""

import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version

from ousv import catalogue, sources
from ousv.replication.files import jsonable

NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "mpmath")

# Where the public names that jobs reach through `ousv` live.
REFERENCE = "ousv.pricers.dispatch"
BIAS = "ousv.bias_of.dispatch"
TOLERANCE = "ousv.montecarlo.tolerance"
SOBOL = "ousv.montecarlo.sobol"
SIMULATE = "ousv.montecarlo.simulation"


@cache
def versions(*packages: str) -> dict[str, str]:
    return {name: version(name) for name in packages}


def pricing(kinds: Iterable[str], schemes: Iterable[str]) -> list[str]:
    """The modules behind `ousv.price` for these products and schemes."""
    return [
        "ousv.montecarlo.pricing",
        *(catalogue.ESTIMATOR_MODULES[kind] for kind in kinds),
        *(catalogue.SCHEMES[name].module for name in schemes),
    ]


def spec(module: str, *library: str, packages: Iterable[str] = (), **settings: object) -> str:
    """`library` lists the modules that the job's own loads lazily."""
    module = f"ousv.replication.{module}"
    code = sources.digest("ousv.replication.__main__", module, *library)
    installed = versions(*packages, *(NUMERICAL_PACKAGES if library else ()))
    return json.dumps(jsonable({"module": module, "code": code, "versions": installed, **settings}))

"""How kernels are compiled and cached.

LLVM vectorises a loop only if it cannot raise and calls no libm function, hence the options below.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
import numpy.ma  # numba would import this on the first call, outside any lock that a fork waits for.
import platformdirs
from numba.extending import register_jitable
from numpy.typing import NDArray

from ousv import sources

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}


@cache
def _cache_folder(module: str) -> str | None:
    """A writable folder that only this exact source, toolchain and CPU uses, if there is one.

    numba by itself misses edits to imported kernels, and lets different CPUs race for one file name.
    """
    if not module.startswith("ousv."):
        return None
    toolchain = (sys.version, numba.__version__, np.__version__, numba.config.CPU_NAME)
    cpu = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    key = hashlib.sha256(repr((sources.digest(module), toolchain, cpu)).encode()).hexdigest()[:16]
    root = os.environ.get("OUSV_CACHE_DIR") or numba.config.CACHE_DIR or platformdirs.user_cache_dir("ousv")
    folder = Path(root, f"{module}-{key}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk.

    Call a kernel with one set of argument types only: two processes that compile different ones at once
    could swap their files.
    """
    folder = _cache_folder(function.__module__)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        options = {"nogil": True, "no_cfunc_wrapper": True, "cache": folder is not None, **_OPTIONS}
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inline(function: Function) -> Function:
    """Scalar code to be inlined into a kernel's loop."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Array code that kernels call, or pass to one another without spoiling the cache."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def reduction(function: Function) -> Function:
    """A routine whose sums may be reordered, which lets them vectorise."""
    return cast(Function, register_jitable(error_model="numpy", fastmath={"contract", "reassoc"})(function))


def aligned(rows: int, width: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(rows * width + 8)
    skip = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[skip : skip - 8].reshape(rows, width)

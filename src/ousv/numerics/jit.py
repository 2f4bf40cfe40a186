"""How kernels are compiled and cached.

LLVM vectorises a loop only if it cannot raise and calls no libm function, hence the options below.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy.ma  # noqa: F401  numba would import this later, outside any lock that a fork waits for.
from numba.extending import register_jitable

from ousv.clock import setting_up
from ousv.loading import uninterrupted
from ousv.numerics.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk.

    Call a kernel with one set of argument types only: two processes that compile different ones at once
    could swap their files.
    """
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = cache_for(function)
    # numba imports much of itself when it first compiles, and does not survive Ctrl-C there.
    for method in ("_compile_for_args", "compile"):
        setattr(dispatcher, method, uninterrupted()(setting_up()(getattr(dispatcher, method))))
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Scalar code to be inlined into a kernel's loop."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Array code that kernels call, or pass to one another without spoiling the cache.

    It is inlined too. Left apart, a fresh process would run the copy that was optimised once and a later one
    the cached copy that was optimised twice, and their last bits differ.
    """
    return inline(function)


def unfused(function: Function) -> Function:
    """As `inline`, but no product is fused with a sum, so that every CPU rounds alike."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS | {"fastmath": False})(function))


def reduction(function: Function) -> Function:
    """A routine whose sums may be reordered, which lets them vectorise."""
    return cast(Function, register_jitable(**_OPTIONS | {"fastmath": {"contract", "reassoc"}})(function))

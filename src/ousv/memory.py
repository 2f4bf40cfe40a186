"""The caches that spare a second call its set-up."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for one search over schemes and steps. A table can take 30 MB, so it is no more.
_ENTRIES = 24
_caches: list[Any] = []


def remembered(function: Function) -> Function:
    _caches.append(lru_cache(maxsize=_ENTRIES)(function))
    return cast(Function, _caches[-1])


def forget_all() -> None:
    """Makes the next call pay for its set-up again, as a benchmark may need."""
    for cache in _caches:
        cache.cache_clear()

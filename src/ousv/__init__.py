"""Option pricing under Ornstein-Uhlenbeck (Schöbel-Zhu) stochastic volatility.

The names in `__all__` are the public interface; every submodule is private.
"""

import lazy_loader as _lazy_loader

from ousv.core.loading import importing as _importing

# Loaded on first use, so that `ousv --help` does not wait for numba.
_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    with _importing():
        if name == "__version__":
            from importlib.metadata import version

            return version("ousv")
        return globals().setdefault(name, _load(name))

"""From what a user writes, a name or a class in a file, to a scheme."""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

from ousv.core.catalogue import SCHEMES
from ousv.core.grid import TimeGrid
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.schemes.contract import Scheme, steppers_for
from ousv.schemes.step_loops import ArrayWalk
from ousv.schemes.step_scheme import StepScheme, with_settings

# Short enough that every scheme can take it.
_TRIAL_GRID = TimeGrid(maturity=1e-3, dates=1)


def load_file(path: Path) -> ModuleType:
    """The file is run once for each content, so an edit is seen and a class keeps its identity."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ValueError(f"file {path} cannot be read: {error.strerror}") from None
    name = f"scheme_file_{hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]}"
    with importing():
        if name not in sys.modules:
            module = sys.modules[name] = module_from_spec(ModuleSpec(name, None))
            module.__file__ = str(path)
            try:
                exec(compile(source, path, "exec", dont_inherit=True), vars(module))
            except (Exception, SystemExit) as error:
                del sys.modules[name]
                raise ValueError(f"file {path} failed: {type(error).__name__}: {error}") from error
        return sys.modules[name]


def scheme_class(name: str, folder: Path = Path()) -> type[Scheme]:
    """A name in the catalogue, or "file.py:Class" with the file relative to `folder`."""
    if name in SCHEMES:
        with importing():
            return with_settings(getattr(import_module(SCHEMES[name].module), SCHEMES[name].class_name))
    file, _, class_name = name.rpartition(":")
    if not file:
        allowed = ", ".join(map(repr, SCHEMES))
        raise ValueError(f"scheme must be one of {allowed}, or 'file.py:Class', got {name!r}")
    found = {
        key: item
        for key, item in vars(load_file(folder / Path(file).expanduser())).items()
        if inspect.isclass(item) and issubclass(item, Scheme) and not item.__module__.startswith("ousv.")
    }
    if class_name not in found:
        has = ", ".join(found) or "none"
        raise ValueError(f"scheme file {file} has no ousv.StepScheme named {class_name!r}; it has {has}")
    if missing := sorted(found[class_name].__abstractmethods__):
        raise ValueError(f"scheme {name} lacks {' and '.join(missing)}")
    return with_settings(found[class_name])


def as_scheme(scheme: str | Scheme | Mapping[str, object]) -> Scheme:
    """A mapping holds a name and settings, as `dataclasses.asdict` leaves them."""
    if isinstance(scheme, Scheme):
        return scheme
    if isinstance(scheme, str):
        return scheme_class(scheme)()
    if isinstance(scheme, Mapping) and isinstance(name := scheme.get("name"), str):
        build: Callable[..., Scheme] = scheme_class(name)
        return build(**{key: item for key, item in scheme.items() if key != "name"})
    raise TypeError(f"scheme must be a name or a scheme such as ousv.Splitting(), got {scheme!r}")


def runs_on_numpy(scheme: Scheme, model: Model) -> bool:
    """Whether numba could not compile the scheme's step."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return isinstance(scheme, StepScheme) and isinstance(
            steppers_for(scheme, model, _TRIAL_GRID)[0].walk, ArrayWalk
        )

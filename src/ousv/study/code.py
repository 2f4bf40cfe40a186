"""Which source files a job's hash covers. No list of folders is kept, so modules may move.

A job's code is its module and all that this imports. The library loads its parts lazily, so a job that
imports any of it beyond `core` covers all of it, but for the schemes that the job does not name.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from ousv.core import catalogue
from ousv.core.catalogue import SCHEMES
from ousv.core.sources import closure
from ousv.study.files import Record
from ousv.study.recipes import SOURCE_ROOT

PACKAGE = SOURCE_ROOT / "ousv"
# No public name leads into these, so a job reaches them only by importing them.
ABOVE_THE_LIBRARY = ("ousv.audit.", "ousv.cli.", "ousv.reader.", "ousv.replication.", "ousv.study.")
# These only say where things live, and a new scheme adds a line to each.
INDEXES = {PACKAGE / "__init__.py", Path(catalogue.__file__)}
BEYOND_THE_CORE = r"^import ousv$|^from ousv\.(?!core|study|replication)"
NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "mpmath")


def _file(module: str) -> Path:
    return SOURCE_ROOT / f"{module.replace('.', '/')}.py"


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


@cache
def _imported_by(*modules: str) -> frozenset[Path]:
    """With the packages that hold those modules, and the templates that share their names."""
    files = closure(*modules)
    folders = {folder for file in files for folder in file.parents if PACKAGE in folder.parents}
    templates = {each for each in PACKAGE.rglob("*.j2") if each.with_suffix("").with_suffix(".py") in files}
    return frozenset({*files, *templates, *(folder / "__init__.py" for folder in folders)})


@cache
def _library() -> list[str]:
    """Its modules, but for each scheme's own."""
    modules = (
        ".".join(path.relative_to(SOURCE_ROOT).with_suffix("").parts) for path in PACKAGE.glob("*/**/*.py")
    )
    schemes = {entry.module for entry in SCHEMES.values()}
    return [name for name in modules if name not in schemes and not name.startswith(ABOVE_THE_LIBRARY)]


@cache
def _sources(
    modules: tuple[str, ...], schemes: frozenset[str], own: frozenset[Path]
) -> tuple[list[str], list[str]]:
    files = _imported_by("ousv.__init__", "ousv.study.__main__", *modules)
    text = "\n".join(map(_text, files | own))
    packages = ["matplotlib"] if re.search(r"^(import|from) matplotlib", text, re.MULTILINE) else []
    if any(path.suffix == ".py" for path in own) or re.search(BEYOND_THE_CORE, text, re.MULTILINE):
        # A job's own code may name a scheme, and a user's scheme may be built on one.
        text = "\n".join(_text(path) for path in files - _imported_by(*_library()) | own)
        words = {*schemes, *re.findall(r'(?:ousv\.|import |, |"name": ")(\w+)', text)}
        used = (entry.module for name, entry in SCHEMES.items() if words & {name, entry.class_name})
        files |= _imported_by(*_library()) | _imported_by(*used)
        packages += NUMERICAL_PACKAGES
    ours = [path.relative_to(SOURCE_ROOT).as_posix() for path in files - INDEXES]
    return sorted(ours + [f"./{os.path.relpath(path)}" for path in own]), packages


def covered(
    modules: Iterable[str], settings: Record, user_files: Mapping[str, Iterable[Path]]
) -> tuple[list[str], list[str]]:
    """A job's source files, and the packages whose versions can change its result.

    Its settings may name further modules, schemes, files of code or style, and keys of `user_files`.
    """
    text = json.dumps(settings)
    named = [name for name in re.findall(r'"(ousv\.[\w.]+):\w+"', text) if _file(name).is_file()]
    own = {path for name, paths in user_files.items() if json.dumps(name) in text for path in paths}
    own |= {Path(json.loads(name)) for name in re.findall(r'"[^"]+\.(?:py|mplstyle)"', text)}
    schemes = frozenset(name for name in SCHEMES if f'"name": "{name}"' in text)
    return _sources((*modules, *named), schemes, frozenset(filter(Path.is_file, own)))

"""The JSON file that `--model` names: {"version": 1, "model": {"spot": 100, "sigma0": 0.2, ...}}.

Other keys beside "model" are free, for notes on where the parameters came from. A file typed by hand may
hold the parameters alone. A curve is {"times": [...], "rates": [...]}.
"""

import hashlib
import json
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple

from ousv.core.curve import Curve, Rate
from ousv.core.model import Model
from ousv.products import paper

VERSION = 1
PARAMETERS = tuple(field.name for field in fields(Model))
_LARGEST_FILE = 10_000_000


class ModelFile(NamedTuple):
    name: str
    parameters: dict[str, Rate]  # which need not be all
    origin: str  # a sentence with the file's hash, and the status of the fit that wrote it
    warnings: list[str]


def paper_model_with(given: Mapping[str, object]) -> Model:
    model = paper.MODEL
    for name, value in given.items():
        if name not in PARAMETERS:
            raise ValueError(f"{name!r} is not a parameter; the model has {', '.join(PARAMETERS)}")
        if name in ("rate", "dividend") and isinstance(value, dict):
            if set(value) != {"times", "rates"}:
                raise ValueError(
                    f"{name} must be a number, or a curve with times and rates; got the keys {list(value)}"
                )
            try:
                value = Curve(**value)
            except (TypeError, ValueError) as error:
                raise type(error)(f"{name}: {error}") from None
        model = replace(model, **{name: value})  # type: ignore[arg-type]
    return model


def checked_parameters(given: Mapping[str, object]) -> dict[str, Rate]:
    """Some or all of a model's parameters, each within its range."""
    model = paper_model_with(given)
    return {name: getattr(model, name) for name in given}


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if repeated := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        raise ValueError(f"{repeated[0]!r} appears twice")
    return dict(pairs)


def _parsed(name: str, data: bytes) -> ModelFile:
    if len(data) > _LARGEST_FILE:
        raise ValueError(f"it is larger than {_LARGEST_FILE // 10**6} MB")
    try:
        stored = json.loads(data, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"it is not JSON: {error}") from None
    stored = stored if isinstance(stored, dict) else {}
    if (version := stored.pop("version", VERSION)) != VERSION:
        raise ValueError(f"it has version {version!r}, and this ousv reads version {VERSION}")
    given = stored.get("model", stored)
    if not given or not isinstance(given, dict):
        raise ValueError('it holds no parameters; expected {"version": 1, "model": {"xi": 0.1, ...}}')
    origin = f"Model file {name} has SHA-256 {hashlib.sha256(data).hexdigest()}."
    doubts = []
    if isinstance(fit := stored.get("fit"), dict) and "converged" in fit:
        status = "converged" if fit["converged"] else "did NOT converge"
        origin += f" Its fit {status}, on the quotes in {fit.get('file')} with SHA-256 {fit.get('sha256')}."
        doubts = [f"the fit in {name} did not converge"] * (not fit["converged"])
        doubts += [f"the fit in {name} is poor"] * ("the fit is poor" in str(fit.get("warnings")))
    return ModelFile(name, checked_parameters(given), origin, doubts)


def read_model_file(path: Path) -> ModelFile:
    try:
        with path.open("rb") as file:
            return _parsed(path.name, file.read(_LARGEST_FILE + 1))
    except OSError as error:
        raise ValueError(f"{path}: cannot read it: {error.strerror}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def read_parameters(path: Path, warn: Callable[[str], None] = warnings.warn) -> dict[str, Rate]:
    stored = read_model_file(path)
    for warning in stored.warnings:
        warn(warning)
    return stored.parameters

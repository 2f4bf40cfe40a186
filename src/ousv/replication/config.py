"""Lays a study's overrides over the default config, and refuses a mistake by naming its key."""

import difflib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jsonschema
import yaml

import ousv
from ousv import catalogue
from ousv.products import STANDARD_PRODUCTS
from ousv.replication.files import Record, WorkflowProblem, check_version


def load(folder: Path, overrides: Mapping[str, Any], override_files: Sequence[Path] = ()) -> Record:
    """The checked config. `folder` holds the defaults and the schema; `overrides` came from the files."""
    for path in (folder / "config.yaml", *override_files):
        _refuse_repeated_keys(path, yaml.compose(path.read_bytes(), yaml.SafeLoader))
    defaults = yaml.safe_load((folder / "config.yaml").read_bytes())
    config = _typed(_merged(defaults, overrides))
    check_version("config key version", config.get("version"))
    schema = yaml.safe_load((folder / "schema.yaml").read_bytes())
    schema["$defs"]["scheme"] = {"enum": list(catalogue.SCHEMES)}
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    problems = [line for error in errors for line in _explain(error)] or list(_library_refusals(config))
    if problems:
        raise WorkflowProblem("\n".join(f"config key {problem}" for problem in sorted(set(problems))))
    return config


def _refuse_repeated_keys(path: Path, node: yaml.Node | None) -> None:
    """YAML readers keep the last of two equal keys and say nothing."""
    if not isinstance(node, yaml.MappingNode):
        return
    seen = []
    for key, value in node.value:
        if key.value in seen:
            raise WorkflowProblem(f"{path}, line {key.start_mark.line + 1}: key {key.value} appears twice")
        seen.append(key.value)
        _refuse_repeated_keys(path, value)


def _merged(default: Any, override: Any) -> Any:
    if not (isinstance(default, Mapping) and isinstance(override, Mapping)):
        return override
    return {**default, **{key: _merged(default.get(key), value) for key, value in override.items()}}


def _typed(value: Any, key: object = None) -> Any:
    """YAML 1.1 reads 1e5 as text, and `--config` reads every nested value so."""
    if key == "name":
        return value if value is None or isinstance(value, Mapping | list | bool) else str(value)
    if isinstance(value, Mapping):
        return {str(name): _typed(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, str):
        return _parsed(value)
    if isinstance(value, float) and math.isnan(value):
        return "nan"
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _parsed(text: str) -> Any:
    for number in (int, float):
        try:
            return _typed(number(text))
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _explain(error: jsonschema.ValidationError) -> Iterator[str]:
    keys = [key for key in error.absolute_path if isinstance(key, str)]
    if error.validator != "additionalProperties":
        yield f"{'.'.join(keys)}: {error.message}"
        return
    known = list(error.schema["properties"])
    for unknown in error.instance.keys() - set(known):
        close = difflib.get_close_matches(unknown.lower(), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        yield f"{'.'.join([*keys, unknown])}: unknown key; {hint}"


def _library_refusals(config: Record) -> Iterator[str]:
    """The ranges of models, products and schemes are the library's, so it is asked."""
    sections: list[tuple[str, Callable[..., object], Record]] = [("model", ousv.Model, config["model"])]
    for kind, terms in config["products"].items():
        if terms is True:
            yield f"products.{kind}: give the terms that differ, or false to leave the product out"
        elif terms:
            sections.append((f"products.{kind}", STANDARD_PRODUCTS[kind], terms))
    for name, options in config["scheme_options"].items():
        sections.append((f"scheme_options.{name}", catalogue.SCHEMES[name].load(), options))
        if "substeps" in options:
            yield f"scheme_options.{name}.substeps: set this under the top-level key substeps"
    for key, build, fields in sections:
        try:
            build(**{name: tuple(item) if isinstance(item, list) else item for name, item in fields.items()})
        except (TypeError, ValueError) as refusal:
            first_word, _, rest = str(refusal).partition(" ")
            yield f"{key}.{first_word}: {rest}" if first_word in fields else f"{key}: {refusal}"
    if not any(config["products"].values()):
        yield "products: every product is switched off"

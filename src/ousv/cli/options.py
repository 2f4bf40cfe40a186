"""The flags that commands share, and the library objects that they describe."""

from collections.abc import Callable, Iterable
from dataclasses import Field, fields, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, get_type_hints

import click

from ousv.cli.flag_types import DATES, NAMES, NUMBERS, RATE, WHOLE
from ousv.cli.output import complain
from ousv.core import checks, limits
from ousv.core.catalogue import ESTIMATORS, SAMPLERS, SCHEMES
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.market.model_file import read_parameters
from ousv.products import PRODUCTS, Product, paper
from ousv.products.contract import Dates

Decorator = Callable[[Any], Any]

_MODEL_FLAGS: dict[str, tuple[Any, str]] = {
    "spot": (float, "Price today."),
    "sigma0": (float, "Volatility today."),
    "theta": (float, "Long-run volatility."),
    "kappa": (float, "Speed of mean reversion."),
    "xi": (float, "Volatility of volatility."),
    "rho": (float, "Correlation of price and volatility."),
    "rate": (RATE, "Interest rate, continuous, or zero rates as TIME:RATE,TIME:RATE."),
    "dividend": (RATE, "Dividend yield, continuous, or a curve likewise."),
}
# By a term's annotation. Any other holds one number or several.
_TERM_TYPES: dict[object, Any] = {float: float, int: WHOLE, bool: bool, str: str, Dates: DATES}
_LEVELS = ("strike", "barrier", "lower", "upper")
_SCHEME_FLAGS: dict[str, tuple[Any, str]] = {
    "substeps": (WHOLE, "Steps per monitoring interval.  [default: enough to make the bias negligible]"),
    "by_length": (bool, "If true, --substeps is for the longest interval, and shorter ones take fewer."),
    "terms": (WHOLE, "Sine terms for kl; with --spacing, Fourier terms for hilbert."),
    "spacing": (float, "Frequency spacing for hilbert."),
    "cumulants": (WHOLE, "Cumulants that moments matches, 3 or 4."),
    "martingale": (
        bool,
        "Martingale correction, true or false.  [default: true for trapezoid alone]",
    ),
}
_SCHEME_NAMES = f"{', '.join(SCHEMES)}, or FILE.py:Class."
_RUN_FLAGS: dict[str, tuple[Any, str]] = {
    "scheme": (str, f"{_SCHEME_NAMES}  [default: the cheapest of splitting, area, kl]"),
    "paths": (WHOLE, "[default: 100000]"),
    "tolerance": (float, "RMSE to reach; chooses scheme, steps, sampler and paths."),
    "seed": (WHOLE, "[default: drawn, and reported]"),
    "threads": (WHOLE, "[default: all cores]"),
    "estimator": (click.Choice(ESTIMATORS), "[default: best]"),
    "sampler": (click.Choice(SAMPLERS), "[default: random]"),
}


def _names(thing: Any) -> list[str]:
    return [field.name for field in fields(thing)]


def _last(_: click.Context, flag: click.Parameter, values: tuple[Any, ...]) -> Any:
    """As with any flag, the last one counts. Where it takes a list, a user may have meant them all."""
    if len(values) > 1:
        complain(f"only the last {flag.opts[0]} counts; for a list, join the entries with commas", "warning")
    return values[-1] if values else None


def _settings(kind: Any, text: str) -> dict[str, Any]:
    repeats = {"multiple": True, "callback": _last} if kind in (NUMBERS, DATES, NAMES) else {}
    return {"type": kind, "help": text, **repeats}


def option(name: str, kind: Any, text: str) -> Decorator:
    return click.option(f"--{name.replace('_', '-')}", **_settings(kind, text))


def _options(flags: dict[str, tuple[Any, str]]) -> Decorator:
    def decorate(command: Any) -> Any:
        for name, (kind, text) in reversed(flags.items()):
            command = option(name, kind, text)(command)
        return command

    return decorate


PATH = click.Path(path_type=Path, readable=False)
model_file = option("model", PATH, "A JSON file of model parameters. The flags below override it.")


def _with_default(text: str, default: object) -> str:
    shown = format(default, "g") if isinstance(default, float) else str(default).lower()
    return text if default == () else f"{text}  [default: {shown}]"


def _term_flag(name: str, owners: dict[type[Product], Field[object]]) -> click.Option:
    first, term = next(iter(owners.items()))
    choices = dict.fromkeys(word for each in owners.values() for word in each.metadata.get("choices", ()))
    kind = click.Choice(list(choices)) if choices else _TERM_TYPES.get(get_type_hints(first)[name], NUMBERS)
    whose = f"For {', '.join(owner.kind for owner in owners)}. " * (len(owners) < len(PRODUCTS))
    text = _with_default(whose + term.metadata.get("help", ""), getattr(first.from_example(), name))
    return click.Option(
        [f"--{name.replace('_', '-')}"], **_settings(NUMBERS if name == "strike" else kind, text)
    )


def _terms(kinds: Iterable[type[Product]]) -> dict[str, dict[type[Product], Field[object]]]:
    """For each name, the products that have such a term."""
    found: dict[str, dict[type[Product], Field[object]]] = {}
    for kind in kinds:
        for term in fields(kind):
            found.setdefault(term.name, {})[kind] = term
    return found


@cache
def _case_parameters(kinds: tuple[type[Product], ...]) -> list[click.Parameter]:
    flags = {
        name: (kind, _with_default(text, getattr(paper.MODEL, name)))
        for name, (kind, text) in _MODEL_FLAGS.items()
    }
    of_model = click.command()(model_file(_options(flags)(lambda: None))).params
    product = click.Argument(["product"], type=click.Choice([kind.kind for kind in kinds]))
    return [product, *of_model, *(_term_flag(*each) for each in _terms(kinds).items())]


class CaseCommand(click.Command):
    """A command on a model and a product. Its flags come from the dataclasses of the registered products."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*_case_parameters(tuple(PRODUCTS.values())), *super().get_params(ctx)]


parameters = _options(_MODEL_FLAGS)
scheme = _options(
    {"scheme": (str, f"{_SCHEME_NAMES}  [default: splitting]")}
    | _SCHEME_FLAGS
    | {"substeps": (WHOLE, "Steps per monitoring interval.  [default: 1]")}
)
simulation = _options(_RUN_FLAGS | _SCHEME_FLAGS)
simulation_of_greeks = _options(
    _RUN_FLAGS | {"tolerance": (float, "Largest error of any of them, by either method.")} | _SCHEME_FLAGS
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result's fields as JSON.")


def _given(flags: dict[str, Any], names: Any) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None}


def _check_names(kind: object, changes: Iterable[str], description: str) -> None:
    for name in changes:
        if name not in _names(kind):
            raise ValueError(f"--{name} does not apply to {description}")


def _announce_defaults(model: Model, product: Product, given: set[str]) -> None:
    """The paper's values are seldom meant beside a model file, least of all its levels at another spot."""
    defaults = {name: getattr(model, name) for name in _names(Model) if name != "dividend"}
    if model.spot != paper.MODEL.spot:
        defaults |= {name: getattr(product, name) for name in _LEVELS if name in _names(product)}
    if used := [f"--{name} {value:g}" for name, value in defaults.items() if name not in given]:
        complain(f"not in the model file or the flags, so taken from the paper: {' '.join(used)}", "warning")


def build_case(product: str, flags: dict[str, Any]) -> tuple[Model, list[Product]]:
    """A product for each strike."""
    stored = read_parameters(flags["model"], partial(complain, kind="warning")) if flags["model"] else {}
    parameters: dict[str, Any] = stored | _given(flags, _names(Model))
    model = replace(paper.MODEL, **parameters)
    kind, terms = PRODUCTS[product], _given(flags, _terms(PRODUCTS.values()))
    for name, value in terms.items():
        # A term that takes one number or several is given the number itself.
        if isinstance(value, tuple) and name in _LEVELS:
            if not value:
                raise ValueError(f"--{name} must hold at least one number, got none")
            terms[name] = value[0] if len(value) == 1 else value
    terms = kind.from_flags(terms)
    _check_names(kind, terms, f"the {product} product")
    variants = [terms]
    if isinstance(strikes := terms.get("strike"), tuple):
        variants = [
            terms | {"strike": each}
            for each in checks.positives("strike", strikes, limits.PRICE, len(strikes))
        ]
    products = [kind.from_example(**each) for each in variants]
    if flags["model"]:
        _announce_defaults(model, products[0], {*parameters, *terms})
    return model, products


def build_simulation(flags: dict[str, Any]) -> dict[str, Any]:
    """A scheme's setting with no --scheme is one of splitting's."""
    settings = _given(flags, _RUN_FLAGS)
    if (changes := _given(flags, _SCHEME_FLAGS)) or "scheme" in settings:
        with importing():
            from ousv.schemes.lookup import as_scheme
        chosen = as_scheme(name := settings.get("scheme", "splitting"))
        _check_names(chosen, changes, f"--scheme {name}")
        settings["scheme"] = replace(chosen, **changes)
    return settings

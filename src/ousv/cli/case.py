"""Commands on a model and a product: their flags, and the library objects that those describe."""

from collections.abc import Iterable
from dataclasses import Field, fields
from functools import cache, partial
from pathlib import Path
from typing import get_type_hints

import click

from ousv.cli.options import DATES, MODEL_FILE, NUMBERS, PARAMETERS, WHOLE, Kind, flag
from ousv.cli.output import complain, show
from ousv.core import checks, limits
from ousv.core.catalogue import ESTIMATORS, SAMPLERS, SCHEMES
from ousv.core.loading import importing
from ousv.core.model import Model
from ousv.market.model_file import paper_model_with, read_parameters
from ousv.products import PRODUCTS, Product, paper
from ousv.products.contract import Dates

# By a term's annotation. Any other holds one number or several.
_TERM_TYPES: dict[object, Kind] = {float: float, int: WHOLE, bool: bool, str: str, Dates: DATES}
_LEVELS = ("strike", "barrier", "lower", "upper")
SCHEME_NAMES = f"{', '.join(SCHEMES)}, or FILE.py:Class."
SCHEME_SETTINGS = [
    flag("by_length", bool, "If true, --substeps is for the longest interval, and shorter ones take fewer."),
    flag("terms", WHOLE, "Sine terms for kl; with --spacing, Fourier terms for hilbert."),
    flag("spacing", float, "Frequency spacing for hilbert."),
    flag("cumulants", WHOLE, "Cumulants that moments matches, 3 or 4."),
    flag("martingale", bool, "Martingale correction, true or false.  [default: true for trapezoid alone]"),
]


def simulation_flags(of_tolerance: str) -> list[click.Parameter]:
    steps = "Steps per monitoring interval.  [default: enough to make the bias negligible]"
    return [
        flag("scheme", str, f"{SCHEME_NAMES}  [default: the cheapest of splitting, area, kl]"),
        flag("paths", WHOLE, "[default: 100000]"),
        flag("tolerance", float, of_tolerance),
        flag("seed", WHOLE, "[default: drawn, and reported]"),
        flag("threads", WHOLE, "[default: all cores]"),
        flag("estimator", click.Choice(ESTIMATORS), "[default: best]"),
        flag("sampler", click.Choice(SAMPLERS), "[default: random]"),
        flag("substeps", WHOLE, steps),
        *SCHEME_SETTINGS,
    ]


def _with_default(name: str, kind: Kind, text: str, example: object) -> click.Option:
    default = getattr(example, name)
    shown = format(default, "g") if isinstance(default, float) else str(default).lower()
    return flag(name, kind, text if default == () else f"{text}  [default: {shown}]")


def _term_flag(name: str, owners: dict[type[Product], Field[object]]) -> click.Option:
    first, term = next(iter(owners.items()))
    choices = dict.fromkeys(word for each in owners.values() for word in each.metadata.get("choices", ()))
    kind = click.Choice(list(choices)) if choices else _TERM_TYPES.get(get_type_hints(first)[name], NUMBERS)
    whose = f"For {', '.join(owner.kind for owner in owners)}. " * (len(owners) < len(PRODUCTS))
    text = whose + term.metadata.get("help", "")
    return _with_default(name, NUMBERS if name == "strike" else kind, text, first.from_example())


@cache
def _term_flags(kinds: tuple[type[Product], ...]) -> dict[str, click.Option]:
    owners: dict[str, dict[type[Product], Field[object]]] = {}
    for kind in kinds:
        for term in fields(kind):
            owners.setdefault(term.name, {})[kind] = term
    return {name: _term_flag(name, owners[name]) for name in owners}


_MODEL_FLAGS = [_with_default(str(each.name), each.type, str(each.help), paper.MODEL) for each in PARAMETERS]


def _check_names(given: Iterable[str], allowed: Iterable[Field[object]], description: str) -> None:
    names = {field.name for field in allowed}
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"--{unknown[0]} does not apply to {description}")


def _announce_defaults(model: Model, product: Product, given: set[str]) -> None:
    """The paper's values are seldom meant beside a model file, least of all its levels at another spot."""
    defaults = {name: value for name, value in vars(model).items() if name != "dividend"}
    if model.spot != paper.MODEL.spot:
        defaults |= {name: getattr(product, name) for name in _LEVELS if name in vars(product)}
    if used := [f"--{name} {value:g}" for name, value in defaults.items() if name not in given]:
        complain(f"not in the model file or the flags, so taken from the paper: {' '.join(used)}", "warning")


def _case(
    kind: type[Product], path: Path | None, parameters: dict[str, object], terms: dict[str, object]
) -> tuple[Model, list[Product]]:
    """A product for each strike."""
    stored = read_parameters(path, partial(complain, kind="warning")) if path else {}
    model = paper_model_with(stored | parameters)
    for name, value in terms.items():
        # A term that takes one number or several is given the number itself.
        if isinstance(value, tuple) and name in _LEVELS:
            if not value:
                raise ValueError(f"--{name} must hold at least one number, got none")
            terms[name] = value[0] if len(value) == 1 else value
    terms = kind.from_flags(terms)
    _check_names(terms, fields(kind), f"the {kind.kind} product")
    variants = [terms]
    if isinstance(strikes := terms.get("strike"), tuple):
        strikes = checks.positives("strike", strikes, limits.PRICE, len(strikes))
        variants = [terms | {"strike": each} for each in strikes]
    products = [kind.from_example(**each) for each in variants]
    if path:
        _announce_defaults(model, products[0], {*stored, *parameters, *terms})
    return model, products


class CaseCommand(click.Command):
    """Its flags come from the dataclasses of the registered products.

    Its callback takes the model, the products and the other flags that were given, and returns the results.
    """

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        product = click.Argument(["product"], type=click.Choice(list(PRODUCTS)))
        terms = _term_flags(tuple(PRODUCTS.values())).values()
        return [product, MODEL_FILE, *_MODEL_FLAGS, *terms, *super().get_params(ctx)]

    def invoke(self, ctx: click.Context) -> None:
        flags = {name: value for name, value in ctx.params.items() if value is not None}

        def take(names: Iterable[str | None]) -> dict[str, object]:
            return {name: flags.pop(name) for name in names if name in flags}

        as_json = flags.pop("as_json")
        parameters = take(each.name for each in PARAMETERS)
        terms = take(_term_flags(tuple(PRODUCTS.values())))
        model, products = _case(PRODUCTS[flags.pop("product")], flags.pop("model", None), parameters, terms)
        settings = take(["substeps", *(each.name for each in SCHEME_SETTINGS)])
        if settings or "scheme" in flags:
            with importing():
                from ousv.schemes.lookup import as_scheme, scheme_class
            name = flags.get("scheme", "splitting")  # A setting with no --scheme is one of splitting's.
            _check_names(settings, fields(scheme_class(name)), f"--scheme {name}")
            flags["scheme"] = as_scheme({"name": name, **settings})
        ctx.params = {"model": model, "products": products, **flags}
        show(products, super().invoke(ctx), as_json)

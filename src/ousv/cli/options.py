"""The flags that commands share, and the library objects that they describe."""

from collections.abc import Callable
from dataclasses import fields, replace
from decimal import Decimal, InvalidOperation
from typing import Any

import click

from ousv import paper
from ousv.catalogue import ESTIMATORS, SAMPLERS, SCHEMES
from ousv.loading import load
from ousv.model import Model
from ousv.products import DIRECTIONS, KNOCKS, RIGHTS, StandardProduct

Decorator = Callable[[Any], Any]


class _Whole(click.ParamType):
    """An integer, which may be written 1e6 or 1_000_000."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            number = Decimal(value)
            if number.is_finite() and number.adjusted() < 100 and number == int(number):
                return int(number)
        except InvalidOperation:
            pass
        self.fail(f"{value!r} is not a whole number.", param, ctx)


WHOLE = _Whole()

_CASE_FLAGS: dict[str, tuple[Any, str]] = {
    "spot": (float, "Price today."),
    "sigma0": (float, "Volatility today."),
    "theta": (float, "Long-run volatility."),
    "kappa": (float, "Speed of mean reversion."),
    "xi": (float, "Volatility of volatility."),
    "rho": (float, "Correlation of price and volatility."),
    "rate": (float, "Interest rate, continuous."),
    "dividend": (float, "Dividend yield, continuous."),
    "maturity": (float, "In years."),
    "strike": (float, "Options only."),
    "right": (click.Choice(RIGHTS), "Options only."),
    "dates": (WHOLE, "Equally spaced monitoring dates; not for a European."),
    "barrier": (float, "Barrier level."),
    "direction": (click.Choice(DIRECTIONS), "Barrier only."),
    "knock": (click.Choice(KNOCKS), "Barrier only."),
    "lower": (float, "Corridor only; 0 for none."),
    "upper": (float, "Corridor only; inf for none."),
}
_SCHEME_FLAGS: dict[str, tuple[Any, str]] = {
    "substeps": (WHOLE, "Steps per monitoring interval.  [default: enough to make the bias negligible]"),
    "terms": (WHOLE, "Sine terms for kl; with --spacing, Fourier terms for hilbert."),
    "spacing": (float, "Frequency spacing for hilbert."),
    "cumulants": (WHOLE, "Cumulants that moments matches, 3 or 4."),
    "martingale": (
        bool,
        "Martingale correction, true or false.  [default: true for trapezoid, false for splitting]",
    ),
}
_RUN_FLAGS: dict[str, tuple[Any, str]] = {
    "scheme": (str, f"{', '.join(SCHEMES)}, or FILE.py:Class.  [default: splitting]"),
    "paths": (WHOLE, "[default: 100000]"),
    "tolerance": (float, "RMSE to reach; chooses scheme, steps, sampler and paths."),
    "seed": (WHOLE, "[default: drawn, and reported]"),
    "threads": (WHOLE, "[default: all cores]"),
    "estimator": (click.Choice(ESTIMATORS), "[default: best]"),
    "sampler": (click.Choice(SAMPLERS), "[default: random]"),
}


def _names(thing: Any) -> list[str]:
    return [field.name for field in fields(thing)]


def _with_default(name: str, text: str) -> str:
    owners = (paper.MODEL, *paper.PRODUCTS.values())
    default = next(getattr(owner, name) for owner in owners if name in _names(owner))
    return f"{text}  [default: {default if isinstance(default, str) else format(default, 'g')}]"


def _options(flags: dict[str, tuple[Any, str]]) -> Decorator:
    def decorate(command: Any) -> Any:
        for name, (kind, text) in reversed(flags.items()):
            command = click.option(f"--{name}", type=kind, help=text)(command)
        return command

    return decorate


def case(command: Any) -> Any:
    flags = {name: (kind, _with_default(name, text)) for name, (kind, text) in _CASE_FLAGS.items()}
    return click.argument("product", type=click.Choice(list(paper.PRODUCTS)))(_options(flags)(command))


parameters = _options({name: _CASE_FLAGS[name] for name in _names(Model)})
simulation = _options(_RUN_FLAGS | _SCHEME_FLAGS)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result's fields as JSON.")


def _given(flags: dict[str, Any], names: Any) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags[name] is not None}


def _apply(thing: Any, changes: dict[str, Any], description: str) -> Any:
    for name in changes:
        if name not in _names(thing):
            raise ValueError(f"--{name} does not apply to {description}")
    return replace(thing, **changes)


def build_case(product: str, flags: dict[str, Any]) -> tuple[Model, StandardProduct]:
    terms = _given(flags, (name for name in _CASE_FLAGS if name not in _names(Model)))
    model = replace(paper.MODEL, **_given(flags, _names(Model)))
    return model, _apply(paper.PRODUCTS[product], terms, f"the {product} product")


def build_simulation(flags: dict[str, Any]) -> dict[str, Any]:
    settings = _given(flags, _RUN_FLAGS)
    if (changes := _given(flags, _SCHEME_FLAGS)) or "scheme" in settings:
        name = settings.get("scheme", "splitting")
        scheme = load("ousv.schemes.lookup").as_scheme(name)
        settings["scheme"] = _apply(scheme, changes, f"--scheme {name}")
    return settings

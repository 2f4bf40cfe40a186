"""Results as text, rounded to what their errors support, or as JSON; complaints; and progress."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from decimal import ROUND_UP, Decimal
from typing import TYPE_CHECKING, NamedTuple

import click

if TYPE_CHECKING:
    from ousv import Estimate, Reference
    from ousv.products import Product
    from ousv.sensitivities.greeks import Greeks

DISAGREES, BAD_INPUT, INTERRUPTED = 1, 2, 130
# It has a size of its own, since tqdm draws nothing on a terminal that reports none.
_BAR = {"bar_format": "{desc}: {percentage:3.0f}% {bar} {remaining}", "delay": 0.3, "ncols": 60, "nrows": 9}
_LINES = {"bar_format": "{n:,} of {total:,} {desc}\n", "delay": 3, "mininterval": 3}


def one_line(text: str) -> str:
    """Text from a user's file must not act on the terminal."""
    line = " ".join(text.split())
    return line if line.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)


def complain(message: str, kind: str = "error") -> None:
    click.echo(f"ousv: {kind}: {one_line(message)}", err=True)


@contextmanager
def progress_display(unit: str, also_in_logs: bool = False) -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty() and not also_in_logs:  # Spares a script's short runs the import.
        yield lambda done, total: None
        return
    from tqdm import tqdm

    style = _BAR if sys.stderr.isatty() else _LINES
    with tqdm(desc=unit, total=1, miniters=0, leave=False, **style) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total  # A call may make several runs, so the bar can go back.
            bar.update(done - bar.n)

        yield show


def print_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2, allow_nan=False))


def rounded(value: float, error: float, error_digits: int = 2) -> tuple[str, str]:
    """The error to so many digits, rounded up, and the value to the same place."""
    if not 0 < error < math.inf:
        return f"{value:.15g}", f"{error:g}"
    bound = Decimal(f"{max(error, 1e-15 * abs(value)):.6g}")
    bound = bound.quantize(Decimal(1).scaleb(bound.adjusted() + 1 - error_digits), ROUND_UP)
    places = max(-int(bound.as_tuple().exponent), 0)
    # Far out of the money, a value would be mostly zeros.
    text = f"{value:.{places}f}" if places <= 20 else f"{Decimal(f'{value:.{places}f}').normalize():g}"
    return text, f"{bound:f}" if bound >= Decimal("1e-5") else f"{bound:e}"


class Shown(NamedTuple):
    """One result, in both forms."""

    record: dict[str, object]
    lines: list[str]
    method: str


def show(products: Sequence[Product], results: Sequence[Shown], as_json: bool) -> None:
    """Several results are told apart by their strikes."""
    if len(results) == 1:
        (only,) = results
        return print_json(only.record) if as_json else click.echo("\n".join([*only.lines, only.method]))
    pairs = [(vars(product)["strike"], result) for product, result in zip(products, results, strict=True)]
    if as_json:
        return print_json([{"strike": strike} | result.record for strike, result in pairs])
    rows = [(f"strike {strike:.15g}", line) for strike, result in pairs for line in result.lines]
    width = max(len(label) for label, _ in rows)
    click.echo("\n".join(f"{label.ljust(width)}  {line}" for label, line in rows))
    click.echo("\n".join(dict.fromkeys(line for result in results for line in result.method.split("\n"))))


def _finite(error: float) -> float | None:
    """JSON has no infinity."""
    return error if math.isfinite(error) else None


def _describe_run(scheme: Mapping[str, object], run: Mapping[str, object]) -> str:
    settings = ", ".join(
        f"{option} {setting}"
        for option, setting in scheme.items()
        if option != "name" and setting is not None and setting is not False
    )
    paths = f"{run['paths']:,} {run['sampler']} paths"
    return f"{scheme['name']} ({settings}), {run['estimator']} estimator, {paths}, seed {run['seed']}"


def of_estimate(estimate: Estimate, doubts: list[str]) -> Shown:
    scheme = asdict(estimate.scheme) | {"name": estimate.scheme.name}
    record = {name: setting for name, setting in scheme.items() if name != "name"} | asdict(estimate)
    record |= {
        "stderr": _finite(estimate.stderr),
        "bias": estimate.bias and _finite(estimate.bias),
        "scheme": scheme["name"],
        "warnings": doubts,
    }
    value, stderr = rounded(estimate.value, estimate.stderr)
    method = f"{_describe_run(scheme, record)}, {estimate.cpu_seconds:.2g} CPU s"
    return Shown(record, [f"{value} +- {stderr} (standard error)"], method)


def of_reference(result: Reference, digits: int | None = None) -> Shown:
    record = asdict(result)
    value, error = rounded(float(result.value), result.error, 1)
    if digits is not None:
        import mpmath

        # As text, since JSON readers would round a number to 17 digits.
        value = record["value"] = mpmath.nstr(result.value, digits, strip_zeros=False)
        error = f"{result.error:.0e}"
    return Shown(record, [f"{value} +- {error} (error bound)"], result.method)


def of_bias(result: Reference) -> Shown:
    run = f"{result.settings['estimator']} estimator, substeps {result.settings['substeps']}"
    return of_reference(result)._replace(method=f"{run}; {result.method}")


def of_greeks(greeks: Greeks, decay: Reference | None, is_simulated: bool, doubts: list[str]) -> Shown:
    def records(results: Mapping[str, Reference | None]) -> dict[str, object]:
        return {name: one and asdict(one) | {"error": _finite(one.error)} for name, one in results.items()}

    first = {"delta": greeks.delta, "gamma": greeks.gamma, "vega": greeks.vega, "decay": decay}
    named = {name: result for name, result in first.items() if result}
    # A bare "theta" or "rho" would read as the Greek of that name.
    named |= {f"d/d {name}": result for name, result in greeks.sensitivities.items()}
    digits, meaning = (2, "standard error") if is_simulated else (1, "error bound")
    width = max(map(len, named))
    lines = []
    for name, result in named.items():
        value, error = rounded(result.value, result.error, digits)
        lines.append(f"{name.ljust(width)}  {value} +- {error} ({meaning})")
    methods = list(dict.fromkeys(result.method for result in named.values()))
    if is_simulated:
        methods.append(_describe_run(greeks.delta.settings["scheme"], greeks.delta.settings))
    record = records(first) | {"sensitivities": records(greeks.sensitivities), "warnings": doubts}
    return Shown(record, lines, "\n".join(methods))

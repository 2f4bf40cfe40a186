"""Results as text, rounded to what their errors support, or as JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from decimal import ROUND_UP, Decimal
from typing import Any, NamedTuple

import click

DISAGREES, BAD_INPUT, INTERRUPTED = 1, 2, 130


def one_line(text: str) -> str:
    """Text from a user's file must not act on the terminal."""
    line = " ".join(text.split())
    return line if line.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)


def complain(message: str, kind: str = "error") -> None:
    click.echo(f"ousv: {kind}: {one_line(message)}", err=True)


def print_json(data: Any) -> None:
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

    record: dict[str, Any]
    lines: list[str]
    method: str


def show(products: Sequence[Any], results: Sequence[Shown], as_json: bool) -> None:
    """Several results are told apart by their strikes."""
    if len(results) == 1:
        (only,) = results
        return print_json(only.record) if as_json else click.echo("\n".join([*only.lines, only.method]))
    pairs = list(zip(products, results, strict=True))
    if as_json:
        return print_json([{"strike": product.strike} | result.record for product, result in pairs])
    rows = [(f"strike {product.strike:.15g}", line) for product, result in pairs for line in result.lines]
    width = max(len(label) for label, _ in rows)
    click.echo("\n".join(f"{label.ljust(width)}  {line}" for label, line in rows))
    click.echo("\n".join(dict.fromkeys(result.method for result in results)))


def of_estimate(estimate: Any, doubts: list[str]) -> Shown:
    scheme, options = estimate.scheme, asdict(estimate.scheme)
    options.pop("name", None)
    stderr = estimate.stderr if math.isfinite(estimate.stderr) else None
    extras = {"stderr": stderr, "scheme": scheme.name, "warnings": doubts}
    value, stderr_text = rounded(estimate.value, estimate.stderr)
    settings = ", ".join(
        f"{name} {setting}"
        for name, setting in options.items()
        if setting is not None and setting is not False
    )
    return Shown(
        options | asdict(estimate) | extras,
        [f"{value} +- {stderr_text} (standard error)"],
        f"{scheme.name} ({settings}), {estimate.estimator} estimator, {estimate.paths:,} {estimate.sampler} "
        f"paths, seed {estimate.seed}, {estimate.cpu_seconds:.2g} CPU s",
    )


def of_reference(result: Any, digits: int | None) -> Shown:
    value, error = rounded(float(result.value), result.error, 1)
    if digits is not None:
        import mpmath

        value, error = mpmath.nstr(result.value, digits, strip_zeros=False), f"{result.error:.0e}"
    # Text where digits were asked for, since JSON readers would round a number to 17.
    record = asdict(result) | {"value": result.value if digits is None else value}
    return Shown(record, [f"{value} +- {error} (error bound)"], result.method)

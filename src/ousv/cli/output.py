"""Results as text, rounded to what their errors support, or as JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from decimal import ROUND_UP, Decimal
from typing import Any

import click


def _one_line(text: str) -> str:
    """Text from a user's file must not act on the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))


def complain(message: str, kind: str = "error") -> None:
    click.echo(f"ousv: {kind}: {_one_line(message)}", err=True)


def _print_json(data: Any) -> None:
    click.echo(json.dumps(data, indent=2, allow_nan=False))


def _print_table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def rounded(value: float, error: float, error_digits: int = 2) -> tuple[str, str]:
    """The error to so many digits, rounded up, and the value to the same place."""
    if not 0 < error < math.inf:
        return f"{value:.15g}", f"{error:g}"
    bound = Decimal(f"{max(error, 1e-15 * abs(value), 1e-20):.6g}")
    bound = bound.quantize(Decimal(1).scaleb(bound.adjusted() + 1 - error_digits), ROUND_UP)
    places = max(-int(bound.as_tuple().exponent), 0)
    return f"{value:.{places}f}", f"{bound:f}" if bound >= Decimal("1e-5") else f"{bound:e}"


def show_estimate(estimate: Any, doubts: list[str], as_json: bool) -> None:
    for doubt in doubts:
        complain(doubt, "warning")
    scheme, options = estimate.scheme, asdict(estimate.scheme)
    options.pop("name", None)
    if as_json:
        stderr = estimate.stderr if math.isfinite(estimate.stderr) else None
        extras = {"stderr": stderr, "scheme": scheme.name, "warnings": doubts}
        return _print_json(options | asdict(estimate) | extras)
    value, stderr_text = rounded(estimate.value, estimate.stderr)
    settings = ", ".join(
        f"{name} {setting}"
        for name, setting in options.items()
        if setting is not None and setting is not False
    )
    click.echo(f"{value} +- {stderr_text} (standard error)")
    click.echo(
        f"{scheme.name} ({settings}), {estimate.estimator} estimator, {estimate.paths:,} {estimate.sampler} "
        f"paths, seed {estimate.seed}, {estimate.cpu_seconds:.2g} CPU s"
    )


def show_reference(result: Any, digits: int | None, as_json: bool) -> None:
    value, error = rounded(float(result.value), result.error, 1)
    if digits is not None:
        import mpmath

        value, error = mpmath.nstr(result.value, digits, strip_zeros=False), f"{result.error:.0e}"
    if as_json:
        # Text where digits were asked for, since JSON readers would round a number to 17.
        return _print_json(asdict(result) | {"value": result.value if digits is None else value})
    click.echo(f"{value} +- {error} (error bound)\n{result.method}")


def show_paper_audit(records: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        return _print_json(records)
    for record in records:
        second = record["second"]
        click.echo(record["product"])
        click.echo(f"  ours    {record['digits']} +- {record['error']:.0e}  {record['method']}")
        if second:
            verdict = "agrees" if record["methods_agree"] else "DISAGREES"
            value, error = rounded(second["value"], second["error"], 1)
            click.echo(f"  check   {value} +- {error}  {second['method']}: {verdict}")
        else:
            click.echo(f"  check   failed: {record['second_failure']}")
        holding = f"{record['digits_holding']} of its {record['printed_digits']} digits hold"
        click.echo(f"  paper   {record['printed']}  {holding}\n")
        rows = [
            (f"  {step['method']}", step["resolution"], f"{step['distance']:.1e}")
            for step in record["convergence"]
        ]
        _print_table(("  convergence", "resolution", "from ours"), rows)
        click.echo()


def _audit_line(record: dict[str, Any]) -> tuple[str, ...]:
    start = str(record["line"]), _one_line(record["label"])[:40]
    if record["problem"]:
        return *start, "", "", "", "", "NOT CHECKED"
    value, _ = rounded(record["value"], max(record["error"], record["allowed"] / 100), 1)
    difference = f"{record['claimed'] - record['value']:+.1e}"
    verdict = "agrees" if record["agrees"] else "DISAGREES"
    return *start, repr(record["claimed"]), value, difference, f"{record['allowed']:.2g}", verdict


def show_table_audit(records: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        _print_json(records)
    else:
        header = ("line", "label", "claimed", "ours", "difference", "allowed", "verdict")
        _print_table(header, [_audit_line(record) for record in records])
        agree, disagree, bad = (sum(row["agrees"] is kind for row in records) for kind in (True, False, None))
        unchecked = f", {bad} could not be checked" if bad else ""
        click.echo(f"\n{len(records)} rows: {agree} agree, {disagree} disagree{unchecked}")
    for record in records:
        if record["problem"]:
            complain(record["problem"])

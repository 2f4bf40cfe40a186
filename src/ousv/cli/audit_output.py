"""Audits on the terminal."""

from collections.abc import Sequence
from typing import Any

import click

from ousv.audit.findings import Audit, Finding
from ousv.cli.output import complain, one_line, print_json, rounded

_LABEL_WIDTH = 40


def print_table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
    click.echo("\n".join(lines))


def show_paper_audit(records: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        return print_json(records)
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
        print_table(("  convergence", "resolution", "from ours"), rows)
        click.echo()


def _line(finding: Finding) -> tuple[str, ...]:
    start = str(finding.line), one_line(finding.label)[:_LABEL_WIDTH], one_line(finding.typed)[:_LABEL_WIDTH]
    if finding.value is None or finding.error is None or finding.allowed is None:
        return *start, "", "", "", "", finding.verdict
    value, _ = rounded(finding.value, max(finding.error, finding.allowed / 100), 1)
    verdict = f"{finding.verdict} ({finding.confirmation})" if finding.confirmation else finding.verdict
    return *start, value, f"{finding.difference:+.1e}", f"{finding.allowed:.2g}", finding.points, verdict


def show_reading(columns: list[tuple[str, str]], notes: list[str], err: bool) -> None:
    headers = [one_line(header) for header, _ in columns]
    width = min(max(map(len, headers)), _LABEL_WIDTH)
    click.echo("Columns:", err=err)
    for header, (_, reading) in zip(headers, columns, strict=True):
        click.echo(f"  {header.ljust(width)}  {one_line(reading)}", err=err)
    for note in notes:
        click.echo(one_line(note), err=err)


def show_table_audit(audit: Audit, as_json: bool) -> None:
    show_reading(audit.columns, audit.notes, err=as_json)
    if as_json:
        print_json([vars(finding) for finding in audit.findings])
    else:
        click.echo()
        header = ("line", "label", "claimed", "ours", "difference", "allowed", "vol points", "verdict")
        print_table(header, [_line(finding) for finding in audit.findings])
        click.echo(f"\n{audit.summary()}")
    for warning in audit.warnings:
        complain(warning, "warning")
    for finding in audit.findings:
        for warning in finding.warnings:
            complain(f"line {finding.line}: {warning}", "warning")
        if finding.problem:
            complain(finding.problem)

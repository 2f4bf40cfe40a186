"""The `ousv audit` command."""

from __future__ import annotations

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ousv.cli.options import MODEL_FILE, PARAMETERS, PATH, flag, json_flag
from ousv.cli.output import BAD_INPUT, DISAGREES, complain, one_line, print_json, progress_display, rounded
from ousv.cli.table_flags import (
    LABEL_WIDTH,
    TABLE_FLAGS,
    check_destination,
    column_mapping,
    print_table,
    save,
    show_reading,
)
from ousv.core import checks
from ousv.core.curve import Rate
from ousv.market.model_file import checked_parameters, read_model_file

if TYPE_CHECKING:
    from ousv.audit.findings import Audit, Finding


def _audit_paper(as_json: bool) -> int:
    context = click.get_current_context()
    for option in context.command.params:
        if option.name != "as_json" and context.params[str(option.name)] not in (None, ()):
            raise ValueError(f"{option.opts[0]} needs a FILE to audit")

    from ousv.audit.paper_values import audit_paper

    if as_json:
        print_json(audit_paper())
        return 0
    for record in audit_paper():
        check = f"failed: {record['second_failure']}"
        if second := record["second"]:
            value, error = rounded(second["value"], second["error"], 1)
            verdict = "agrees" if record["methods_agree"] else "DISAGREES"
            check = f"{value} +- {error}  {second['method']}: {verdict}"
        holding = f"{record['digits_holding']} of its {record['printed_digits']} digits hold"
        ours = f"{record['digits']} +- {record['error']:.0e}  {record['method']}"
        click.echo(f"{record['product']}\n  ours    {ours}\n  check   {check}")
        click.echo(f"  paper   {record['printed']}  {holding}\n")
        rows = [("", s["method"], s["resolution"], f"{s['distance']:.1e}") for s in record["convergence"]]
        print_table([("", "convergence", "resolution", "from ours"), *rows])
        click.echo()
    return 0


def _line(finding: Finding) -> tuple[str, ...]:
    start = str(finding.line), one_line(finding.label)[:LABEL_WIDTH], one_line(finding.typed)[:LABEL_WIDTH]
    verdict = f"{finding.verdict} ({finding.confirmation})" if finding.confirmation else finding.verdict
    amounts = "", "", ""
    if finding.value is not None and finding.error is not None and finding.allowed is not None:
        value, _ = rounded(finding.value, max(finding.error, finding.allowed / 100), 1)
        amounts = value, f"{finding.difference:+.1e}", f"{finding.allowed:.2g}"
    return *start, *amounts, finding.points, verdict, one_line(finding.description)


def _show(result: Audit, as_json: bool) -> None:
    show_reading(result.columns, result.notes, err=as_json)
    if as_json:
        print_json([vars(finding) for finding in result.findings])
    else:
        click.echo()
        header = ("line", "label", "claimed", "ours", "difference", "allowed", "vol points", "verdict", "")
        print_table([header, *map(_line, result.findings)])
        click.echo(f"\n{result.summary()}")
    for warning in result.warnings:
        complain(warning, "warning")
    for finding in result.findings:
        for warning in finding.warnings:
            complain(f"line {finding.line}: {warning}", "warning")
        if finding.problem:
            complain(finding.problem)


_HIT = flag("hit", bool, "Whether barriers were hit before today, if no column says.")


@click.command(params=[MODEL_FILE, *PARAMETERS, _HIT, *TABLE_FLAGS])
@click.argument("file", required=False, type=PATH)
@click.option("--rtol", type=float, help="A relative tolerance, beside each row's own.")
@click.option("--output", type=PATH, help="Write a report: a .csv, .md or .html file.")
@json_flag
def audit(
    file: Path | None,
    model: Path | None,
    hit: bool | None,
    pairs: tuple[str, ...],
    ignore: tuple[str, ...],
    columns: Path | None,
    valuation_date: date | None,
    rtol: float | None,
    output: Path | None,
    as_json: bool,
    **flags: Rate | None,
) -> int:
    """Check a CSV or .xlsx table of prices, or else the paper's four values.

    FILE has a row for each price, with its maturity, its value or implied volatility, and the terms of its
    product, under the names of the flags of `ousv price` or a desk's usual ones. Model flags fill columns
    that it lacks. A column that is not known must be mapped or ignored. A row agrees if it is within its
    `tolerance` or, with none, within half a unit of its last digit.

    \b
    Examples:
      ousv audit
      ousv audit prices.csv --json
      ousv audit book.xlsx --model fit.json --map 'Mid=value' --ignore Status --output report.html
    """
    if file is None:
        return _audit_paper(as_json)

    from loky import cpu_count

    from ousv.audit.table import audit_table
    from ousv.cli.audit_report import FORMATS, report
    from ousv.reader.table import Supplied

    check_destination("--output", output, file, FORMATS)
    if output:  # An audit may be long, so this is found out first.
        target = output if os.path.exists(output) else output.parent
        if os.path.isdir(output) or not os.access(target, os.W_OK):
            raise ValueError(f"--output {output} cannot be written; does its folder exist?")
    given = checked_parameters({name: value for name, value in flags.items() if value is not None})
    supplied = {}
    if stored := model and read_model_file(model):
        supplied = {name: Supplied(v, f"--model {stored.name}") for name, v in stored.parameters.items()}
    for name, value in (given | {"hit": hit}).items():
        if value is not None:
            supplied[name] = Supplied(value, f"--{name}")
    with progress_display("rows", also_in_logs=True) as progress:
        result = audit_table(
            file,
            supplied=supplied,
            mapping=column_mapping(pairs, ignore, columns),
            valuation_date=valuation_date,
            rtol=checks.real("--rtol", rtol or 0, 0, 1),
            workers=cpu_count(),
            progress=progress,
        )
    if stored:
        result.notes.append(stored.origin)
        result.warnings.extend(stored.warnings)
    is_written = save("--output", output, lambda suffix: report(result, suffix).encode())
    _show(result, as_json)
    if not is_written or any(finding.problem for finding in result.findings):
        return BAD_INPUT
    return 0 if all(finding.agrees for finding in result.findings) else DISAGREES

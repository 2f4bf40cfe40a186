"""An audit's report as CSV, Markdown or one HTML page. In each, the user's text stays text."""

import csv
import html
import io
import math
import re
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

from ousv.audit.findings import Audit, Finding
from ousv.cli.output import one_line, rounded
from ousv.reader.lists import as_text

FORMATS = (".csv", ".md", ".html")
_WORST_ROWS = 20
_NUMERIC = ("Line", "Claimed", "Ours", "Bound", "Difference", "Relative", "Vol points", "Allowed")
_BOUND_NOTE = (
    "Differences are the claimed value less ours. Our bound is an estimate built to overstate the error, "
    "not a proof. A row that disagrees is priced again by a second method that shares no numerical code with "
    "the first. It is confirmed if the methods agree and the claim is outside its allowance by both."
)
# A spreadsheet runs a cell that starts so. Where it expects semicolons, a cell starts after each one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
_PLAIN_NUMBER = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)?%?", re.IGNORECASE)
_MARKDOWN_ACTIVE = re.compile(r"[\\`*\[\]|~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE)

Section = tuple[str, list[str], list[dict[str, str]]]
"""A title, sentences, and the rows of a table."""


def _provenance(audit: Audit) -> dict[str, str]:
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return {"File": audit.file, "SHA-256": audit.sha256, "Version": f"ousv {version('ousv')}", "Date": now}


def _result(finding: Finding, methods: dict[str, str]) -> dict[str, str]:
    amounts = [""] * 6
    confirmation = finding.confirmation
    if finding.value is not None and finding.error is not None:
        relative = "" if finding.relative_difference is None else f"{100 * finding.relative_difference:+.3g}%"
        ours = rounded(finding.value, finding.error, 1)
        amounts = [*ours, f"{finding.difference:+.4g}", relative, finding.points, f"{finding.allowed:.3g}"]
    if finding.second_value is not None and finding.second_error is not None:
        second = " ± ".join(rounded(finding.second_value, finding.second_error, 1))
        confirmation = f"{confirmation} ({second})"
    remarks = finding.description, finding.problem, confirmation, *finding.warnings
    return {
        "Line": str(finding.line),
        "Label": finding.label,
        "Verdict": finding.verdict,
        **dict(zip(_NUMERIC[1:], [finding.typed, *amounts], strict=True)),
        "Method": ", ".join(methods[name] for name in (finding.method, finding.second_method) if name),
        "Remarks": "; ".join(filter(None, remarks)),
    }


def _inputs(findings: list[Finding]) -> Section:
    """What all rows share is said once, which keeps the table narrow enough to print."""

    def cell(finding: Finding, name: str) -> str:
        if (value := finding.inputs.get(name)) is None and (finding.problem or name not in finding.inputs):
            return ""
        text = f"{value:.12g}" if isinstance(value, float) else as_text(value)
        return f"{text} (default)" if name in finding.assumed else text

    names = dict.fromkeys(name for finding in findings for name in finding.inputs)
    columns = {name: [cell(finding, name) for finding in findings] for name in names}
    columns["quantity"] = [f"{finding.quantity:.12g}" for finding in findings]
    shared = [f"{name} = {columns.pop(name)[0]}" for name in list(columns) if len(set(columns[name])) == 1]
    sentences = ["Times are in years. Rates are continuously compounded."]
    rows = [
        {"Line": str(finding.line), "Label": finding.label, **dict(zip(columns, cells, strict=True))}
        for finding, cells in zip(findings, zip(*columns.values(), strict=True), strict=False)
    ]
    return "Inputs as read", sentences + [f"In every row: {', '.join(shared)}."] * bool(shared), rows


def _sections(audit: Audit) -> list[Section]:
    findings = audit.findings
    worst = audit.worst_first()[:_WORST_ROWS]
    names = dict.fromkeys(name for row in findings for name in (row.method, row.second_method) if name)
    methods = {name: str(number) for number, name in enumerate(names, 1)}
    summary = [f"{audit.summary()}.", *(f"Warning: {warning}." for warning in audit.warnings)]
    extent = "All rows, worst first:" if len(worst) == len(findings) else f"The worst {len(worst)} rows:"
    readings = [{"Column": name, "Read as": how} for name, how in audit.columns]
    return [
        ("", [f"{name}: {text}" for name, text in _provenance(audit).items()], []),
        ("Summary", [*summary, extent], [_result(finding, methods) for finding in worst]),
        ("How the file was read", audit.notes, readings),
        ("Methods", [*(f"Method {number}: {name}." for name, number in methods.items()), _BOUND_NOTE], []),
        ("Results", [], [_result(finding, methods) for finding in findings]),
        _inputs(findings),
    ]


def _as_page(audit: Audit, suffix: str) -> str:
    from jinja2 import Environment, PackageLoader

    @cache
    def as_plain_text(text: str) -> str:
        line = one_line(text)
        return html.escape(_MARKDOWN_ACTIVE.sub(r"\\\g<0>", line), quote=False) if suffix == ".md" else line

    pages = Environment(
        loader=PackageLoader("ousv.cli"),
        autoescape=suffix == ".html",
        finalize=as_plain_text,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    page = pages.get_template(f"audit{suffix}")
    return page.render(file=audit.file, sections=_sections(audit), numeric=_NUMERIC)


def _spreadsheet_cell(value: object) -> object:
    text = "; ".join(value) if isinstance(value, list) else value
    is_safe = not isinstance(text, str) or _PLAIN_NUMBER.fullmatch(text)
    return text if is_safe else _FORMULA_START.sub(r"\1'", one_line(str(text)))


def _as_csv(audit: Audit) -> str:
    """One plain table, worst rows first. The last columns of the first row describe the whole file."""
    names = dict.fromkeys(name for finding in audit.findings for name in finding.inputs)
    stamp = {name.lower().replace("-", ""): text for name, text in _provenance(audit).items()}
    rows = []
    for finding in audit.worst_first():
        row = {"line": finding.line, "label": finding.label, "verdict": finding.verdict} | vars(finding)
        row["claimed"] = row.pop("typed")
        del row["inputs"], row["agrees"]
        inputs = {
            name: as_text(value, math.inf) for name, value in finding.inputs.items() if value is not None
        }
        rows.append(row | names | inputs | stamp)
    rows[0] |= {
        "summary": audit.summary(),
        "columns": [f"{header}: {reading}" for header, reading in audit.columns],
        "notes": " ".join([*audit.notes, *(f"Warning: {warning}." for warning in audit.warnings)]),
    }
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows({name: _spreadsheet_cell(value) for name, value in row.items()} for row in rows)
    return "\ufeff" + text.getvalue()  # Without the mark, Excel misreads every letter beyond ASCII.


def report(audit: Audit, suffix: str) -> str:
    return _as_csv(audit) if suffix == ".csv" else _as_page(audit, suffix)

"""Writes an audit's report as CSV, Markdown or one HTML page. In each, the user's text stays text."""

import csv
import html
import io
import os
import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from ousv.audit.findings import Audit, as_text
from ousv.cli.audit_report import NUMERIC_COLUMNS, TITLE, Grid, input_names, provenance, sections
from ousv.cli.output import one_line

# A spreadsheet runs a cell that starts so. Where it expects semicolons, a cell starts after each one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
_PLAIN_NUMBER = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)?%?", re.IGNORECASE)
_MARKDOWN_ACTIVE = re.compile(r"[\\`*\[\]|~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE)
_NOTHING_BUT_STYLE = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 84rem;
       margin: 2rem auto; padding: 0 1.5rem; }
h1 { margin-bottom: .4rem; }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; }
p { margin: .2rem 0; max-width: 60rem; overflow-wrap: anywhere; }
h2#summary + p { font-size: 1.1rem; font-weight: 600; }
div { overflow-x: auto; margin-top: .7rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #dde1e6; }
th { border-bottom: 2px solid #1c2430; }
td { max-width: 26rem; overflow-wrap: break-word; }
.number { text-align: right; white-space: nowrap; }
tr.disagrees { background: #fdeaea; }
tr.doubtful { background: #fff5d9; }
@media print {
  @page { size: landscape; }
  body { font-size: 9px; margin: 0; max-width: none; }
  div { overflow: visible; }
  tr { break-inside: avoid; print-color-adjust: exact; }
}
"""


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = "; ".join(value)
    if not isinstance(value, str) or _PLAIN_NUMBER.fullmatch(value):
        return value
    return _FORMULA_START.sub(r"\1'", one_line(value))


def as_csv(audit: Audit) -> str:
    """One plain table, worst rows first. The last columns of the first row describe the whole file."""
    names = input_names(audit.findings)
    stamp = {name.lower().replace("-", ""): text for name, text in provenance(audit).items()}
    whole = {
        "summary": audit.summary(),
        "columns": [f"{header}: {reading}" for header, reading in audit.columns],
        "notes": " ".join([*audit.notes, *(f"Warning: {warning}." for warning in audit.warnings)]),
    }
    rows = []
    for finding in audit.worst_first():
        row = {"line": finding.line, "label": finding.label, "verdict": finding.verdict} | vars(finding)
        row["claimed"] = row.pop("typed")
        del row["inputs"], row["agrees"]
        inputs = {name: as_text(value) for name, value in finding.inputs.items() if value is not None}
        rows.append(row | {name: inputs.get(name) for name in names} | stamp)
    rows[0] |= whole
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows({name: _spreadsheet_cell(value) for name, value in row.items()} for row in rows)
    return "\ufeff" + text.getvalue()  # Without the mark, Excel misreads every letter beyond ASCII.


@lru_cache(maxsize=4096)
def _markdown_text(text: str) -> str:
    return html.escape(_MARKDOWN_ACTIVE.sub(r"\\\g<0>", one_line(text)), quote=False)


def as_markdown(audit: Audit) -> str:
    lines = [f"# {TITLE}"]
    for title, sentences, grid in sections(audit):
        lines += ["", f"## {title}"] if title else []
        lines += ["", *(f"- {_markdown_text(sentence)}" for sentence in sentences)] if sentences else []
        if grid:
            rule = tuple("--:" if name in NUMERIC_COLUMNS else ":--" for name in grid.header)
            lines += [
                "",
                *(f"| {' | '.join(map(_markdown_text, row))} |" for row in (grid.header, rule, *grid.rows)),
            ]
    return "\n".join(lines) + "\n"


@lru_cache(maxsize=4096)
def _html_text(text: str) -> str:
    return html.escape(one_line(text))


def _html_table(grid: Grid) -> list[str]:
    classes = [' class="number"' if name in NUMERIC_COLUMNS else "" for name in grid.header]

    def line(tag: str, row: tuple[str, ...]) -> str:
        verdict = row[grid.header.index("Verdict")] if tag == "td" and "Verdict" in grid.header else "agrees"
        shade = {"agrees": "", "DISAGREES": ' class="disagrees"'}.get(verdict, ' class="doubtful"')
        cells = (f"<{tag}{kind}>{_html_text(cell)}</{tag}>" for kind, cell in zip(classes, row, strict=True))
        return f"<tr{shade}>{''.join(cells)}</tr>"

    body = [line("td", row) for row in grid.rows]
    return [f"<div><table><thead>{line('th', grid.header)}</thead><tbody>", *body, "</tbody></table></div>"]


def as_html(audit: Audit) -> str:
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_NOTHING_BUT_STYLE}">',
        f"<title>{TITLE}: {_html_text(audit.file)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{TITLE}</h1>",
    ]
    for title, sentences, grid in sections(audit):
        lines += [f'<h2 id="{title.lower().replace(" ", "-")}">{title}</h2>'] if title else []
        lines += [f"<p>{_html_text(sentence)}</p>" for sentence in sentences]
        lines += _html_table(grid) if grid else []
    return "\n".join([*lines, "</body></html>\n"])


_FORMATS: dict[str, Callable[[Audit], str]] = {".csv": as_csv, ".md": as_markdown, ".html": as_html}


def check_destination(path: Path, audited: Path) -> None:
    """Before the audit, which may be long."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"--output must end in one of {', '.join(_FORMATS)}, got {str(path)!r}")
    if os.path.exists(path) and os.path.exists(audited) and path.samefile(audited):
        raise ValueError(f"--output {path} would overwrite the file that is audited")
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise ValueError(f"--output {path} cannot be written; does its folder exist?")


def write_report(audit: Audit, path: Path) -> None:
    try:
        path.write_bytes(_FORMATS[path.suffix.lower()](audit).encode())
    except OSError as error:
        raise ValueError(f"--output {path} cannot be written: {error.strerror}") from None

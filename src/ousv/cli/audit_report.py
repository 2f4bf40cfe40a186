"""What an audit's report says, as plain text in headings, lists and tables. `audit_formats` marks it up."""

from datetime import UTC, datetime
from importlib.metadata import version
from typing import NamedTuple

from ousv.audit.findings import ENTRIES_SHOWN, Audit, Finding, as_text
from ousv.cli.output import rounded

TITLE = "Price audit"
_WORST_ROWS = 20
_BOUND_NOTE = (
    "Differences are the claimed value less ours. Our bound is an estimate built to overstate the error, "
    "not a proof. A row that disagrees is priced again by a second method that shares no numerical code with "
    "the first. It is confirmed if the methods agree and the claim is outside its allowance by both."
)


class Grid(NamedTuple):
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


class Section(NamedTuple):
    title: str
    sentences: list[str]
    grid: Grid | None = None


NUMERIC_COLUMNS = ("Line", "Claimed", "Ours", "Bound", "Difference", "Relative", "Vol points", "Allowed")
_RESULT_COLUMNS = ("Line", "Label", "Verdict", *NUMERIC_COLUMNS[1:])


def provenance(audit: Audit) -> dict[str, str]:
    return {
        "File": audit.file,
        "SHA-256": audit.sha256,
        "Version": f"ousv {version('ousv')}",
        "Date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    }


def remarks(finding: Finding) -> str:
    confirmation = finding.confirmation
    if finding.second_value is not None and finding.second_error is not None:
        value, error = rounded(finding.second_value, finding.second_error, 1)
        confirmation = f"{confirmation} ({value} ± {error})"
    return "; ".join(filter(None, (finding.problem, confirmation, *finding.warnings)))


def _result(finding: Finding) -> tuple[str, ...]:
    start = str(finding.line), finding.label, finding.verdict, finding.typed
    if finding.value is None or finding.error is None:
        return *start, "", "", "", "", "", ""
    relative = "" if finding.relative_difference is None else f"{100 * finding.relative_difference:+.3g}%"
    # One digit of the bound, and no more of the value than it supports.
    ours, bound = rounded(finding.value, finding.error, 1)
    return (
        *start,
        ours,
        bound,
        f"{finding.difference:+.4g}",
        relative,
        finding.points,
        f"{finding.allowed:.3g}",
    )


def _input(finding: Finding, name: str) -> str:
    value = finding.inputs.get(name)
    if value is None:
        return "none" if name == "upper" and name in finding.inputs and not finding.problem else ""
    text = f"{value:.12g}" if isinstance(value, float) else as_text(value, ENTRIES_SHOWN)
    return f"{text} (default)" if name in finding.assumed else text


def input_names(findings: list[Finding]) -> list[str]:
    return list(dict.fromkeys(name for finding in findings for name in finding.inputs))


def _inputs(findings: list[Finding]) -> Section:
    """What all rows share is said once, which keeps the table narrow enough to print."""
    columns = {name: [_input(finding, name) for finding in findings] for name in input_names(findings)}
    shared = {name: cells[0] for name, cells in columns.items() if len(set(cells)) == 1}
    own = {name: cells for name, cells in columns.items() if name not in shared}
    sentences = ["Times are in years. Rates are continuously compounded."]
    if shared:
        sentences.append(f"In every row: {', '.join(f'{name} = {cell}' for name, cell in shared.items())}.")
    lines, labels = [str(finding.line) for finding in findings], [finding.label for finding in findings]
    grid = Grid(("Line", "Label", *own), list(zip(lines, labels, *own.values(), strict=True)))
    return Section("Inputs as read", sentences, grid if own else None)


def _worst(audit: Audit) -> Section:
    ranked = audit.worst_first()
    shown = ranked[:_WORST_ROWS]
    sentences = [f"{audit.summary()}.", *(f"Warning: {warning}." for warning in audit.warnings)]
    sentences.append("All rows, worst first:" if shown == ranked else f"The worst {len(shown)} rows:")
    rows = [(*_result(finding), remarks(finding)) for finding in shown]
    return Section("Summary", sentences, Grid((*_RESULT_COLUMNS, "Remarks"), rows))


def sections(audit: Audit) -> list[Section]:
    findings = audit.findings
    methods = dict.fromkeys(name for row in findings for name in (row.method, row.second_method) if name)
    numbers = {name: str(number) for number, name in enumerate(methods, 1)}

    def used(finding: Finding) -> str:
        return ", ".join(numbers[name] for name in (finding.method, finding.second_method) if name)

    results = [(*_result(finding), used(finding), remarks(finding)) for finding in findings]
    return [
        Section("", [f"{name}: {text}" for name, text in provenance(audit).items()]),
        _worst(audit),
        Section("How the file was read", audit.notes, Grid(("Column", "Read as"), list(audit.columns))),
        Section("Methods", [*(f"Method {number}: {name}." for name, number in numbers.items()), _BOUND_NOTE]),
        Section("Results", [], Grid((*_RESULT_COLUMNS, "Method", "Remarks"), results)),
        _inputs(findings),
    ]

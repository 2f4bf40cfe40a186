"""Checks a table of prices against the deterministic pricers."""

import math
import os
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from ousv.audit import assumptions
from ousv.audit.contradictions import refuse_contradicted
from ousv.audit.findings import Audit, Finding, as_json
from ousv.audit.parallel import run_jobs
from ousv.audit.reader.headers import Headers
from ousv.audit.reader.table import Table, read_table
from ousv.audit.trades import Supplied, Trade, read_trade
from ousv.audit.verdicts import Claim, Verdict, batches, exact_value, judge, price_level
from ousv.audit.volatilities import add_volatility_points, judge_volatilities

# An allowance is loose if it exceeds both this part of our value and that part of the price level.
_LOOSE_FOR_VALUE, _LOOSE_FOR_LEVEL = 0.1, 1e-3


class BadFile(ValueError):
    """All that is wrong with a file as a whole."""

    def __init__(self, path: Path, problems: list[str]) -> None:
        self.problems = [f"{path}: {problem}" for problem in problems]
        super().__init__("\n".join(self.problems))


def read_trades(
    path: Path, headers: Headers, supplied: Mapping[str, Supplied], valuation_date: date | None
) -> tuple[Table, list[Trade]]:
    try:
        table = read_table(path, assumptions.REQUIRED_COLUMNS, headers, valuation_date)
    except ValueError as error:
        raise BadFile(path, [str(error)]) from None
    trades = [read_trade(table, row, supplied) for row in table.rows]
    problems = table.problems + assumptions.missing_fields(table, supplied, not headers.of_quotes)
    if problems := problems + assumptions.guesses(table, trades, supplied):
        raise BadFile(path, problems)
    table.warnings += refuse_contradicted(table, trades)
    return table, trades


def _absolute_tolerance(trade: Trade, rtol: float | None) -> Decimal:
    if trade.tolerance is not None:
        return trade.tolerance
    return trade.last_digit if rtol is None else Decimal(0)


def _rule(rtol: float | None, in_volatility: bool) -> str:
    if rtol is None:
        allowed = "its tolerance or, with none, half a unit of its last digit"
    else:
        allowed = f"{rtol:g} times our value, or its own tolerance if that is larger"
    values = "Black volatilities; 0.01 is one point" if in_volatility else "for one unit"
    return f"A row may differ from our value by {allowed}, plus our error bound. Values are {values}."


def _as_read(trade: Trade, rtol: float | None) -> Finding:
    inputs = {name: as_json(value) for name, value in trade.inputs.items()}
    assumed = [name for name in trade.assumed if name in inputs]
    finding = Finding(trade.line, trade.label, problem=trade.problem, typed=trade.typed, inputs=inputs)
    finding.assumed, finding.warnings = assumed, trade.warnings
    if trade.claimed is not None:
        finding.claimed, finding.allowed = float(trade.claimed), float(_absolute_tolerance(trade, rtol))
    return finding


def _record(finding: Finding, claim: Claim, verdict: Verdict, level: float) -> None:
    exact = exact_value(verdict.ours)
    finding.value = value = float(exact)
    finding.error = verdict.ours.error + float(abs(exact - Decimal(value)))
    finding.method, finding.agrees = verdict.ours.method, verdict.agrees
    finding.allowed = allowed = float(claim.allowed(value))
    finding.difference = difference = float(claim.value - exact)
    if value and math.isfinite(difference / value):
        finding.relative_difference = difference / value
    finding.confirmed, finding.confirmation = verdict.confirmed, verdict.confirmation
    if second := verdict.second:
        finding.second_value, finding.second_error = second.value, second.error
        finding.second_method = second.method
    if verdict.agrees and allowed > max(_LOOSE_FOR_VALUE * value, _LOOSE_FOR_LEVEL * level):
        finding.warnings.append(f"a tolerance of {allowed:g} is so loose that agreeing says little")
    if verdict.agrees and abs(difference) > allowed and verdict.ours.error > allowed:
        finding.warnings.append(f"it agrees only to our own error bound, {verdict.ours.error:.1e}")


def audit_table(
    path: Path,
    *,
    supplied: Mapping[str, Supplied] | None = None,
    mapping: Mapping[str, str] | None = None,
    valuation_date: date | None = None,
    rtol: float | None = None,
    workers: int = 1,
    progress: Callable[[int, int], object] | None = None,
) -> Audit:
    """Raises `BadFile` for faults of the whole file. A row that could not be checked has a `problem`."""
    supplied = supplied or {}
    table, trades = read_trades(path, Headers(mapping or {}), supplied, valuation_date)
    findings = [_as_read(trade, rtol) for trade in trades]
    claims = [
        (trade.case[0], Claim(row, trade.case[1], trade.claimed, _absolute_tolerance(trade, rtol), rtol or 0))
        for row, trade in enumerate(trades)
        if trade.case and trade.claimed is not None
    ]
    done = len(trades) - len(claims)
    in_volatility = table.quote_field == "volatility"
    for batch, verdicts in run_jobs(judge_volatilities if in_volatility else judge, batches(claims), workers):
        for claim, verdict in zip(batch.claims, verdicts, strict=True):
            finding = findings[claim.row]
            if isinstance(verdict, str):
                finding.problem = f"line {finding.line}: {verdict}"
            else:
                _record(
                    finding, claim, verdict, 1 if in_volatility else price_level(batch.model, claim.product)
                )
        done += len(batch.claims)
        if progress:
            progress(done, len(trades))
    add_volatility_points(trades, findings, in_volatility)
    return Audit(
        file=path.name,
        sha256=table.sha256,
        columns=[(column.header, column.reading()) for column in table.columns],
        notes=[*table.notes, *assumptions.assumptions(trades, supplied), _rule(rtol, in_volatility)],
        warnings=table.warnings + assumptions.overridden(table, supplied),
        findings=findings,
    )


def audit_file(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The rows of a file that needs no options, as plain records."""
    return [vars(finding) for finding in audit_table(Path(path)).findings]

"""Checks a table of prices against the deterministic pricers."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, fields
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from ousv.audit.findings import Audit, Finding
from ousv.audit.parallel import run_jobs
from ousv.audit.quantities import hint
from ousv.audit.trades import Trade, TradeReader
from ousv.audit.verdicts import Claim, Verdict, batches, exact_value, judge
from ousv.audit.volatilities import add_volatility_points, judge_volatilities
from ousv.core.model import Model
from ousv.reader.headers import Headers
from ousv.reader.lists import as_json, as_text
from ousv.reader.table import BadFile, Supplied, Table, counted

_NEEDED = [term.name for term in fields(Model) if term.default is MISSING]
# An allowance is loose if it exceeds both this part of our value and that part of the product's scale.
_LOOSE_FOR_VALUE, _LOOSE_FOR_SCALE = 0.1, 1e-3


def _read_trades(table: Table) -> list[Trade]:
    """Adds to the table's problems."""
    reader = TradeReader(table)
    table.require(_NEEDED, "--{0} and the like, --model FILE, or --map THEIRS={0}")
    table.require(["maturity"], "--map THEIRS=maturity")
    table.require([reader.quoted], "--map THEIRS=value or THEIRS=volatility")
    trades = list(map(reader.read, table.records))
    if reader.quoted == "volatility" and any(trade.quantity != 1 for trade in trades):
        table.problems.append("a quantity applies to values, and the file gives volatilities")
    unknown = table.holding(None)
    why = "not known as a field or as harmless"
    if {trade.rests_on_text for trade in trades if trade.description} == {True}:
        unknown += reader.texts
        why += " (free text is harmless only beside columns for the product and the right)"
    table.refuse(unknown, why)
    return trades


def _assumptions(trades: list[Trade], supplied: Mapping[str, Supplied]) -> list[str]:
    """A sentence for each input that did not come from the file."""
    filled = Counter(name for trade in trades for name in trade.filled)
    assumed = Counter((name, trade.inputs.get(name)) for trade in trades for name in trade.assumed)
    notes = [f"{name} = {supplied[name]}, in {counted(count, 'row')}." for name, count in filled.items()]
    for (name, value), count in assumed.items():
        how = "from the level" if name == "direction" else "by default"
        notes.append(f"{name} = {as_text(as_json(value))} assumed {how}, in {counted(count, 'row')}.")
    return notes


def _rule(rtol: float, in_volatility: bool, has_quantities: bool) -> str:
    allowed = "its tolerance or, with none, half a unit of its last digit"
    allowed += f"; or by {rtol:g} times our value, if that is more" * bool(rtol)
    values = "for its quantity" if has_quantities else "for one unit"
    values = "Black volatilities; 0.01 is one point" if in_volatility else values
    return f"Beyond our error bound, a row may differ from our value by {allowed}. Values are {values}."


def _allowance(trade: Trade) -> Decimal:
    return trade.last_digit if trade.tolerance is None else trade.tolerance


def _claims(trades: list[Trade], rtol: float) -> Iterator[tuple[Model, Claim]]:
    """For one unit."""
    for row, trade in enumerate(trades):
        if trade.case and trade.claimed is not None:
            model, product = trade.case
            units = trade.quantity
            value = trade.claimed if units == 1 else trade.claimed / units  # Division would cut long claims.
            yield model, Claim(row, product, value, _allowance(trade) / abs(units), rtol)


def _as_read(trade: Trade, quoted: str) -> Finding:
    finding = Finding(trade.row.line, trade.label, problem=trade.problem, typed=trade.row.text(quoted))
    finding.inputs = {name: as_json(value) for name, value in trade.inputs.items()}
    finding.assumed, finding.warnings = trade.assumed, trade.warnings
    finding.description = trade.description
    finding.quantity = float(trade.quantity)
    if trade.claimed is not None:
        finding.claimed, finding.allowed = float(trade.claimed), float(_allowance(trade))
    return finding


def _record(finding: Finding, trade: Trade, claim: Claim, verdict: Verdict, scale: float) -> None:
    """The claim and the verdict are for one unit, and the finding for the row's quantity."""
    exact = exact_value(verdict.ours)
    units = finding.quantity
    unit_value, unit_allowed = float(exact), float(claim.allowed(float(exact)))
    finding.value = value = units * unit_value
    finding.allowed = allowed = abs(units) * unit_allowed
    finding.error = abs(units) * (verdict.ours.error + float(abs(exact - Decimal(unit_value))))
    finding.method = verdict.ours.method
    finding.agrees = verdict.agrees
    finding.difference = difference = units * float(claim.value - exact)
    if value and math.isfinite(difference / value):
        finding.relative_difference = difference / value
    finding.confirmed, finding.confirmation = verdict.confirmed, verdict.confirmation
    if second := verdict.second:
        finding.second_value, finding.second_error = units * second.value, abs(units) * second.error
        finding.second_method = second.method
    if not verdict.agrees:
        finding.warnings += filter(None, [hint(trade.row, value + difference, value, allowed)])
    elif unit_allowed > max(_LOOSE_FOR_VALUE * unit_value, _LOOSE_FOR_SCALE * scale):
        finding.warnings.append(f"a tolerance of {allowed:g} is so loose that agreeing says little")
    elif abs(difference) > allowed and verdict.ours.error > unit_allowed:
        finding.warnings.append(f"it agrees only to our own error bound, {finding.error:.1e}")


def audit_table(
    path: Path,
    *,
    supplied: Mapping[str, Supplied] | None = None,
    mapping: Mapping[str, str] | None = None,
    valuation_date: date | None = None,
    rtol: float = 0.0,
    workers: int = 1,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Audit:
    """Raises `BadFile` for faults of the whole file. A row that could not be checked has a `problem`."""
    headers = Headers(mapping or {})
    with BadFile.of(path):
        table = Table(path, headers, supplied or {}, valuation_date)
    trades = _read_trades(table)
    if table.problems:
        raise BadFile(path, table.problems)
    in_volatility = "volatility" in table.fields
    findings = [_as_read(trade, "volatility" if in_volatility else "value") for trade in trades]
    jobs = batches(_claims(trades, rtol))
    done = sum(not trade.case for trade in trades)
    judged = run_jobs(judge_volatilities if in_volatility else judge, jobs, workers)
    for verdicts, batch in zip(judged, jobs, strict=True):
        for claim, verdict in zip(batch.claims, verdicts, strict=True):
            finding = findings[claim.row]
            scale = 1 if in_volatility else claim.product.scale(batch.model)
            if isinstance(verdict, str):
                finding.problem = f"line {finding.line}: {verdict}"
            else:
                _record(finding, trades[claim.row], claim, verdict, scale)
        progress(done := done + len(batch.claims), len(trades))
    add_volatility_points(trades, findings, in_volatility)
    rule = _rule(rtol, in_volatility, any(trade.quantity != 1 for trade in trades))
    notes = [*table.notes, *_assumptions(trades, table.supplied), rule]
    return Audit(path.name, table.sha256, table.readings(), notes, table.warnings, findings)


def audit_file(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The rows of a file that needs no options, as plain records."""
    return [vars(finding) for finding in audit_table(Path(path)).findings]

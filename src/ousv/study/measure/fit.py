"""The model fitted to a file of quotes."""

from dataclasses import replace
from pathlib import Path

import ousv
from ousv.market.fit import Fit
from ousv.market.quotes import read_quotes
from ousv.reader.table import BadFile
from ousv.study.files import Record, WorkflowProblem

# Far finer than quotes fix a parameter.
DIGITS = 4
HINT = "A study takes no flags for its quotes. If they need any, name the output of `ousv calibrate` instead."


def calibrated(quotes: Path) -> Fit:
    """The library's fit, with the reader's warnings and the quotes that it left out."""
    try:
        read = read_quotes(quotes)
        found = ousv.calibrate(**read.arguments)
    except BadFile as refusal:
        raise WorkflowProblem(f"{refusal}\n{HINT}") from None
    except ValueError as refusal:
        raise WorkflowProblem(f"{quotes}: {refusal}") from None
    if not found.converged:
        raise WorkflowProblem(f"{quotes}: {found.warnings[0]}")
    left_out = [note for note in read.table.notes if note.startswith("Left out")]
    return replace(found, warnings=(*read.table.warnings, *left_out, *found.warnings))


def rounded_model(found: Fit) -> ousv.Model:
    rounded: Record = {name: float(f"{getattr(found.model, name):.{DIGITS}g}") for name in found.stderr}
    return replace(found.model, **rounded)


def described(found: Fit, used: ousv.Model, quotes: str = "All quotes") -> Record:
    """`used` is the fit's model as the study has it."""
    fitted = ousv.implied_volatility(used, strike=found.strike, maturity=found.maturity)
    columns = (found.maturity, found.strike, found.volatility, fitted, fitted - found.volatility)
    names = ("quotes", "maturity", "strike", "market", "model", "residual")
    return {
        "rows": [
            dict(zip(names, (quotes, *map(float, row)), strict=True))
            for row in sorted(zip(*columns, strict=True))
        ],
        "parameters": [
            {"quotes": quotes, "parameter": name, "stderr": stderr}
            | {"value": getattr(used, name), "optimum": getattr(found.model, name)}
            for name, stderr in found.stderr.items()
        ],
    }


def fit(*, quotes: Path) -> Record:
    found = calibrated(quotes)
    warnings = [f"About the fit: {warning}" for warning in found.warnings]
    return described(found, rounded_model(found)) | {"left_out": warnings}

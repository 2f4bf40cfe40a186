"""The audit of prices printed elsewhere."""

import csv
from pathlib import Path

from ousv.audit.table import audit_file
from ousv.study.files import Record, WorkflowProblem

TERMS = ("dates", "barrier", "maturity", "strike", "rho")


def audit(*, prices: list[Path]) -> Record:
    rows = []
    for path in prices:
        with path.open(encoding="utf-8", newline="") as stream:
            printed = list(csv.DictReader(stream))
        for given, audited in zip(printed, audit_file(path), strict=True):
            if audited["problem"]:
                raise WorkflowProblem(f"{path}: {audited['problem']}")
            row = {name: float(given[name]) for name in TERMS if given.get(name)}
            row |= {name: audited[name] for name in ("value", "allowed", "agrees")}
            row["difference"] = float(given["value"]) - audited["value"]
            rows.append(
                {"source": given["source"], "product": given["product"], "printed": given["value"], **row}
            )
    return {"rows": rows}

"""Tables as CSV, the form that everything downstream reads."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ousv.replication.files import WorkflowProblem
from ousv.replication.tables.definitions import TABLES
from ousv.replication.tables.layout import YES_NO, Check, Column, Row, Table, Tables


def _stored(value: Any, column: Column) -> str:
    if value is None:
        return ""
    if column.form == YES_NO:
        return "true" if value else "false"
    return f"{value:.5g}" if column.check is Check.TIMING and not column.is_text else str(value)


def _loaded(cell: str, column: Column) -> Any:
    if not cell or column.is_text:
        return cell or None
    if column.form == YES_NO:
        return {"true": True, "false": False}[cell]
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


def to_csv(table: Table, rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.key for column in table.columns)
    writer.writerows([_stored(row.get(column.key), column) for column in table.columns] for row in rows)
    return text.getvalue()


def read_table(path: Path) -> list[Row]:
    columns = TABLES[path.stem].columns
    keys = [column.key for column in columns]
    try:
        header, *lines = csv.reader(io.StringIO(path.read_text(encoding="utf-8")))
    except (OSError, ValueError) as error:
        raise WorkflowProblem(f"{path} cannot be read: {error}") from error
    if header != keys:
        raise WorkflowProblem(f"{path}: the columns should be {', '.join(keys)}")
    rows = []
    for line_number, line in enumerate(lines, start=2):
        try:
            rows.append(
                {column.key: _loaded(cell, column) for column, cell in zip(columns, line, strict=True)}
            )
        except (KeyError, ValueError) as error:
            raise WorkflowProblem(f"{path}, line {line_number} cannot be read: {error}") from error
    return rows


def read_tables(paths: Iterable[Path]) -> Tables:
    return {path.stem: read_table(path) for path in paths if path.suffix == ".csv"}


def where(rows: list[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def only(rows: list[Row], **wanted: object) -> Row:
    (row,) = where(rows, **wanted)
    return row

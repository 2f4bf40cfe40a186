"""Tables as CSV, the form that everything downstream reads, and the job that makes a table in every form."""

import csv
import io
import pkgutil
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ousv.study.files import Record, WorkflowProblem, read_record
from ousv.study.tables import typeset
from ousv.study.tables.layout import AS_GIVEN, YES_NO, Check, Column, Row, Table, Tables
from ousv.study.tables.text import as_given

# A spreadsheet would run such a cell, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[-+=@](?![\d.]+$)")


def _stored(value: Any, column: Column) -> str:
    if value is None:
        return ""
    if column.is_text:
        return f"'{value}" if FORMULA.match(value) else value
    if isinstance(value, list | dict):
        return as_given(value)
    if column.form == YES_NO:
        return "true" if value else "false"
    return f"{value:.5g}" if column.check is Check.TIMING and isinstance(value, float) else str(value)


def _loaded(cell: str, column: Column) -> Any:
    if not cell:
        return None
    if column.is_text or (column.form == AS_GIVEN and (cell.isalpha() or cell[0] == "(") and cell != "inf"):
        return cell.removeprefix("'") if FORMULA.match(cell) else cell
    if column.form == YES_NO:
        return {"true": True, "false": False}[cell]
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


def to_csv(table: Table, rows: list[Row]) -> str:
    columns = table.fitted_to(rows[0] if rows else []).columns
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.key for column in columns)
    writer.writerows([_stored(row.get(column.key), column) for column in columns] for row in rows)
    return text.getvalue()


def from_csv(table: Table, text: str, where: object) -> list[Row]:
    header, *lines = list(csv.reader(io.StringIO(text))) or [[]]
    columns = table.fitted_to(header).columns
    if header != [column.key for column in columns if column.key in header or column.if_absent is None]:
        raise WorkflowProblem(f"{where}: the columns should be {', '.join(column.key for column in columns)}")
    rows = []
    for line_number, line in enumerate(lines, start=2):
        try:
            cells = dict(zip(header, line, strict=True))
            rows.append(
                {each.key: _loaded(cells.get(each.key, each.if_absent or ""), each) for each in columns}
            )
        except (KeyError, ValueError) as error:
            raise WorkflowProblem(f"{where}, line {line_number} cannot be read: {error}") from error
    return rows


def read_table(path: Path, layouts: Mapping[str, Table]) -> list[Row]:
    try:
        text = path.read_text(encoding="utf-8")
    except (OSError, ValueError) as error:
        raise WorkflowProblem(f"{path} cannot be read: {error}") from error
    return from_csv(layouts[path.stem], text, path)


def read_tables(paths: Iterable[Path], layouts: Mapping[str, Table]) -> Tables:
    return {path.stem: read_table(path, layouts) for path in paths if path.suffix == ".csv"}


def table(
    *, name: str, layouts: str, rows: str, options: Record, study: str, folder: str, **files: Any
) -> list[str]:
    """As CSV, Markdown, LaTeX and HTML. The function named by `rows` gets `options` and the files, read."""
    known = pkgutil.resolve_name(layouts)
    sources = {
        key: read_tables(paths, known) if key == "tables" else [read_record(path) for path in paths]
        for key, paths in files.items()
    }
    layout = known[name]
    as_csv = to_csv(layout, pkgutil.resolve_name(rows)(**sources, **options))
    # The other forms are set from the CSV as stored, so that `verify` can set them again.
    stored = from_csv(layout, as_csv, name)
    markdown = typeset.markdown(layout, stored, study)
    latex = typeset.latex(layout, stored, study, f"{folder}:{name}" if study else name)
    return [as_csv, markdown, latex, typeset.markdown_page(layout.title, markdown)]

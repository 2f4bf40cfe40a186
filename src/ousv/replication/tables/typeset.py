"""Tables as Markdown and LaTeX."""

import re

from ousv.replication import text
from ousv.replication.names import PRODUCT_LABELS
from ousv.replication.tables.layout import DURATION, PRODUCT, PROSE, TWO_DIGITS, YES_NO, Column, Row, Table

LATEX_ROWS_PER_PAGE = 40


def _cell(row: Row, column: Column) -> str:
    value = row[column.key]
    if value is None:
        return ""
    if column.is_text:
        return PRODUCT_LABELS[value] if column.form == PRODUCT else str(value)
    if column.form == YES_NO:
        return "yes" if value else "no"
    if column.form in (DURATION, TWO_DIGITS):
        return text.duration(value) if column.form == DURATION else text.rounded(value)
    return text.plus_minus(value, row.get(column.plus_minus) or 0, column.form)


def _filled(table: Table, rows: list[Row]) -> list[Column]:
    """A study that the paper's values do not apply to has no use for their columns."""
    return [column for column in table.shown if not rows or any(row[column.key] is not None for row in rows)]


def heading(table: Table, study: str) -> str:
    return f"{table.title} ({study})" if study else table.title


def markdown_grid(table: Table, rows: list[Row]) -> str:
    columns = _filled(table, rows)
    lines = [
        [column.heading for column in columns],
        [":--" if column.is_text else "--:" for column in columns],
        *([text.plain_markdown(_cell(row, column)) for column in columns] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def markdown(table: Table, rows: list[Row], study: str) -> str:
    title = text.plain_markdown(heading(table, study))
    return f"# {title}\n\n{table.caption}\n\n{markdown_grid(table, rows)}\n"


def _latex_cell(cell: str) -> str:
    """Minus signs and powers of ten are set as mathematics."""
    signed = re.sub(r"(?<![\w-])-(?=\d)", "$-$", text.plain_latex(cell))
    return re.sub(r"(?<=[\d)])e(-?\d+)", r"${\\times}10^{\1}$", signed)


def latex(table: Table, rows: list[Row], study: str) -> str:
    columns = _filled(table, rows)
    prose = sum(column.form == PROSE for column in columns)
    width = (0.92 - 0.13 * (len(columns) - prose)) / max(prose, 1)
    paragraph = rf">{{\raggedright\arraybackslash}}p{{{width:.2f}\linewidth}}"
    alignment = "".join(
        paragraph if column.form == PROSE else "l" if column.is_text else "r" for column in columns
    )
    caption = rf"\caption{{{text.plain_latex(f'{heading(table, study)}. {table.caption}')}}}"
    label = rf"\label{{tab:{table.name.replace('_', '-')}}}"
    head = [
        r"\toprule",
        " & ".join(text.plain_latex(column.heading) for column in columns) + r" \\",
        r"\midrule",
    ]
    body = [" & ".join(_latex_cell(_cell(row, column)) for column in columns) + r" \\" for row in rows]
    small = r"\footnotesize\setlength{\tabcolsep}{4pt}"
    if prose or len(rows) > LATEX_ROWS_PER_PAGE:
        opening = [rf"\begingroup{small}", rf"\begin{{longtable}}{{{alignment}}}", rf"{caption}{label} \\"]
        opening += [*head, r"\endfirsthead", *head, r"\endhead"]
        closing = [r"\end{longtable}", r"\endgroup"]
    else:
        opening = [
            rf"\begin{{table}}\centering{small}",
            caption + label,
            rf"\begin{{tabular}}{{{alignment}}}",
            *head,
        ]
        closing = [r"\end{tabular}", r"\end{table}"]
    lines = ["% Needs the packages array, booktabs and longtable.", *opening, *body, r"\bottomrule", *closing]
    return "\n".join(lines) + "\n"

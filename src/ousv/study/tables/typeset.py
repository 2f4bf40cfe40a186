"""Tables as Markdown and LaTeX, and Markdown as pages that load nothing from anywhere."""

import base64
import html
import re
from pathlib import Path

from markdown_it import MarkdownIt

from ousv.study.names import PRODUCT_LABELS
from ousv.study.tables import text
from ousv.study.tables.layout import (
    AS_GIVEN,
    DURATION,
    PRODUCT,
    PROSE,
    TWO_DIGITS,
    YES_NO,
    Column,
    Row,
    Table,
)

LATEX_ROWS_PER_PAGE = 40
NARROWEST_PARAGRAPH = 0.15  # of the line
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 68rem;
       margin: 1.5rem auto; padding: 0 1.5rem; }
table { border-collapse: collapse; margin: 1rem 0; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.7rem; border-bottom: 1px solid #ddd; vertical-align: top; }
th { border-bottom: 1.5px solid #333; }
td[style*="right"] { white-space: nowrap; }
img { max-width: 100%; max-height: 36rem; }
pre { padding: 0.6rem 0.8rem; overflow-x: auto; font-size: 13px; }
.input_area pre { background: #f4f4f4; }
.prompt, .anchor-link { display: none; }
"""


def _cell(row: Row, column: Column) -> str:
    value = row[column.key]
    if value is None:
        return ""
    if column.is_text:
        return PRODUCT_LABELS[value] if column.form == PRODUCT else str(value)
    if column.form == AS_GIVEN:
        return text.as_given(value)
    if column.form == YES_NO:
        return "yes" if value else "no"
    if column.form in (DURATION, TWO_DIGITS):
        return text.duration(value) if column.form == DURATION else text.rounded(value)
    return text.plus_minus(value, row.get(column.plus_minus) or 0, column.form)


def _filled(table: Table, rows: list[Row]) -> list[Column]:
    shown = [column for column in table.fitted_to(rows[0] if rows else []).columns if column.heading]
    return [column for column in shown if not rows or any(row[column.key] is not None for row in rows)]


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
    # At the start of a row, either of these would be read as part of the line break before it.
    return re.sub(r"^(?=[\[*])", "{}", re.sub(r"(?<=[\d)])e(-?\d+)", r"${\\times}10^{\1}$", signed))


def latex(table: Table, rows: list[Row], study: str, name: str) -> str:
    """`name` makes the label."""
    columns = _filled(table, rows)
    prose = sum(column.form == PROSE for column in columns)
    width = max((0.92 - 0.13 * (len(columns) - prose)) / max(prose, 1), NARROWEST_PARAGRAPH)
    paragraph = rf">{{\raggedright\arraybackslash}}p{{{width:.2f}\linewidth}}"
    alignment = "".join(
        paragraph if column.form == PROSE else "l" if column.is_text else "r" for column in columns
    )
    caption = rf"\caption{{{text.plain_latex(f'{heading(table, study)}. {table.caption}')}}}"
    label = rf"\label{{tab:{name.replace('_', '-')}}}"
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


def page(title: str, body: str, extra_style: str = "") -> str:
    return (
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{html.escape(title)}</title>\n'
        f"<style>{STYLE}{extra_style}</style>\n<body>\n{body}</body>\n</html>\n"
    )


def markdown_page(title: str, markdown: str, images: Path = Path()) -> str:
    """Pictures are embedded from the folder `images`. Links to other files become their text."""

    def embedded(match: re.Match[str]) -> str:
        return (
            f'<img src="data:image/png;base64,{base64.b64encode((images / match[1]).read_bytes()).decode()}"'
        )

    body = MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown)
    body = re.sub(r'<a href="[^"]*">(.*?)</a>', r"\1", body)
    return page(title, re.sub(r'<img src="([^"]*)"', embedded, body))

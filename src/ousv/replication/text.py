"""Numbers and names as text for Markdown and LaTeX."""

import re
from collections.abc import Iterable

_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


def number(value: float, form: str = ".1e") -> str:
    """`format`, with 1.2e-3 for 1.2e-03."""
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", format(value, form))


def rounded(value: float) -> str:
    """Two significant digits, written out."""
    short = float(f"{value:.2g}")
    return f"{short:,.0f}" if abs(short) >= 10 else number(short, "#.2g")


def duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= size:
            return f"{rounded(seconds / size)} {unit}"
    return f"{rounded(seconds * 1e3)} ms"


def listing(items: Iterable[str]) -> str:
    *rest, last = list(items) or ["none"]
    return f"{', '.join(rest)} and {last}" if rest else last


def plain_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|#&$~])", r"\\\1", text)


def plain_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)

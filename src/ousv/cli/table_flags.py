"""What the two commands that read a table share: their flags, the files they write, and what they show."""

import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import click

from ousv.cli.options import DATE, PATH, flag
from ousv.cli.output import complain, one_line

LABEL_WIDTH = 40
TABLE_FLAGS = [
    click.Option(["--map", "pairs"], multiple=True, metavar="THEIRS=OURS", help="Read a column as a field."),
    click.Option(["--ignore"], multiple=True, metavar="COLUMN", help="Set a column aside."),
    flag("columns", PATH, "Saved --map choices: a YAML file of THEIRS: OURS."),
    flag("valuation_date", DATE, "Where expiries are dates."),
]


def _saved_mapping(path: Path) -> dict[str, str]:
    import yaml

    from ousv.reader.text import decode

    try:
        saved = yaml.load(decode(path.read_bytes()), yaml.BaseLoader)  # It leaves No and 1 as text.
    except (OSError, ValueError, RecursionError, yaml.YAMLError) as error:
        raise ValueError(f"--columns {path} cannot be read: {error}") from None
    if not isinstance(saved, dict) or not all(isinstance(ours, str) for ours in saved.values()):
        raise ValueError(f"--columns {path} must hold lines of THEIRS: OURS, as in Div Yld: dividend")
    return saved


def column_mapping(pairs: Sequence[str], ignore: Sequence[str], columns: Path | None) -> dict[str, str]:
    """Flags override the file."""
    mapping: dict[str, str] = {}
    for pair in (*pairs, *(f"{name}=ignore" for name in ignore)):
        theirs, _, ours = pair.rpartition("=")
        if not theirs.strip():
            raise ValueError(f"--map must be THEIRS=OURS, as in 'Div Yld=dividend', got {pair!r}")
        if mapping.setdefault(theirs, ours) != ours:
            raise ValueError(f"--map gives column {theirs!r} to both {mapping[theirs]} and {ours}")
    return (_saved_mapping(columns) if columns else {}) | mapping


def check_destination(name: str, path: Path | None, source: Path, suffixes: Collection[str] = ()) -> None:
    if path and suffixes and path.suffix.lower() not in suffixes:
        raise ValueError(f"{name} must end in one of {', '.join(suffixes)}, got {str(path)!r}")
    if path and os.path.exists(path) and os.path.exists(source) and path.samefile(source):
        raise ValueError(f"{name} {path} would overwrite the file that is read")


def save(name: str, path: Path | None, contents: Callable[[str], bytes]) -> bool:
    """`contents` takes the path's suffix. A failure is reported, and stops nothing else.

    Commands save before they print, so that a closed pipe cannot cost them their files.
    """
    try:
        if path:
            path.write_bytes(contents(path.suffix.lower()))
    except (OSError, ValueError) as error:
        complain(f"{name} {path} cannot be written: {getattr(error, 'strerror', error)}")
        return False
    return True


def print_table(rows: Sequence[Sequence[str]], err: bool = False) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), err=err)


def show_reading(columns: list[tuple[str, str]], notes: list[str], err: bool) -> None:
    click.echo("Columns:", err=err)
    print_table([("", one_line(name)[:LABEL_WIDTH], one_line(reading)) for name, reading in columns], err)
    click.echo("\n".join(map(one_line, notes)), err=err)

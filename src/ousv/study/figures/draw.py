"""The job that draws figures, as PNG and PDF."""

import io
import pkgutil
from pathlib import Path

import matplotlib.style

from ousv.study.figures import curves, smiles, winners
from ousv.study.figures.style import SETTINGS
from ousv.study.files import PROVENANCE_NAME, Record, read_record
from ousv.study.names import CURVE_FILES
from ousv.study.tables.storage import read_table

DRAWINGS = {
    **dict.fromkeys(CURVE_FILES.values(), curves.cpu_rmse),
    "bias": curves.bias,
    "frontier": curves.frontier,
    "fit": smiles.smiles,
    "sweep": winners.winners,
}
# With no date in them, equal figures are equal files.
METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None, "Creator": None, "Producer": None}}


def figure(*, table: Path, title: str, style: list, layouts: str, drawings: str) -> list[bytes]:
    """`layouts` and `drawings` name the mappings in which to look the table up."""
    rows = read_table(table, pkgutil.resolve_name(layouts))
    pictures = []
    with matplotlib.style.context(["default", SETTINGS, *style]):
        drawn = pkgutil.resolve_name(drawings)[table.stem](rows, title)
        for extension, metadata in METADATA.items():
            picture = io.BytesIO()
            drawn.savefig(picture, format=extension, metadata=metadata)
            pictures.append(picture.getvalue())
    return pictures


def redraw(*, folder: str, figures: dict[str, Record]) -> list[bytes]:
    """Several figures, from the tables in a folder as they stand."""
    read_record(Path(folder, PROVENANCE_NAME))  # It carries the format version of the tables.
    return [
        picture
        for name, settings in figures.items()
        for picture in figure(table=Path(folder, f"tables/{name}.csv"), **settings)
    ]

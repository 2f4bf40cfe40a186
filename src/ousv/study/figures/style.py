"""One look for every figure. Markers and dashes tell the curves apart in grey."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ousv.study.names import family

Look = dict[str, Any]

# These keep the first looks in every study.
REGULARS = ("Splitting", "IG", "KL", "Hilbert", "Euler", "Trapezoid", "Moments")
# For colour-blind readers: seven of Okabe and Ito's, then three of Paul Tol's.
COLOURS = [
    "#D55E00",
    "#0072B2",
    "#009E73",
    "#222222",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#882255",
    "#999933",
    "#332288",
]
MARKERS = "os^DvPX<>hp"
DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (1, 1.5)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (9, 2)),
    (0, (2, 2)),
)
# A scheme's last curve has solid markers; those before it take these in turn.
COARSER_FILLS = ("none", "left", "bottom", "right", "top")

ERROR_BAR: Look = {"fmt": "none", "elinewidth": 0.7, "capsize": 2, "capthick": 0.7}
STANDARD_ERRORS_IN_BAR = 1.96
# In inches, and in characters to the inch with a handle's share added.
LEGEND_ROW_HEIGHT, CHARACTERS_PER_INCH, HANDLE_CHARACTERS = 0.2, 16, 10

# The STIX fonts ship with matplotlib, so every machine draws the same picture.
SETTINGS: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": "medium",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.7,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E2E2E2",
    "grid.linewidth": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "legend.handlelength": 3.2,
    "figure.figsize": (4.8, 3.6),
    "figure.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,
}


def _look(index: int) -> Look:
    """The three cycles have different lengths, and past the last marker come stars with ever more points."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS)
    marker = MARKERS[index] if index < len(MARKERS) else (index - len(MARKERS) + 4, 1, 0)
    return {
        "color": colours[index % len(colours)],
        "marker": marker,
        "linestyle": DASHES[index % len(DASHES)],
    }


def looks(labels: Iterable[str], by_family: bool = True) -> dict[str, Look]:
    """A look of its own for each label. The curves of one scheme differ only in how markers are filled."""
    families: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        is_full = len(families.get(family(label), [])) > len(COARSER_FILLS) * by_family
        families.setdefault(f"{label}\n" if is_full else family(label), []).append(label)
    free = (index for index in itertools.count() if index >= len(REGULARS) or REGULARS[index] not in families)
    found = {}
    for name, members in families.items():
        look = _look(REGULARS.index(name) if name in REGULARS else next(free))
        found[members[-1]] = look
        for label, fill in zip(reversed(members[:-1]), COARSER_FILLS, strict=False):
            found[label] = look | {"fillstyle": fill, "linewidth": 0.7}
    return found


def panels(count: int, columns: int = 2, scale: float = 0.72) -> tuple[Figure, list[Any]]:
    """Several panels are each a little smaller than a figure of one."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width, height = matplotlib.rcParams["figure.figsize"]
    figure = Figure(figsize=(width * max(columns * scale, 1), height * max(rows * scale, 1)))
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def finish(figure: Figure, title: str, legend: dict[str, Artist]) -> Figure:
    """The legend goes below, where it hides nothing, and the figure grows to hold it. Text stays text."""
    figure.suptitle(title, parse_math=False)
    if legend:
        entry_width = (max(map(len, legend)) + HANDLE_CHARACTERS) / CHARACTERS_PER_INCH
        figure.set_figwidth(max(figure.get_figwidth(), entry_width))
        rows = math.ceil(len(legend) / int(figure.get_figwidth() / entry_width))
        figure.set_figheight(figure.get_figheight() + rows * LEGEND_ROW_HEIGHT)
        box = figure.legend(
            legend.values(),
            [""] * len(legend),
            loc="outside lower center",
            ncols=math.ceil(len(legend) / rows),
        )
        for entry, label in zip(box.get_texts(), legend, strict=True):
            entry.set(text=label, parse_math=False)
    return figure

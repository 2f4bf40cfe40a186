"""The map of a sweep: which scheme needs the least CPU time in each cell."""

import textwrap
from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ousv.study.figures import style
from ousv.study.names import PRODUCT_LABELS
from ousv.study.tables.layout import Row, distinct, where
from ousv.study.tables.ranking import BEHIND, BEST, REFUSED, TOO_CLOSE
from ousv.study.tables.text import as_given, rounded

SYMBOLS = {
    "kappa": r"$\kappa$",
    "xi": r"$\xi$",
    "rho": r"$\rho$",
    "theta": r"$\theta$",
    "sigma0": r"$\sigma_0$",
}
NO_WINNER: style.Look = {"facecolor": "white", "edgecolor": "#999999", "hatch": "////", "linewidth": 0}
TINT = 0.35
# Past these counts a cell has no room for words, and a figure none for more panels.
MOST_LABELLED, MOST_PANELS = 8, 36
TITLE_CHARACTERS, TICK_CHARACTERS, TICK_LINES = 40, 16, 3


def _tint(look: style.Look) -> Any:
    return tuple(1 - TINT * (1 - channel) for channel in to_rgb(look["color"]))


def _tick(value: object) -> str:
    """A list of dates or a curve is cut short; the table has all of it."""
    return textwrap.fill(as_given(value), TICK_CHARACTERS, max_lines=TICK_LINES, placeholder=" ...")


def _cell(axes: Axes, x: int, y: int, rows: list[Row], looks: dict[str, style.Look], labelled: bool) -> None:
    """Those who tie share the cell in stripes."""
    winners = [row for row in rows if row["verdict"] in (BEST, TOO_CLOSE)]
    if not winners:
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, **NO_WINNER))
        return
    width = 1 / len(winners)
    for place, row in enumerate(winners):
        look, left = looks[row["scheme"]], x - 0.5 + place * width
        axes.add_patch(Rectangle((left, y - 0.5), width, 1, facecolor=_tint(look), linewidth=0))
        axes.plot(left + width / 2, y + 0.22 * labelled, marker=look["marker"], color=look["color"])
    leads = [row["relative"] for row in where(rows, verdict=BEHIND) if row["relative"]]
    words = "tie" if len(winners) > 1 else f"q={winners[0]['substeps']}"
    if leads and len(winners) == 1:
        words += f"\n\N{MULTIPLICATION SIGN}{rounded(min(leads))}"
    if labelled:
        mark = "*" * bool(where(rows, verdict=REFUSED))
        axes.text(
            x, y - 0.17, words + mark, ha="center", va="center", size="x-small", linespacing=1, color="black"
        )


def _panel(axes: Axes, rows: list[Row], keys: list[str], looks: dict[str, style.Look]) -> None:
    """The first key runs across, and the second, if there is one, upwards."""
    across, upwards = distinct(rows, keys[0]), distinct(rows, keys[1]) if keys[1:] else [None]
    cells = defaultdict(list)
    for row in rows:
        cells[across.index(row[keys[0]]), upwards.index(row[keys[1]]) if keys[1:] else 0].append(row)
    labelled = max(len(across), len(upwards)) <= MOST_LABELLED
    for (x, y), cell in cells.items():
        _cell(axes, x, y, cell, looks, labelled)
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, edgecolor="white", linewidth=1.5))
    axes.set_yticks([])
    for axis, key, values in zip((axes.xaxis, axes.yaxis), keys, (across, upwards), strict=False):
        every = -(-len(values) // MOST_LABELLED)
        axis.set_ticks(range(0, len(values), every), [_tick(value) for value in values[::every]])
        axis.set_label_text(SYMBOLS.get(key, key))
    axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(upwards) - 0.5))
    axes.tick_params(length=0)
    axes.grid(False)


def winners(rows: list[Row], title: str) -> Figure:
    """A panel for each product, and for each combination of the keys past the second."""
    keys = list(rows[0])[: list(rows[0]).index("product")]
    groups = defaultdict(list)
    for row in rows:
        fixed = ", ".join(f"{key} = {as_given(row[key])}" for key in keys[2:])
        groups[PRODUCT_LABELS[row["product"]] + (f": {fixed}" if fixed else "")].append(row)
    if len(groups) > MOST_PANELS:
        title += f"\nThe first {MOST_PANELS} of {len(groups)} panels; the table has all"
    # Three panels in two columns would leave a hole.
    columns, scale = (3, 0.62) if len(groups) == 3 else (max(len(distinct(rows, "product")), 2), 0.8)
    figure, panels = style.panels(min(len(groups), MOST_PANELS), columns, scale)
    looks = style.looks(distinct(rows, "scheme"), by_family=False)
    for axes, (name, group) in zip(panels, groups.items(), strict=False):
        _panel(axes, group, keys[:2], looks)
        axes.set_title(textwrap.fill(name, TITLE_CHARACTERS))
    legend: dict[str, Any] = {
        label: (
            Patch(facecolor=_tint(look)),
            Line2D([], [], marker=look["marker"], color=look["color"], lw=0),
        )
        for label, look in looks.items()
    }
    if where(rows, verdict=REFUSED):
        legend["All refused (*: some)"] = Patch(**NO_WINNER)
    return style.finish(figure, title, legend)

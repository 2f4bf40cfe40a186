"""Splitting's bias in standard errors over kappa h and xi, and where it crosses one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ousv.study.names import PRODUCT_LABELS
from ousv.study.tables import text
from ousv.study.tables.layout import Row, distinct, only, where

LOWEST, HIGHEST = 0.01, 100
DARKEST_FOR_BLACK_TEXT = 20


def _ratio(value: float) -> str:
    return f"{value:.2f}" if value < 1 else text.rounded(value)


def _outline(axes: Axes, trusted: np.ndarray) -> None:
    line = {"color": "black", "linewidth": 1.8, "solid_capstyle": "projecting"}
    for y, x in np.argwhere(trusted[:, 1:] != trusted[:, :-1]):
        axes.plot([x + 0.5] * 2, [y - 0.5, y + 0.5], **line)  # type: ignore[arg-type]
    for y, x in np.argwhere(trusted[1:] != trusted[:-1]):
        axes.plot([x - 0.5, x + 0.5], [y + 0.5] * 2, **line)  # type: ignore[arg-type]


def _panel(axes: Axes, rows: list[Row]) -> QuadMesh:
    steps, xis = sorted({row["kappa_h"] for row in rows}), sorted({row["xi"] for row in rows})
    cells = [[only(rows, kappa_h=step, xi=xi) for step in steps] for xi in xis]
    ratios = np.array([[cell["ratio"] for cell in line] for line in cells])
    edges = [np.arange(len(ticks) + 1) - 0.5 for ticks in (steps, xis)]
    shades = ratios.clip(LOWEST, HIGHEST)
    mesh = axes.pcolormesh(*edges, shades, norm=LogNorm(LOWEST, HIGHEST), cmap="RdBu_r")
    _outline(axes, ratios < 1)
    for (y, x), ratio in np.ndenumerate(ratios):
        cell = cells[y][x]
        label = ("\N{MINUS SIGN}" if cell["bias"] < 0 else "") + _ratio(ratio)
        if cell["moments_ratio"] is not None:
            label += f"\n[{_ratio(cell['moments_ratio'] + 2 * cell['moments_ratio_stderr'])}]"
        colour = "black" if 1 / DARKEST_FOR_BLACK_TEXT < ratio < DARKEST_FOR_BLACK_TEXT else "white"
        axes.text(x, y, label, ha="center", va="center", fontsize=7.5, color=colour)
    axes.set_xticks(range(len(steps)), [f"{step:.2f}" for step in steps], fontsize=8.5)
    axes.set_yticks(range(len(xis)), [f"{xi:g}" for xi in xis], fontsize=8.5)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]], xlabel=r"$\kappa h$")
    axes.tick_params(length=0)
    axes.grid(False)
    return mesh


def trust_map(rows: list[Row], title: str) -> Figure:
    products = distinct(rows, "product")
    figure = Figure(figsize=(7.2, 3.5))
    panels = figure.subplots(1, len(products), sharey=True, squeeze=False)[0]
    for axes, product in zip(panels, products, strict=True):
        cells = where(rows, product=product)
        mesh = _panel(axes, cells)
        axes.set_title(f"{PRODUCT_LABELS[product]}, {cells[0]['dates']} dates")
    panels[0].set_ylabel(r"Vol-of-vol $\xi$")
    figure.suptitle(title, parse_math=False)
    scale = figure.colorbar(mesh, ax=panels, location="bottom", shrink=0.55, aspect=40, extend="both")
    scale.set_label("Size of splitting's bias in standard errors of 100,000 paths [bound for Moments]")
    scale.ax.axvline(1, color="black", linewidth=1.8)
    return figure

"""Error against CPU time for the paper's best, `price(tolerance=)` and quadrature, a panel per product."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ousv.replication.figures import style
from ousv.replication.names import PRODUCT_LABELS
from ousv.replication.tables.frontier import papers_best, seconds_for
from ousv.replication.tables.layout import Row
from ousv.replication.tables.storage import where

LABELS = {
    "paper": "Paper's best (measured, then extrapolated)",
    "tolerance": "price(tolerance=)",
    "quadrature": "Quadrature (error bound)",
}


def _panel(axes: Axes, rows: list[Row], product: str) -> None:
    best = papers_best(rows, product)
    ours = where(rows, product=product, method="tolerance")
    errors = [best["error"], min(row["error"] for row in ours)]
    seconds = [seconds_for(best, error) for error in errors]
    axes.loglog(seconds, errors, markevery=[0], markersize=6, label=LABELS["paper"], **style.METHODS["paper"])
    axes.annotate(best["scheme"], (seconds[0], errors[0]), (6, 3), textcoords="offset points", fontsize=9)
    for method in ("tolerance", "quadrature"):
        points = where(rows, product=product, method=method)
        seconds, errors = [row["cpu_seconds"] for row in points], [row["error"] for row in points]
        look = style.METHODS[method]
        axes.plot(seconds, errors, label=LABELS[method], **{"markersize": 6, **look})
        if method == "tolerance":
            bars = [style.STANDARD_ERRORS_IN_BAR * row["error_stderr"] for row in points]
            axes.errorbar(seconds, errors, bars, fmt="none", color=look["color"], **style.ERROR_BAR)
    axes.margins(0.07, 0.13)
    axes.set_title(PRODUCT_LABELS[product])


def draw(rows: list[Row], title: str) -> Figure:
    figure = Figure(figsize=(6.8, 5.6))
    panels = figure.subplots(2, 2)
    for axes, product in zip(panels.flat, PRODUCT_LABELS, strict=True):
        _panel(axes, rows, product)
    for axes in panels[-1]:
        axes.set_xlabel("CPU time (s)")
    for axes in panels[:, 0]:
        axes.set_ylabel("Error")
    figure.suptitle(title, parse_math=False, fontsize="medium")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, columnspacing=1.2
    )
    return figure

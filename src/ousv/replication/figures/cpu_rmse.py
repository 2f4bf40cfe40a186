"""The paper's figure: RMSE against CPU time, one curve per scheme and one point per N."""

import math

from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ousv.replication.figures import style
from ousv.replication.names import scheme_label
from ousv.replication.tables.layout import Row
from ousv.replication.tables.storage import where

# A scheme's finest curve has solid markers; coarser ones take these in turn.
COARSER_FILLS = ("none", "left", "bottom", "right", "top")


def _label_ticks(axis: Axis) -> None:
    """A short log axis needs labels between the powers of ten, but has no room for all of them."""
    low, high = axis.get_view_interval()
    multiples = (1,) if high / low > 300 else (1, 3) if high / low > 10 else (1, 2, 3, 5)
    axis.set_major_locator(ticker.LogLocator(subs=multiples))
    axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf)))
    axis.set_minor_formatter(ticker.NullFormatter())


def draw(rows: list[Row], title: str) -> Figure:
    figure = Figure(figsize=(4.8, 3.6))
    axes = figure.subplots()
    # An RMSE of exactly zero, as for an option that can never pay, has no place on a log scale.
    axes.set(xscale="log", yscale="log" if any(row["rmse"] for row in rows) else "linear")
    handles = []
    for scheme, substeps in dict.fromkeys((row["scheme"], row["substeps"]) for row in rows):
        points = where(rows, scheme=scheme, substeps=substeps)
        finer = len({row["substeps"] for row in where(rows, scheme=scheme) if row["substeps"] > substeps})
        look = style.SCHEMES.get(scheme, style.OTHER_SCHEME)
        if finer:
            look = look | {"fillstyle": COARSER_FILLS[(finer - 1) % len(COARSER_FILLS)], "linewidth": 0.7}
        seconds, rmse = [row["cpu_seconds"] for row in points], [row["rmse"] for row in points]
        bars = [style.STANDARD_ERRORS_IN_BAR * row["rmse_stderr"] for row in points]
        axes.errorbar(seconds, rmse, bars, fmt="none", color=look["color"], **style.ERROR_BAR)
        handles += axes.plot(seconds, rmse, label=scheme_label(scheme, substeps), **look)
    axes.set(xlabel="CPU time per estimate (s)", ylabel="RMSE")
    axes.set_title(title, parse_math=False)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            _label_ticks(axis)
    axes.legend(handles=handles)
    return figure

"""The paper's figure: RMSE against CPU time, one curve per scheme and one point per N."""

import math

from matplotlib.figure import Figure

from ousv.replication.figures import style
from ousv.replication.names import scheme_label
from ousv.replication.tables.layout import Row
from ousv.replication.tables.storage import where

# A scheme's finest curve has solid markers; coarser ones take these in turn.
COARSER_FILLS = ("none", "left", "bottom", "right", "top")


def _at_least_a_decade(low: float, high: float) -> tuple[float, float]:
    """On a shorter log axis the labels of the minor ticks collide."""
    widening = max(math.sqrt(11 * low / high), 1)
    return low / widening, high * widening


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
    axes.set(xlim=_at_least_a_decade(*axes.get_xlim()))
    axes.legend(handles=handles)
    return figure

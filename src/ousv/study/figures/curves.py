"""The figures of lines: RMSE against CPU time, bias against step length, and the frontier."""

import math
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ousv.study.figures import style
from ousv.study.names import PRODUCT_LABELS
from ousv.study.tables.layout import Row, distinct, where
from ousv.study.tables.rows import best_curve, is_resolved, seconds_for

METHODS: dict[str, tuple[str, style.Look]] = {
    "paper": ("Best curve, extrapolated", {"color": "#666666", "marker": "P", "linestyle": (0, (5, 2))}),
    "tolerance": ("price(tolerance=)", {"color": "#AA3377", "marker": "*", "markersize": 8}),
    "quadrature": (
        "Quadrature (error bound)",
        {"color": "#004488", "marker": "X", "linestyle": (0, (1, 1.5))},
    ),
}
# A short log axis needs labels between the powers of ten. By its span, those for which it has room.
TICKS = {2.5: range(1, 10), 10: (1, 2, 5), 100: (1, 3)}
# An extrapolated curve has so many pieces. One that its bias stalls goes on to so many times its paths.
SEGMENTS, STALLED_GROWTH = 24, 1e4


def _column(rows: list[Row], key: str) -> list[Any]:
    return [row[key] for row in rows]


def line(axes: Axes, rows: list[Row], x: str, y: str, look: style.Look) -> Any:
    """With 95% bars, if the table has a standard error for y."""
    if rows[0].get(f"{y}_stderr") is not None:
        bars = [style.STANDARD_ERRORS_IN_BAR * stderr for stderr in _column(rows, f"{y}_stderr")]
        axes.errorbar(_column(rows, x), _column(rows, y), bars, color=look["color"], **style.ERROR_BAR)
    return axes.plot(_column(rows, x), _column(rows, y), **look)[0]


def log_scales(axes: Axes, heights: list[float]) -> None:
    """Heights of exactly zero, as for an option that can never pay, have no place on a log scale."""
    axes.set(xscale="log", yscale="log" if any(heights) else "linear")
    for axis in (axes.xaxis, axes.yaxis) if any(heights) else (axes.xaxis,):
        low, high = axis.get_view_interval()
        multiples = next((marks for span, marks in TICKS.items() if high / low <= span), None)
        if multiples:
            axis.set_major_locator(ticker.LogLocator(subs=multiples))
            axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf)))
            axis.set_minor_formatter(ticker.NullFormatter())


def cpu_rmse(rows: list[Row], title: str) -> Figure:
    figure, (axes,) = style.panels(1)
    looks = style.looks(distinct(rows, "curve"))
    legend = {
        label: line(axes, where(rows, curve=label), "cpu_seconds", "rmse", looks[label])
        for label in distinct(rows, "curve")
    }
    log_scales(axes, _column(rows, "rmse"))
    axes.set(xlabel="CPU time per estimate (s)", ylabel="RMSE")
    return style.finish(figure, title, legend)


def bias(rows: list[Row], title: str) -> Figure:
    products, looks = distinct(rows, "product"), style.looks(distinct(rows, "curve"), by_family=False)
    figure, panels = style.panels(max(len(products), 1))
    legend = {}
    for axes, product in zip(panels, products, strict=False):
        # Where the bias is lost in its error, all that is known is a bound.
        points = [
            row | {"size": abs(row["bias"]) + (0 if is_resolved(row) else row["error"])}
            for row in where(rows, product=product)
        ]
        orders = []
        for label in distinct(points, "curve"):
            own, look = where(points, curve=label), looks[label]
            legend[label] = line(axes, own, "step", "size", look | {"markevery": list(map(is_resolved, own))})
            for row in own:
                if not is_resolved(row):
                    axes.plot(row["step"], row["size"], **look | {"fillstyle": "none"})
                if row["order"] is not None:
                    orders.append((legend[label], f"{row['order']:.1f}"))
        log_scales(axes, _column(points, "size"))
        axes.set(title=PRODUCT_LABELS[product], xlabel="Step (years)", ylabel="Size of the bias")
        if orders:
            beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "handlelength": 2, "borderaxespad": 0}
            axes.legend(*zip(*orders, strict=True), title="Order", title_fontsize="small", **beside)
    figure.set_figwidth(1.1 * figure.get_figwidth())
    return style.finish(figure, title, legend)


def _extrapolated(curve: Row, rmse: float) -> list[Row]:
    """From the measured point to that RMSE, or far enough to show the bias that keeps it away."""
    needed, bias = seconds_for(curve, rmse), curve["bias"] or 0
    growth = needed / curve["cpu_seconds"] if 0 < needed < math.inf else STALLED_GROWTH
    return [
        {"cpu_seconds": times * curve["cpu_seconds"], "error": math.hypot(curve["error"] / times**0.5, bias)}
        for times in (growth ** (n / SEGMENTS) for n in range(SEGMENTS + 1))
    ]


def frontier(rows: list[Row], title: str) -> Figure:
    products = distinct(rows, "product")
    figure, panels = style.panels(len(products))
    legend = {}
    for axes, product in zip(panels, products, strict=True):
        own = where(rows, product=product)
        asked = [row["tolerance"] for row in where(own, method="tolerance")]
        finest = min(asked or _column(where(own, method="paper"), "error"))
        best = best_curve(rows, product, finest)
        extrapolated = _extrapolated(best, finest)
        for method, (label, look) in METHODS.items():
            points = extrapolated if method == "paper" else where(own, method=method)
            if points:
                markers = {"markersize": 6, "markevery": [0] if method == "paper" else None}
                legend[label] = line(axes, points, "cpu_seconds", "error", markers | look)
        at = (extrapolated[0]["cpu_seconds"], extrapolated[0]["error"])
        axes.annotate(best["scheme"], at, (6, 3), textcoords="offset points", size="small", parse_math=False)
        axes.margins(0.07, 0.13)
        log_scales(axes, _column(own, "error"))
        axes.set(title=PRODUCT_LABELS[product], xlabel="CPU time (s)", ylabel="Error")
    return style.finish(figure, title, legend)

"""The replication's own figures, beside those of any study."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ousv.replication import YARDSTICK_PATHS
from ousv.replication.tables import PATH_DEPENDENT
from ousv.replication.trust_map import trust_map
from ousv.study.figures import draw, style
from ousv.study.figures.curves import line, log_scales
from ousv.study.figures.winners import winners
from ousv.study.names import PRODUCT_LABELS, family
from ousv.study.tables.layout import Row, distinct, only, where
from ousv.study.tables.ranking import REFUSED

# A baseline's curve spans as many paths as the paper's do, and ends at those of its pilot run.
SPAN, POINTS = 100, 5
RATIO_TICKS = (1, 1.5, 2, 3, 5, 7)


def _scaled(row: Row) -> list[Row]:
    return [
        {
            "cpu_seconds": row["cpu_seconds"] * paths / YARDSTICK_PATHS,
            "rmse": math.hypot(row["bias"], row["sd_per_path"] / math.sqrt(paths)),
        }
        for paths in np.geomspace(row["paths"] / SPAN, row["paths"], POINTS)
    ]


def baselines(rows: list[Row], title: str) -> Figure:
    products = distinct(rows, "product")
    figure, panels = style.panels(len(products), scale=0.8)
    looks, legend = style.looks((family(row["curve"]) for row in rows), by_family=False), {}
    for axes, product in zip(panels, products, strict=True):
        own = where(rows, product=product)
        for row in own:
            label = family(row["curve"])
            look = looks[label] | {"markersize": 3.5, "linewidth": 0.9}
            legend[label] = line(axes, _scaled(row), "cpu_seconds", "rmse", look)
        log_scales(axes, [row["rmse"] for row in own])
        steps = max(row["substeps"] for row in own)
        heading = PRODUCT_LABELS[product] + f" (splitting, Euler and trapezoid: q = {steps})" * (steps > 1)
        axes.set(title=heading, xlabel="CPU time per estimate (s)", ylabel="RMSE")
    return style.finish(figure, title, legend)


def many_dates(rows: list[Row], title: str) -> Figure:
    figure, panels = style.panels(len(PATH_DEPENDENT), len(PATH_DEPENDENT), 0.56)
    looks, legend = style.looks(distinct(rows, "scheme"), by_family=False), {}
    for axes, product in zip(panels, PATH_DEPENDENT, strict=True):
        own = [row for row in where(rows, product=product) if row["verdict"] != REFUSED]
        splitting = where(own, scheme="Splitting")
        points = [
            row | {"ratio": row["cpu_seconds"] / only(splitting, dates=row["dates"])["cpu_seconds"]}
            for row in own
            if where(splitting, dates=row["dates"])
        ]
        for label in distinct(points, "scheme"):
            legend[label] = line(axes, where(points, scheme=label), "dates", "ratio", looks[label])
        log_scales(axes, [point["ratio"] for point in points])
        axes.set_xticks(distinct(points, "dates"), map(str, distinct(points, "dates")))
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_locator(LogLocator(subs=RATIO_TICKS))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(title=PRODUCT_LABELS[product], xlabel="Dates in the year")
    panels[0].set_ylabel("CPU time over splitting's")
    return style.finish(figure, title, legend)


DRAWINGS = draw.DRAWINGS | {
    "baselines": baselines,
    "many_dates": many_dates,
    "winners": winners,
    "splitting_trust": trust_map,
}

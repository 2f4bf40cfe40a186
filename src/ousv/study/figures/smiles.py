"""The fit of a model to quotes, a maturity at a time."""

from matplotlib.figure import Figure

from ousv.study.figures import style
from ousv.study.figures.curves import line
from ousv.study.tables.layout import Row, distinct, where

LOOKS: dict[str, style.Look] = {
    "market": {"color": "#222222", "marker": "o", "markersize": 3, "linestyle": "none"},
    "model": {"color": style.COLOURS[0], "marker": ".", "markersize": 2},
}
COLUMNS, MOST_PANELS = 4, 16


def smiles(rows: list[Row], title: str) -> Figure:
    maturities = distinct(rows, "maturity")
    shown = maturities[:: -(-len(maturities) // MOST_PANELS)]
    if len(shown) < len(maturities):
        title += f"\n{len(shown)} of {len(maturities)} maturities; the table has all"
    figure, panels = style.panels(len(shown), COLUMNS, 0.44)
    legend = {}
    for axes, maturity in zip(panels, shown, strict=True):
        for key, look in LOOKS.items():
            legend[key.capitalize()] = line(axes, where(rows, maturity=maturity), "strike", key, look)
        axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.4g}%")
        axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
        axes.set(title=f"T = {maturity:.3g}", xlabel="Strike")
    for axes in panels[::COLUMNS]:
        axes.set_ylabel("Black volatility")
    return style.finish(figure, title, legend)

"""Any number of curves stay distinct and in view, and a config's words stay words."""

import matplotlib.style
import pytest
from matplotlib.patches import Rectangle

from ousv.study.figures import curves, draw, style, winners
from ousv.study.tables.definitions import TABLES
from ousv.study.tables.storage import to_csv

LABELS = ["Splitting (q = 2)", "Splitting", r"$\broken{$", "_hidden", *(f"Scheme {n}" for n in range(10))]
POINTS = [
    {"curve": label, "cpu_seconds": n * (1 + index), "rmse": 1 / n, "rmse_stderr": 0.01 / n}
    for index, label in enumerate(LABELS)
    for n in (1, 100)
]


@pytest.mark.parametrize("by_family", [True, False])
def test_no_two_curves_look_alike(by_family):
    labels = [*LABELS, *(f"KL (q = {q})" for q in range(2, 60))]
    looks = style.looks(labels, by_family)
    assert len({(str(looks[label]["marker"]), looks[label].get("fillstyle")) for label in labels}) == len(
        labels
    )


def test_the_legend_names_every_curve_and_covers_none():
    with matplotlib.style.context(style.SETTINGS):
        figure = curves.cpu_rmse(POINTS, r"$\broken{$")
        figure.draw_without_rendering()
    (legend,), (axes,) = figure.legends, figure.axes
    assert [entry.get_text() for entry in legend.get_texts()] == LABELS
    box = legend.get_window_extent()
    assert not box.overlaps(axes.get_tightbbox())
    assert figure.bbox.x0 <= box.x0 < box.x1 <= figure.bbox.x1


def test_a_config_sets_the_style(tmp_path):
    path = tmp_path / "asian_cpu_rmse.csv"
    path.write_text(to_csv(TABLES[path.stem], POINTS[:2]))
    names = {
        "layouts": "ousv.study.tables.definitions:TABLES",
        "drawings": "ousv.study.figures.draw:DRAWINGS",
    }
    png, _ = draw.figure(table=path, title="", style=["grayscale", {"savefig.dpi": 50}], **names)
    assert int.from_bytes(png[16:20]) == 50 * style.SETTINGS["figure.figsize"][0]


def test_the_map_shows_a_win_a_tie_and_a_refusal():
    verdicts = [("best", "behind"), ("too close to call",) * 2, ("refused",) * 2]
    rows = [
        {"xi": xi, "product": "asian", "scheme": scheme, "substeps": 2, "relative": 1.5, "verdict": verdict}
        for xi, pair in enumerate(verdicts)
        for scheme, verdict in zip("AB", pair, strict=True)
    ]
    (axes,) = winners.winners(rows, "").axes
    assert [words.get_text() for words in axes.texts] == ["q=2\n\N{MULTIPLICATION SIGN}1.5", "tie"]
    filled = [patch for patch in axes.patches if isinstance(patch, Rectangle) and patch.get_fill()]
    assert [(patch.get_width(), bool(patch.get_hatch())) for patch in filled] == [
        (1, False),
        (0.5, False),
        (0.5, False),
        (1, True),
    ]

import html
import math

import numpy as np
import pytest

from ousv.replication.tables import TABLES
from ousv.study.files import WorkflowProblem
from ousv.study.measure.references import batch_sizes
from ousv.study.tables import storage, text, typeset
from ousv.study.tables.rows import accuracy
from ousv.study.tables.storage import from_csv, read_table, to_csv
from ousv.study.tables.typeset import markdown_page

AWKWARD = r"50% *off* $x_1$ & <b>{y}</b> | \input [a](b) #2 ~ `c`"


def test_bias_sd_and_rmse_are_the_papers():
    found = accuracy([1.0, 2.0, 6.0], reference=2.0)
    assert found["bias"] == 1
    assert found["sd"] == pytest.approx(math.sqrt(14 / 3))
    assert found["rmse"] == pytest.approx(math.hypot(found["bias"], found["sd"]))


def test_the_standard_error_of_the_rmse_matches_its_scatter():
    repeats = [accuracy(list(row), 0.5) for row in np.random.default_rng(0).standard_normal((400, 200))]
    scatter = np.std([each["rmse"] for each in repeats])
    # 400 repeats know their scatter to 3.5%.
    assert np.mean([each["rmse_stderr"] for each in repeats]) == pytest.approx(scatter, rel=0.14)


@pytest.mark.parametrize("paths", [100, 100_001, 5_000_000, 10**9 + 7])
def test_the_long_runs_batches_add_up(paths):
    assert sum(batch_sizes(paths)) == paths


@pytest.mark.parametrize(
    ("value", "error", "form", "shown"),
    [
        (0.01234, 0.0006, ".2e", "(1.23 ± 0.06)e-2"),
        (-3e-6, 2e-5, "+.1e", "(-0.3 ± 2.0)e-5"),
        (13.2484, 0.02, "g", "13.25 ± 0.02"),
        (0.5, 0.012, ".1%", "50.0% ± 1.2%"),
        (0.5, 0.012, "+.2f", "+0.50 ± 0.01"),
        (0.0, 0.0, "+.1e", "0"),
    ],
)
def test_a_value_is_shown_to_its_uncertainty(value, error, form, shown):
    assert text.plus_minus(value, error, form) == shown


def test_a_studys_name_stays_plain_text():
    table = TABLES["long_run"]
    page = markdown_page("", typeset.markdown(table, [], AWKWARD))
    assert f"({html.escape(AWKWARD, quote=False)})</h1>" in page
    assert (
        r"50\% *off* \$x\_1\$ \& \textless{}b\textgreater{}\{y\}\textless{}/b\textgreater{} \textbar{} "
        r"\textbackslash{}input [a](b) \#2 \textasciitilde{} `c`"
    ) in typeset.latex(table, [], AWKWARD, "name")


def test_a_table_survives_its_csv(tmp_path):
    table = TABLES["published_audit"]
    row = dict.fromkeys(column.key for column in table.columns)
    row |= {"source": 'A, "B"', "printed": "8.210", "value": 0.1 + 0.2, "strike": 90, "agrees": False}
    path = tmp_path / "published_audit.csv"
    path.write_text(to_csv(table, [row]))
    assert read_table(path, TABLES) == [row]
    path.write_text(path.read_text().replace("90", "ninety"))
    with pytest.raises(WorkflowProblem, match="line 2"):
        read_table(path, TABLES)


@pytest.mark.parametrize("label", ["=1+1", "@A1", "-x", "+x", "'=1", "'tis"])
def test_a_label_is_no_formula_in_a_spreadsheet(label):
    stored = to_csv(TABLES["left_out"], [{"what": label}])
    assert stored.splitlines()[1][0] == "'"
    assert from_csv(TABLES["left_out"], stored, "") == [{"what": label}]


def test_swept_lists_and_curves_are_stored_as_words():
    swept = {"dates": [0.25, 1], "rate": {"times": [1], "rates": [-0.01]}, "xi": 0.1, "right": "put"}
    (row,) = from_csv(TABLES["sweep"], to_csv(TABLES["sweep"], [swept]), "")
    assert [row[key] for key in swept] == ["(0.25, 1)", "(times (1); rates (-0.01))", 0.1, "put"]


def test_the_latex_of_two_studies_goes_into_one_document():
    def latex(study):
        names = {"layouts": "ousv.study.tables.definitions:TABLES", "rows": "ousv.study.tables.rows:left_out"}
        options = {"by_config": ["[a] \N{GREEK SMALL LETTER LAMDA}"]}
        return storage.table(
            name="left_out", options=options, study=study, folder=study, records=[], **names
        )[2]

    assert r"\label{tab:left-out}" in latex("")
    assert r"\label{tab:one:left-out}" in latex("one")
    assert r"{}[a] $\lambda$ \\" in latex("one")

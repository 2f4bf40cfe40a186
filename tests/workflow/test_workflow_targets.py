"""`verify`, `redraw`, the partial targets, the report, and a study of one's own."""

import json
import re
import shutil
from xml.etree import ElementTree

import pytest
import yaml

from ousv.replication.tables.definitions import TABLES
from ousv.replication.tables.storage import read_table, to_csv

pytestmark = pytest.mark.slow


def test_verify_passes_and_changes_nothing(published):
    before = published.tracked()
    assert "verified" in published.run("verify")
    assert published.tracked() == before


def test_verify_passes_after_only_the_papers_timings_were_renewed(published):

    published.run("paper", "--forcerun", "results/paper/measurements/timings/asian.json")
    assert "verified" in published.run("verify")


def test_verify_names_a_tampered_reference_and_a_tampered_table(published):
    reference = published.root / "references/asian.json"
    record = json.loads(reference.read_text())
    reference.write_text(json.dumps(record | {"value": record["value"] + 1e-9}))
    table = published.root / "figures/tables/barrier_cpu_rmse.csv"
    rows = read_table(table)
    rows[2]["rmse"] *= 1.0001
    table.write_text(to_csv(TABLES[table.stem], rows))
    (published.root / "figures/frontier.pdf").unlink()
    tampered = published.tracked()

    output = published.run("verify", succeeds=False)
    assert "references/asian.json: value: tracked" in output
    assert "figures/tables/barrier_cpu_rmse.csv, line 4: rmse: tracked" in output
    assert "figures/frontier.pdf is missing" in output
    assert published.tracked() == tampered


def test_verify_names_a_tampered_document_and_a_run_mends_it(published):
    before = published.tracked()
    published.edit("figures/README.md", "| fails |", "| holds |")
    published.edit("figures/tables/references.tex", "13.21", "13.22")
    output = published.run("verify", succeeds=False)
    assert "figures/README.md, line" in output
    assert "figures/tables/references.tex, line" in output
    assert published.planned() == {"publish/all"}
    published.run()
    assert published.tracked() == before


def test_artifacts_from_a_newer_version_are_refused(tiny):
    tiny.edit("figures/provenance.json", '"format_version": 1', '"format_version": 2')
    assert "comes from a newer ousv" in tiny.run("redraw", succeeds=False)


def test_redraw_gives_the_same_figures_with_no_simulation(published):
    before = published.tracked()
    shutil.rmtree(published.root / "results")
    for figure in published.root.glob("figures/*.p[nd][gf]"):
        figure.unlink()
    published.run("redraw")
    assert published.tracked() == before
    assert not published.estimates()


def test_partial_targets_do_only_their_part(published):
    def rules(target):
        return {job.split("/")[0] for job in published.planned(target, "--forceall")}

    assert rules("references") == {"long_run", "reference", "audit_published", "table", "publish"}
    assert rules("paper") == rules("references") - {"audit_published"} | {
        "estimates",
        "timings",
        "provenance",
        "figure",
    }


def test_the_report_captions_every_figure_and_table(published):
    published.run("--report", "report.html")
    page = (published.root / "report.html").read_text(encoding="utf-8")
    results = json.loads(re.search(r"var results = (\{.*\});", page)[1])
    shown = {entry["name"] for entry in results.values() if entry["caption"].strip()}
    expected = {f"{name}.html" for name in (*TABLES, "report", "audit", "schemes")}
    assert shown == expected | {figure.name for figure in published.root.glob("figures/*.png")}
    assert not re.search(r'<(script|link)[^>]* (src|href)="http', page)


def test_the_manuals_rule_graph_is_current(published, workflow_folder):
    def edges(labels, pairs):
        return {(labels[tail], labels[head]) for tail, head in pairs}

    graph = published.run("--rulegraph")
    current = edges(dict(re.findall(r'(\d+)\[label = "(\w+)"', graph)), re.findall(r"(\d+) -> (\d+)", graph))
    picture = ElementTree.parse(workflow_folder.parent / "docs/rule-graph.svg")
    nodes, arrows = (picture.findall(f".//{{*}}g[@class='{kind}']") for kind in ("node", "edge"))
    labels = {node.findtext("{*}title"): node.findtext("{*}text") for node in nodes}
    assert edges(labels, (arrow.findtext("{*}title").split("->") for arrow in arrows)) == current


def test_a_study_of_ones_own(tiny):
    before = tiny.tracked()
    name = r"Ann's $xi_{4}$ `50%` {study}; a|b & \c"
    study = {"name": name, "model": {"xi": 0.4}, "products": {"european": False}, "paths": ["1e3"]}
    (tiny.root / "my study.yaml").write_bytes(
        ("\ufeff" + yaml.safe_dump(study).replace("\n", "\r\n")).encode()
    )
    tiny.run("--configfile", "my study.yaml")
    tiny.run("--configfile", "my study.yaml", "--report", "report.html")

    assert tiny.tracked() == before
    (folder,) = (path for path in (tiny.root / "results").iterdir() if path.name != "paper")
    assert json.loads((folder / "references/barrier.json").read_text())["printed"] is None
    assert name.replace("&", "&amp;") in (folder / "pages/report.html").read_text(encoding="utf-8")
    assert "Off by" not in (folder / "figures/README.md").read_text(encoding="utf-8")


def test_a_mistake_stops_the_run_before_any_job(unbuilt):
    (unbuilt.root / "mine.yaml").write_text("model: {rho: 1.2}")
    output = unbuilt.run("--configfile", "mine.yaml", succeeds=False)
    assert "model.rho" in output
    assert "Traceback" not in output
    assert not (unbuilt.root / "results").exists()

import re
from pathlib import Path

import pytest
import yaml

from ousv import paper
from ousv.replication import study
from ousv.replication.files import WorkflowProblem, write_record


@pytest.fixture
def load(workflow_folder, tmp_path):
    def from_text(text, name="mine.yaml"):
        path = tmp_path / name
        path.write_bytes(text.encode())
        return study.load(workflow_folder, yaml.safe_load(path.read_bytes()), [path])

    return from_text


def test_the_default_is_the_papers_experiment(workflow_folder):
    default = study.load(workflow_folder, {})
    assert default.full_report
    assert {kind: default.printed(kind) for kind in default.products} == paper.PRINTED
    assert sum(len(default.curves(kind)) for kind in default.products) == 17
    assert default.config["paths"] == [1_000, 2_000, 5_000, 10_000, 100_000]
    assert default.config["replications"] == 200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replication: 50", "replication: unknown key; did you mean replications?"),
        ("model: {vol: 1}", "model.vol: unknown key"),
        ("model: {rho: 1.2}", "model.rho: must be between -1 and 1, got 1.2"),
        ("model: {xi: .nan}", "model.xi: must be a number"),
        ("model:\n  xi: 0,4", "model.xi: must be a number, got '0,4'"),
        ("model:", "model: None is not of type 'object'"),
        ("schemes: [splitting, euler]", "schemes: 'euler' is not one of"),
        ("schemes: []", "schemes: "),
        ("scheme_options: {kl: {terms: -2}}", "scheme_options.kl.terms: must be"),
        ("scheme_options: {kl: {length: 2}}", "scheme_options.kl: "),
        ("scheme_options: {kl: {substeps: 2}}", "scheme_options.kl.substeps"),
        ("substeps: {asian: {euler: [2]}}", "substeps.asian: 'euler' is not one of"),
        ("products: {barrier: {dates: 0}}", "products.barrier.dates: must be"),
        ("products: {corridor: {lower: 130}}", "products.corridor.lower: must be below upper"),
        ("products: {lookback: {}}", "products.lookback: unknown key"),
        ("products: {asian: true}", "products.asian: give the terms"),
        ("products: {european: no, asian: no, barrier: no, corridor: no}", "every product is switched off"),
        ("paths: [1,000]", "paths: 1 is less than the minimum"),
        ("replications: 2.5", "replications: 2.5 is not of type 'integer'"),
        ("model: {xi: 0.2}\nmodel: {rho: 0}", "line 2: key model appears twice"),
        ("name: paper", "name: 'paper' is taken"),
        ("version: 2\nsomething_new: 1", "version 2 comes from a newer ousv"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(WorkflowProblem, match=re.escape(message)):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "paths: [1e5]",
        "paths: [100_000]",
        "paths: [1.0e+5]",
        "paths: ['100000']",
        "\ufeffpaths:\r\n  - 1E5\r\n",
    ],
)
def test_spellings_of_a_number_are_one_config(load, text):
    assert repr(load(text).config) == repr(load("paths: [100000]").config)


def test_printed_values_apply_only_to_the_papers_parameters(load):
    other_barrier = load("products: {barrier: {barrier: 85}}")
    assert other_barrier.printed("barrier") is None
    assert other_barrier.printed("asian") == paper.PRINTED["asian"]
    assert not other_barrier.full_report
    other_model = load("model: {xi: 0.11}")
    assert not any(other_model.printed(kind) for kind in other_model.products)


def test_every_name_gets_a_plain_folder_of_its_own(load):
    names = ["mine", "Mine", "a b", "a-b", "a/b", "../..", "$(x); {y}", "études", "-", "x" * 200]
    folders = [load(yaml.safe_dump({"name": name})).folder for name in names]
    assert len(set(folders)) == len(names)
    assert all(re.fullmatch(r"results/[a-z0-9_][a-z0-9_-]*", folder.as_posix()) for folder in folders)
    assert load("seed: 1", "high-vol.yaml").folder == Path("results/high-vol")


def test_only_the_config_that_made_the_tracked_artifacts_replaces_them(workflow_folder, load, tmp_path):
    default = study.load(workflow_folder, {})
    write_record(tmp_path / study.PROVENANCE, {"config": default.settings})
    assert default.publishes(tmp_path)
    assert study.load(workflow_folder, {"shards": 4}).publishes(tmp_path)
    assert not study.load(workflow_folder, {"seed": 1}).publishes(tmp_path)
    assert not load("version: 1").publishes(tmp_path)
    write_record(tmp_path / study.PROVENANCE, {"config": default.settings | {"replications": 50}})
    assert not default.publishes(tmp_path)


def test_the_shipped_example_is_a_study_of_its_own(workflow_folder, load):
    example = load((workflow_folder / "high-vol-of-vol.yaml").read_text())
    assert example.config["model"]["xi"] > paper.MODEL.xi
    assert not example.full_report

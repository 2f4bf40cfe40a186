"""What users stored with release 1.0 opens whole, and its targets, keys, file names and seeds stay."""

import csv
import json
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

import ousv
from ousv.replication.selection import publishes
from ousv.replication.tables import TABLES
from ousv.study import plan
from ousv.study.files import read_record
from ousv.study.measure import curves, diagnostics, references
from ousv.study.tables.storage import read_table

RELEASE = Path(__file__).parents[1] / "data/release-1/workflow"
TRACKED = (RELEASE / "tracked-files.txt").read_text().split()


def stored(pattern):
    return pytest.mark.parametrize("path", sorted(RELEASE.glob(pattern)), ids=lambda path: path.name)


def leaves(value, place=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*place, key))
    else:
        # PyYAML takes 1e-7 for text.
        yield place, float(value) if re.fullmatch(r"\de-\d+", str(value)) else value


@pytest.fixture
def released(new_project):
    """Today's code among the released tables and references."""
    project = new_project()
    for folder in ("figures", "references"):
        shutil.copytree(RELEASE / folder, project.root / folder, dirs_exist_ok=True)
    return project


@pytest.fixture
def seeds_used(monkeypatch):
    seeds = []

    def price(model, product, *, seed, paths, **options):
        seeds.append(seed)
        return SimpleNamespace(value=1.0, stderr=0.1, paths=paths)

    monkeypatch.setattr(ousv, "price", price)
    return seeds


@stored("configs/*.yaml")
def test_every_key_of_a_released_config_is_read(path, workflow_folder):
    written = yaml.safe_load(path.read_bytes())
    config = plan.load(workflow_folder, [path]).config
    assert dict(leaves(written)).items() <= dict(leaves(config)).items()


@stored("**/*.json")
def test_a_released_record_opens_whole(path):
    assert {"format_version": 1, **read_record(path)} == json.loads(path.read_bytes())


@stored("figures/tables/*.csv")
def test_a_released_table_opens_whole(path):
    with path.open(encoding="utf-8", newline="") as stream:
        written = list(csv.DictReader(stream))
    assert written
    for row, cells in zip(read_table(path, TABLES), written, strict=True):
        for key, cell in cells.items():
            expected = cell if isinstance(row[key], str) else json.loads(cell or "null")
            assert row[key] == expected, key


def test_columns_added_since_say_what_the_released_rows_were():
    variance, audit = (
        read_table(RELEASE / f"figures/tables/{name}.csv", TABLES) for name in ("variance", "published_audit")
    )
    assert {row["scheme"] for row in variance} == {"splitting"}
    assert {row["product"] for row in audit} == {"european"}


def test_the_default_config_still_replaces_the_released_artifacts(workflow_folder):
    assert publishes(plan.load(workflow_folder), RELEASE)


def test_the_seeds_are_as_released(seeds_used, workflow_folder):
    study = plan.load(workflow_folder)
    european, barrier = study.products["european"], study.products["barrier"]
    name, scheme = next(iter(study.curves("european").items()))
    common = {"model": study.config["model"], "seed": study.config["seed"]}
    whole = common | {"shard": 0, "shards": 1}
    curves.estimates(
        product=european, curve=name, scheme=scheme, estimator="paper", paths=[1000], replications=2, **whole
    )
    references.long_run(product=barrier, paths=1000, terms=48, **whole)
    diagnostics.variance(
        products={"european": european}, key="", schemes={"european": scheme}, paths=2000, **common
    )
    assert seeds_used[:6] == json.loads((RELEASE / "seeds.txt").read_bytes())


def test_the_released_targets_make_the_released_files(released):
    planned = released.run("-n", "all", "paper", "references", "redraw", "verify")
    assert set(TRACKED) <= set(re.findall(r"results/paper/([\w/.-]+)", planned))


@pytest.mark.slow
def test_redraw_works_from_the_released_tables(released):
    released.run("redraw")
    pictures = [released.root / name for name in TRACKED if name.endswith((".png", ".pdf"))]
    assert len(pictures) == 12
    assert all(picture.read_bytes()[1:4] in (b"PNG", b"PDF") for picture in pictures)

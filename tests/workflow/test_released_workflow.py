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
from ousv.replication import study
from ousv.replication.files import read_record
from ousv.replication.job import Job
from ousv.replication.measure import estimates, long_run, variance
from ousv.replication.tables.storage import read_table

RELEASE = Path(__file__).parents[1] / "data/release-1/workflow"
TRACKED = (RELEASE / "tracked-files.txt").read_text().split()
DEFAULTS = yaml.safe_load((RELEASE / "configs/config.yaml").read_bytes())
EUROPEAN, BARRIER = ({"kind": kind, **DEFAULTS["products"][kind]} for kind in ("european", "barrier"))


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
    config = study.load(workflow_folder, written, [path]).config
    assert dict(leaves(written)).items() <= dict(leaves(config)).items()


@stored("**/*.json")
def test_a_released_record_opens_whole(path):
    assert {"format_version": 1, **read_record(path)} == json.loads(path.read_bytes())


@stored("figures/tables/*.csv")
def test_a_released_table_opens_whole(path):
    with path.open(encoding="utf-8", newline="") as stream:
        written = list(csv.DictReader(stream))
    assert written
    for row, cells in zip(read_table(path), written, strict=True):
        for key, cell in cells.items():
            expected = cell if isinstance(row[key], str) else json.loads(cell or "null")
            assert row[key] == expected, key


def test_the_default_config_still_replaces_the_released_artifacts(workflow_folder):
    assert study.load(workflow_folder, {}).publishes(RELEASE)


def test_the_seeds_are_as_released(seeds_used, tmp_path):
    common = {"model": DEFAULTS["model"], "seed": 2026, "shard": 0, "shards": 1}
    curve = {"curve": "splitting-q4", "scheme": {"name": "splitting", "substeps": 4}}
    for module, settings in (
        (estimates, curve | {"product": EUROPEAN, "paths": [1000], "replications": 2}),
        (long_run, {"product": BARRIER, "paths": 1000, "terms": 48}),
        (variance, {"products": {"european": EUROPEAN}, "paths": 2000}),
    ):
        module.run(Job(common | settings, [], [tmp_path / "record.json"]))
    assert seeds_used[:6] == json.loads((RELEASE / "seeds.txt").read_bytes())


def test_the_released_targets_make_the_released_files(released):
    plan = released.run("-n", "all", "paper", "references", "redraw", "verify")
    assert set(TRACKED) <= set(re.findall(r"results/paper/([\w/.-]+)", plan))


@pytest.mark.slow
def test_redraw_works_from_the_released_tables(released):
    released.run("redraw")
    pictures = [released.root / name for name in TRACKED if name.endswith((".png", ".pdf"))]
    assert len(pictures) == 12
    assert all(picture.read_bytes()[1:4] in (b"PNG", b"PDF") for picture in pictures)

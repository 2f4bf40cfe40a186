"""Copies of the project in temporary folders, so that no test touches the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ousv.replication import config

ROOT = Path(__file__).parents[2]

# Two products and two schemes: a whole run in a few seconds.
TINY = {
    "products": {"asian": False, "corridor": False, "barrier": {"dates": 4}},
    "schemes": ["splitting", "ig"],
    "substeps": {"european": {"splitting": [4]}},
    "paths": [200, 1000],
    "replications": 5,
    "timing_rounds": 2,
    "references": {"european": {"digits": 15}, "barrier": {"tolerance": 1e-6}},
    "long_run": {"paths": 2000, "terms": 2},
}


class Project:
    def __init__(self, root):
        self.root = root
        self.environment = os.environ | {"PYTHONPATH": str(root / "src")}
        # Without bytecode every job starts slower, and here it goes into the copy.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)

    @classmethod
    def fresh(cls, root, defaults=None):
        """With no tracked artifacts. `defaults` are laid over its default config, so that they publish."""
        for folder in ("src", "workflow", "profiles"):
            shutil.copytree(ROOT / folder, root / folder)
        (root / "references").mkdir()
        for name in ("Snakefile", "references/published.csv"):
            shutil.copy(ROOT / name, root / name)
        project = cls(root)
        if defaults:
            project.configure(**defaults)
        return project

    def copy(self, root):
        shutil.copytree(self.root, root)
        return Project(root)

    def configure(self, **overrides):
        merged = config.load(self.root / "workflow", overrides)
        (self.root / "workflow/config.yaml").write_text(yaml.safe_dump(merged, sort_keys=False))

    def edit(self, name, old, new):
        text = (self.root / name).read_text(encoding="utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    def touch_code(self, name):
        with (self.root / name).open("a") as source:
            source.write("# edited\n")

    def command(self, *arguments, cores=2):
        return [sys.executable, "-m", "snakemake", "--cores", str(cores), *arguments]

    def start(self, command):
        """In a process group of its own, which is all that a test may signal."""
        return subprocess.Popen(
            command,
            cwd=self.root,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, succeeds=True):
        with self.start(self.command(*arguments)) as process:
            output, _ = process.communicate()
        assert (process.returncode == 0) == succeeds, output
        return output

    def planned(self, *arguments):
        """The jobs that a run would start, by the names of their logs."""
        return set(re.findall(r"^ +log: results/[^/]+/logs/(.+)\.log$", self.run("-n", *arguments), re.M))

    def contents(self, *folders):
        files = (path for folder in folders for path in (self.root / folder).rglob("[!.]*") if path.is_file())
        return {path.relative_to(self.root).as_posix(): path.read_bytes() for path in files}

    def tracked(self):
        return self.contents("references", "figures")

    def estimates(self):
        return self.contents("results/paper/measurements/estimates", "results/paper/measurements/long_run")


@pytest.fixture(scope="session")
def workflow_folder():
    return ROOT / "workflow"


@pytest.fixture(scope="session")
def new_project(tmp_path_factory):
    return lambda defaults=None: Project.fresh(tmp_path_factory.mktemp("project"), defaults)


@pytest.fixture
def unbuilt(new_project):
    return new_project(TINY)


@pytest.fixture(scope="session")
def undisturbed(new_project):
    project = new_project(TINY)
    project.run()
    return project


@pytest.fixture
def tiny(undisturbed, tmp_path):
    """A tiny study, run and published."""
    return undisturbed.copy(tmp_path / "a copy")


@pytest.fixture(scope="session")
def published_once(new_project):
    project = new_project(yaml.safe_load((ROOT / "workflow/quick.yaml").read_bytes()))
    project.run()
    return project


@pytest.fixture
def published(published_once, tmp_path):
    """The whole miniature workflow, run and published."""
    return published_once.copy(tmp_path / "a copy")

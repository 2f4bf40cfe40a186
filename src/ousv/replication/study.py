"""What a config asks for: which curves, in which folder, and how much of the paper applies."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ousv
from ousv import paper
from ousv.replication import config as configuration
from ousv.replication.files import Record, WorkflowProblem, jsonable, read_record

DEFAULT_NAME = "paper"
PAPER_SCHEMES = {"splitting", "ig", "kl", "hilbert"}
PROVENANCE = Path("figures", "provenance.json")


@dataclass(frozen=True)
class Study:
    name: str
    config: Record

    @property
    def folder(self) -> Path:
        """Any name gives a plain folder name, and no two names give the same."""
        plain = re.sub(r"[^a-z0-9_]+", "-", self.name.lower()).strip("-")[:60]
        if plain != self.name:
            plain = f"{plain or 'study'}-{hashlib.sha256(self.name.encode()).hexdigest()[:6]}"
        return Path("results", plain)

    @property
    def title(self) -> str:
        """What captions add to tell a study from the paper."""
        return "" if self.name == DEFAULT_NAME else " ".join(self.name.split())

    @property
    def products(self) -> dict[str, Record]:
        return {kind: {"kind": kind, **terms} for kind, terms in self.config["products"].items() if terms}

    @property
    def settings(self) -> Record:
        """All of the config that can change a result."""
        return jsonable({key: value for key, value in self.config.items() if key not in ("name", "shards")})

    def curves(self, kind: str) -> dict[str, Record]:
        """The schemes compared on one product, by the names of their files."""
        substeps = self.config["substeps"].get(kind, {})
        return {
            f"{name}-q{q}": {"name": name, "substeps": q, **self.config["scheme_options"].get(name, {})}
            for name in self.config["schemes"]
            for q in substeps.get(name, [1])
        }

    def printed(self, kind: str) -> str | None:
        """The paper's value, if this study prices the very same thing."""
        terms = self.config["products"][kind]
        original = paper.PRODUCTS[kind]
        if not terms or ousv.Model(**self.config["model"]) != paper.MODEL:
            return None
        return paper.PRINTED[kind] if type(original)(**terms) == original else None

    @property
    def full_report(self) -> bool:
        """The claims and all that goes past the paper need its model, products and curves."""
        return (
            self.config["full_report"]
            and set(self.config["schemes"]) == PAPER_SCHEMES
            and all(self.printed(kind) for kind in paper.PRODUCTS)
            and {"splitting-q4", "splitting-q8"} <= self.curves("european").keys()
            and all(len(self.curves(kind)) == 4 + (kind == "european") for kind in paper.PRODUCTS)
        )

    def publishes(self, root: Path = Path()) -> bool:
        """Tracked artifacts are replaced only by a run of the config that made them."""
        tracked = root / PROVENANCE
        return self.name == DEFAULT_NAME and (
            not tracked.exists() or read_record(tracked).get("config") == self.settings
        )


def load(folder: Path, overrides: Mapping[str, Any], override_files: Sequence[Path] = ()) -> Study:
    config = configuration.load(folder, overrides, override_files)
    own_files = [path for path in override_files if not path.samefile(folder / "config.yaml")]
    study = Study(config.get("name") or (own_files[-1].stem if own_files else DEFAULT_NAME), config)
    if study.name != DEFAULT_NAME:
        return study
    if own_files or "name" in config:
        raise WorkflowProblem(f"config key name: {DEFAULT_NAME!r} is taken by the replication; set another")
    unchanged = study.settings == Study(DEFAULT_NAME, configuration.load(folder, {})).settings
    return study if unchanged else Study("custom", config)

"""A result counts only while the seal of today's recipe matches it."""

import os
import time
from pathlib import Path

import pytest

from ousv.study import code, recipes
from ousv.study.files import WorkflowProblem

FOLDER = Path("results/mine")
FIRST, SECOND = FOLDER / "first.json", FOLDER / "second.json"


def ask(job="first", **settings):
    """As a new run of Snakemake would."""
    book = recipes.Recipes(FOLDER)
    return (*book.ask(job, ["./source.py"], ["numpy"], settings), book)


@pytest.fixture(autouse=True)
def one_finished_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("source.py").write_text("one")
    recipes.deliver(ask(xi=1)[0], {}, {FIRST: '{"xi": 1}'})


@pytest.mark.parametrize(
    "change",
    [
        lambda: FIRST.write_text(FIRST.read_text().replace('"xi": 1', '"xi": 2')),
        lambda: FIRST.unlink(),
        lambda: Path("source.py").write_text("two"),
        lambda: next(FOLDER.rglob("*.seal")).write_text("{"),
    ],
)
def test_a_change_of_content_or_code_makes_a_result_stale(change):
    recipe, is_current, _ = ask(xi=1)
    assert is_current
    before = recipe.read_bytes()
    change()
    recipe, is_current, _ = ask(xi=1)
    assert not is_current
    assert recipe.read_bytes() != before


def test_a_recipe_is_newer_than_a_stale_result_from_a_clock_that_is_ahead():
    os.utime(FIRST, (time.time() + 3600,) * 2)
    recipe, is_current, _ = ask(xi=2)
    assert not is_current
    assert recipe.stat().st_mtime > FIRST.stat().st_mtime


def test_a_job_takes_no_damaged_input_and_goes_stale_with_a_new_one():
    recipe = ask("second")[0]
    recipes.deliver(recipe, recipes.checked_inputs(recipe, [FIRST]), {SECOND: "made"})
    assert ask("second")[1]
    recipes.deliver(ask(xi=2)[0], {}, {FIRST: '{"xi": 2}'})
    assert not ask("second")[1]
    FIRST.write_text("")
    with pytest.raises(WorkflowProblem, match=r"first\.json is not as its job left it"):
        recipes.checked_inputs(recipe, [FIRST])


def test_a_job_delivers_nothing_once_its_recipe_is_withdrawn_or_its_code_edited():
    old, (new, _, book) = ask(xi=1)[0], ask(xi=2)
    book.begin()
    with pytest.raises(WorkflowProblem, match="withdrawn"):
        recipes.deliver(old, {}, {FIRST: "old"})
    Path("source.py").write_text("two")
    with pytest.raises(WorkflowProblem, match="code has changed"):
        recipes.deliver(new, {}, {FIRST: "mixed"})
    assert '"xi": 1' in FIRST.read_text()


def covered(module, **settings):
    return code.covered([module], settings, {"mine.py:Mine": [Path("mine.py")]})


def test_a_hash_covers_the_schemes_that_a_job_names_and_those_that_a_user_builds_on():
    def scheme_files(name):
        job = "ousv.study.measure.curves"
        return {
            Path(file).name for file in set(covered(job, scheme={"name": name})[0]) - set(covered(job)[0])
        }

    assert "hilbert.py" in scheme_files("hilbert")
    assert "euler.py" not in scheme_files("hilbert")
    Path("mine.py").write_text("class Mine(ousv.Euler): ...")
    assert scheme_files("mine.py:Mine") == {"mine.py", "euler.py"}


def test_a_hash_covers_templates_and_style_files_and_the_library_only_where_it_is_used():
    files, packages = covered("ousv.study.report")
    assert "ousv/study/report.md.j2" in files
    assert not packages
    Path("mine.mplstyle").touch()
    files, packages = covered("ousv.study.figures.draw", style=["mine.mplstyle"])
    assert "./mine.mplstyle" in files
    assert packages == ["matplotlib"]
    assert "numba" in covered("ousv.study.measure.curves")[1]

"""The examples in the README and the manual run, and print what their comments say."""

import re
import shlex
from pathlib import Path

import pytest

from ousv.cli.main import commands, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def command_lines():
    texts = [block for page in PAGES for block in blocks(page, "sh")]
    texts += [command.help for command in (commands, *commands.commands.values())]
    found = re.findall(
        r"^\s*(?:\./run )?ousv ((?:price|reference|greeks) .*)", "\n".join(texts), re.MULTILINE
    )
    return sorted(set(found))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {"__name__": __name__})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)\s+# (.*)$", code, re.MULTILINE)


@pytest.mark.parametrize("line", command_lines())
def test_command_examples(line, capsys):
    assert main(shlex.split(line, comments=True)) == 0
    assert capsys.readouterr().err == ""


def test_the_audit_example(tmp_path):
    (tmp_path / "prices.csv").write_text(blocks(ROOT / "docs" / "audit.md", "csv")[0])
    assert main(["audit", str(tmp_path / "prices.csv")]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    targets = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    packages = "schemes|estimators|montecarlo|numerics|pricers|transforms"
    targets += [ROOT / "src" / "ousv" / name for name in re.findall(rf"`((?:{packages})/\w+\.py)`", text)]
    assert [target for target in targets if not target.exists()] == []

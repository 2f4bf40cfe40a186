"""The miniature workflow end to end, and the ledger and `verify`'s comparisons on its results."""

import copy
import random
import re
from pathlib import Path

import pytest

from ousv.replication import verify
from ousv.replication.claims.ledger import ledger
from ousv.replication.claims.verdicts import FAILS, HOLDS
from ousv.replication.files import read_record
from ousv.replication.names import CURVE_FILES
from ousv.replication.tables.definitions import TABLES
from ousv.replication.tables.storage import only, read_tables, where

QUICK = ("--configfile", "workflow/quick.yaml")


@pytest.fixture(scope="module")
def project(new_project):
    project = new_project()
    project.run(*QUICK)
    return project


@pytest.fixture(scope="module")
def results(project):
    return project.root / "results/quick"


@pytest.fixture
def tables(results):
    return read_tables(results.glob("figures/tables/*.csv"))


def verdict(tables, words):
    (claim,) = (claim for claim in ledger(tables) if words in claim["claim"])
    return claim["verdict"]


def test_everything_is_made_and_nothing_tracked_is_touched(project, results, tables):
    assert tables.keys() == TABLES.keys()
    for name in (*CURVE_FILES.values(), "frontier", "splitting_trust"):
        assert (results / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert b"CreationDate" not in (results / f"figures/{name}.pdf").read_bytes()
    assert list(project.tracked()) == ["references/published.csv"]


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in project.run(*QUICK)


def test_the_report_puts_findings_first_and_its_links_lead_somewhere(results):
    report = (results / "figures/README.md").read_text(encoding="utf-8")
    headings = re.findall(r"^## (.+)", report, re.M)
    assert headings.index("Findings") < headings.index("Figures") < headings.index("Errata")
    assert headings[-1] == "Which method to use when"
    assert all((results / "figures" / link).is_file() for link in re.findall(r"\]\((.+?)\)", report))


def test_pages_need_no_network_and_results_name_no_local_path(project, results):
    pages = list(results.glob("pages/**/*.html"))
    assert {"audit", "schemes", "report"} <= {page.stem for page in pages}
    assert not any(re.search(r'(src|href)="(?!data:|#)', page.read_text(encoding="utf-8")) for page in pages)
    made = project.contents(*(f"results/quick/{folder}" for folder in ("figures", "references", "notebooks")))
    assert not [name for name, content in made.items() if str(project.root).encode() in content]


def test_every_curve_centres_on_its_reference(tables):
    curves = [row for name in CURVE_FILES.values() for row in tables[name]]
    assert len(curves) == 17 * 2
    for row in curves:
        assert abs(row["bias"]) < 4.5 * row["stderr"] / row["replications"] ** 0.5, row


def test_the_audit_finds_the_known_disagreements(tables):
    assert all(row["methods_agree"] for row in tables["references"])
    assert len(where(tables["published_audit"], agrees=False)) == 13
    assert verdict(tables, "European call is worth") == HOLDS
    assert verdict(tables, "Asian call is worth") == FAILS
    assert verdict(tables, "fair strike is") == FAILS


def test_verdicts_follow_the_results(tables):
    only(tables["references"], product="asian").update(printed_minus_value=1e-10, error=1e-11)
    assert verdict(tables, "Asian call is worth") == HOLDS
    assert verdict(tables, "second order") == HOLDS
    where(tables["splitting_bias"], product="barrier")[-1]["order"] = 1.0
    assert verdict(tables, "second order") == FAILS
    for seconds, expected in ((1e-9, HOLDS), (1e9, FAILS)):
        for row in where(tables[CURVE_FILES["asian"]], scheme="splitting"):
            row["cpu_seconds"] = seconds
        assert verdict(tables, "Asian: splitting performs best") == expected


def test_timing_noise_of_a_tenth_turns_no_verdict_into_its_opposite(tables):
    noise = random.Random(0)
    seen = [set() for _ in ledger(tables)]
    for _ in range(100):
        noisy = copy.deepcopy({name: tables[name] for name in CURVE_FILES.values()})
        for rows in noisy.values():
            for row in rows:
                row["cpu_seconds"] *= noise.choice([1, 1.1])
        for verdicts, claim in zip(seen, ledger(tables | noisy), strict=True):
            verdicts.add(claim["verdict"])
    assert not any({HOLDS, FAILS} <= verdicts for verdicts in seen)


def test_verify_forgives_rounding_and_timing_but_no_more(tables):
    path = Path(f"{CURVE_FILES['asian']}.csv")
    fresh = tables[path.stem]
    tracked = copy.deepcopy(fresh)
    tracked[0]["cpu_seconds"] *= 3
    tracked[0]["rmse"] *= 1 + 1e-10
    assert not list(verify.table_differences(path, tracked, fresh))
    tracked[1]["rmse"] *= 1 + 1e-5
    (difference,) = verify.table_differences(path, tracked, fresh)
    assert "line 3: rmse" in difference


def test_verify_sees_the_late_digits_of_a_reference(results):
    fresh = read_record(results / "references/european.json")
    digits = fresh["digits"]
    tracked = fresh | {"digits": f"{digits[:25]}{(int(digits[25]) + 1) % 10}{digits[26:]}"}
    tracked["value"] += 1e-9
    differences = list(verify.record_differences(Path("european.json"), tracked, fresh))
    assert [line.split(": ")[1] for line in differences] == ["value", "digits"]

"""The ledger and `verify`'s comparisons, on the tracked tables."""

import copy
import random
from pathlib import Path

import pytest

from ousv.replication import tracking
from ousv.replication.advice import advice
from ousv.replication.claims import ledger
from ousv.replication.findings import findings
from ousv.replication.tables import TABLES
from ousv.replication.verdicts import FAILS, HOLDS, IMMATERIAL, UNDECIDABLE
from ousv.study.files import read_record
from ousv.study.names import CURVE_FILES
from ousv.study.tables.layout import distinct, only, where
from ousv.study.tables.storage import read_tables

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tables():
    return read_tables(ROOT.glob("figures/tables/*.csv"), TABLES)


def retime(rows, factor, **which):
    for row in where(rows, **which):
        row["cpu_seconds"] *= factor


def verdict(tables, words):
    (claim,) = (claim for claim in ledger(tables) if words in claim["claim"])
    return claim["verdict"]


def test_verdicts_follow_the_results(tables):
    assert verdict(tables, "second order") == HOLDS
    where(tables["splitting_bias"], product="barrier")[-1]["order"] = 1.0
    assert verdict(tables, "second order") == FAILS
    for seconds, expected in ((1e-9, HOLDS), (1e9, FAILS)):
        for row in where(tables[CURVE_FILES["asian"]], scheme="splitting"):
            row["cpu_seconds"] = seconds
        assert verdict(tables, "Asian: splitting performs best") == expected


@pytest.mark.parametrize(("off_by", "expected"), [(1e-10, HOLDS), (1e-5, IMMATERIAL), (1e-2, FAILS)])
def test_a_wrong_reference_fails_only_if_a_figure_could_show_it(tables, off_by, expected):
    only(tables["references"], product="asian").update(printed_minus_value=off_by, error=1e-11)
    assert verdict(tables, "Asian call is worth") == expected


@pytest.mark.parametrize(
    ("gap", "similar", "best"), [(1.05, HOLDS, "too close to call"), (1.4, IMMATERIAL, HOLDS)]
)
def test_similar_and_best_share_one_scale(tables, gap, similar, best):
    works = {"splitting": 1, "ig": gap, "kl": gap, "hilbert": gap**2}
    for row in tables[CURVE_FILES["asian"]]:
        row.update(bias=0, sd=1, stderr=1, cpu_seconds=works[row["scheme"]])
    assert verdict(tables, "Asian: IG, KL and Hilbert") == similar
    assert verdict(tables, "Asian: splitting performs best") == best


def test_our_own_hilbert_table_cannot_make_a_claim_fail(tables):
    for factor, expected in ((1e3, HOLDS), (1e-6, UNDECIDABLE)):
        for product in ("european", "asian"):
            retime(tables[CURVE_FILES[product]], factor, scheme="hilbert")
        assert verdict(tables, "European: Hilbert") == verdict(tables, "Asian: Hilbert") == expected


def test_the_comparisons_decide_their_claims(tables):
    retime(tables["many_dates"], 1e3, scheme="Trapezoid")
    assert verdict(tables, "outperforms the trapezoid") == HOLDS
    retime(tables["many_dates"], 1e-6, scheme="Trapezoid", product="asian")
    assert verdict(tables, "outperforms the trapezoid") == UNDECIDABLE
    retime(tables["many_dates"], 1e3, scheme="Splitting", dates=max(distinct(tables["many_dates"], "dates")))
    assert verdict(tables, "greatest with many dates") == FAILS
    retime(tables["short_europeans"], 1e3, scheme="splitting")
    assert verdict(tables, "shorter than a year") == FAILS
    for factor, expected in ((1e3, IMMATERIAL), (1e-6, FAILS)):
        retime(tables["corridor_estimators"], factor, estimator="conditioned")
        assert verdict(tables, "not applicable") == expected


def test_a_finding_is_filed_by_its_verdict(tables):
    for factor, is_under_replicates in ((1e-3, True), (1e6, False)):
        for name in CURVE_FILES.values():
            retime(tables[name], factor, scheme="splitting")
        replicates, _, _ = findings(tables).partition("### What does not")
        assert ("Splitting is the best" in replicates) == is_under_replicates


def test_the_advice_follows_the_map(tables):
    for row in tables["winners"]:
        row["relative"] = 1 if row["scheme"] == "KL" else 2
    uses = [row["use"] for row in advice(tables) if row["need"].startswith("An Asian")]
    assert {use.split(",")[0] for use in uses} == {"KL"}


def test_the_readme_repeats_the_reports_findings():
    readme = (ROOT / tracking.README).read_text(encoding="utf-8")
    repeated = readme.partition(tracking.OPENING)[2].partition(tracking.CLOSING)[0]
    assert "### What is new" in repeated
    assert repeated in (ROOT / tracking.REPORT).read_text(encoding="utf-8")


def test_publishing_renews_the_readmes_findings_and_nothing_else(tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tracking.README.write_text(f"Before\n{tracking.OPENING}old{tracking.CLOSING}\nAfter\n")
    tracking.publish(results=sorted(ROOT.glob("figures/tables/*.csv")), tracked=[])
    expected = f"Before\n{tracking.OPENING}{findings(tables)}{tracking.CLOSING}\nAfter\n"
    assert tracking.README.read_text(encoding="utf-8") == expected


def test_a_fifth_scheme_changes_no_claim(tables):
    before = ledger(tables)
    for name in (*CURVE_FILES.values(), "costs", "variance"):
        fastest = {"scheme": "euler", "curve": "Euler", "cpu_seconds": 1e-9}
        tables[name] += [row | fastest for row in where(tables[name], scheme="splitting")]
    assert ledger(tables) == before


def test_timing_noise_of_a_tenth_turns_no_verdict_into_its_opposite(tables):
    noise = random.Random(0)
    seen = [set() for _ in ledger(tables)]
    for _ in range(30):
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
    assert not list(tracking.table_differences(path, tracked, fresh))
    tracked[1]["rmse"] *= 1 + 1e-5
    (difference,) = tracking.table_differences(path, tracked, fresh)
    assert "line 3: rmse" in difference


def test_verify_sees_the_late_digits_of_a_reference():
    fresh = read_record(ROOT / "references/european.json")
    digits = fresh["digits"]
    tracked = fresh | {"digits": f"{digits[:25]}{(int(digits[25]) + 1) % 10}{digits[26:]}"}
    tracked["value"] += 1e-9
    differences = list(tracking.record_differences(Path("european.json"), tracked, fresh))
    assert [line.split(": ")[1] for line in differences] == ["value", "digits"]

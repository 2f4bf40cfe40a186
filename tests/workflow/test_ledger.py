"""The ledger and `verify`'s comparisons, on the tables of a full run."""

import copy
import random
from pathlib import Path

import pytest

from ousv.replication import tracking
from ousv.replication.claims import ledger
from ousv.replication.tables import TABLES
from ousv.replication.verdicts import FAILS, HOLDS
from ousv.study.files import read_record
from ousv.study.names import CURVE_FILES
from ousv.study.tables.layout import only, where
from ousv.study.tables.storage import read_tables


@pytest.fixture
def results():
    return Path(__file__).parents[1] / "data/release-1/workflow"


@pytest.fixture
def tables(results):
    return read_tables(results.glob("figures/tables/*.csv"), TABLES)


def verdict(tables, words):
    (claim,) = (claim for claim in ledger(tables) if words in claim["claim"])
    return claim["verdict"]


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


def test_a_fifth_scheme_changes_no_claim(tables):
    before = ledger(tables)
    for name in (*CURVE_FILES.values(), "costs", "variance"):
        fastest = {"scheme": "euler", "curve": "Euler", "cpu_seconds": 1e-9}
        tables[name] += [row | fastest for row in where(tables[name], scheme="splitting")]
    assert ledger(tables) == before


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
    assert not list(tracking.table_differences(path, tracked, fresh))
    tracked[1]["rmse"] *= 1 + 1e-5
    (difference,) = tracking.table_differences(path, tracked, fresh)
    assert "line 3: rmse" in difference


def test_verify_sees_the_late_digits_of_a_reference(results):
    fresh = read_record(results / "references/european.json")
    digits = fresh["digits"]
    tracked = fresh | {"digits": f"{digits[:25]}{(int(digits[25]) + 1) % 10}{digits[26:]}"}
    tracked["value"] += 1e-9
    differences = list(tracking.record_differences(Path("european.json"), tracked, fresh))
    assert [line.split(": ")[1] for line in differences] == ["value", "digits"]

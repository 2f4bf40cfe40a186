import json
import math
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from pricer_cases import CASES

import ousv
from ousv.audit.paper_values import audit_paper, audit_value, digits_holding
from ousv.crosscheck import series as second
from ousv.products.paper import MODEL, PRODUCTS


def test_the_second_method_runs_without_the_first_ones_numerical_code():
    program = """
import sys
sys.modules.update(dict.fromkeys(["ousv.quadrature", "ousv.transforms", "ousv.schemes"]))
from dataclasses import replace
from ousv.crosscheck.series import cross_check
from ousv.products.paper import MODEL, PRODUCTS
for kind, product in PRODUCTS.items():
    print(cross_check(MODEL, product if kind == "european" else replace(product, dates=2), 1e-4).value)
"""
    values = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert float(values[0]) == pytest.approx(13.21492, abs=1e-4) and len(values) == len(PRODUCTS)


def test_audit_of_the_paper():
    records = {record["product"]: record for record in json.loads(json.dumps(audit_paper(), allow_nan=False))}
    for kind, record in records.items():
        case = CASES[f"{kind}_paper"]
        assert abs(record["value"] - float(case.value)) <= record["error"] + case.tolerance
        assert record["methods_agree"] and record["second"]["error"] <= 1e-9
        assert {row["method"] for row in record["convergence"]} == {
            record["method"],
            record["second"]["method"],
        }
    assert records["european"]["digits"] == CASES["european_paper"].value
    holding = {kind: (record["digits_holding"], record["printed_digits"]) for kind, record in records.items()}
    assert holding == {"european": (11, 11), "asian": (5, 10), "barrier": (3, 10), "corridor": (7, 11)}


@pytest.mark.parametrize(
    ("claim", "value", "digits"),
    [("1.2350", "1.23496", 5), ("1.2350", "1.23494", 4), ("10.00", "9.9996", 4), ("0.0031", "0.02", 0)],
)
def test_digits_holding(claim, value, digits):
    assert digits_holding(Decimal(claim), Decimal(value), 0.0) == digits


def test_a_failed_second_method_is_reported(monkeypatch):
    monkeypatch.setattr(second, "MAX_WORK", 0)
    record = audit_value(MODEL, ousv.CorridorSwap(maturity=1, dates=4))
    assert record["second"] is None and "caps" in record["second_failure"]
    assert record["methods_agree"] is None and record["digits_holding"] is None


def random_contract(seed):
    rng = np.random.default_rng(seed)
    model = ousv.Model(
        spot=100,
        sigma0=rng.uniform(-0.1, 0.45),
        theta=rng.uniform(0.1, 0.35),
        kappa=rng.choice([0, rng.uniform(1, 10), rng.uniform(1, 10)]),
        xi=rng.choice([1e-6, rng.uniform(0.03, 0.4), rng.uniform(0.03, 0.4)]),
        rho=rng.uniform(-0.9, 0.7),
        rate=rng.uniform(-0.03, 0.1),
        dividend=rng.uniform(0, 0.05),
    )
    maturity, dates = math.exp(rng.uniform(-3, 1)), int(rng.choice([2, 5, 12]))
    strike, level = 100 * np.exp(0.2 * math.sqrt(maturity) * rng.uniform(-1, 1, 2))
    option = {"strike": strike, "maturity": maturity, "right": str(rng.choice(["call", "put"]))}
    direction, knock = str(rng.choice(["down", "up"])), str(rng.choice(["in", "out"]))
    return model, [
        ousv.Barrier(**option, dates=dates, barrier=level, direction=direction, knock=knock),
        ousv.Asian(**option, dates=dates),
        ousv.CorridorSwap(maturity=maturity, dates=dates, lower=level, upper=1.2 * level),
        ousv.European(**option),
    ][seed % 4]


@pytest.mark.parametrize(
    "seed",
    [
        *range(4),
        *(pytest.param(n, marks=[pytest.mark.slow, pytest.mark.sampled(every=5)]) for n in range(4, 60)),
    ],
)
def test_the_methods_agree_at_random_parameters(seed):
    model, product = random_contract(seed)
    ours, theirs = ousv.reference(model, product), second.cross_check(model, product, 1e-6)
    assert abs(ours.value - theirs.value) <= ours.error + theirs.error


@pytest.mark.slow
@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("kind", ["asian", "barrier"])
@pytest.mark.parametrize("change", [{"kappa": 0.1}, {"xi": 1e-7, "sigma0": 0.35}])
def test_daily_monitoring(kind, change):
    model, product = replace(MODEL, **change), replace(PRODUCTS[kind], dates=252)
    ours, theirs = ousv.reference(model, product), second.cross_check(model, product, 1e-5)
    assert abs(ours.value - theirs.value) <= ours.error + theirs.error

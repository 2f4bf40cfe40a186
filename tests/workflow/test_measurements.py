"""The sweep and the diagnostics against the library's own answers, and their rankings."""

import math
from dataclasses import asdict

import pytest

import ousv
from ousv import paper
from ousv.replication import splitting
from ousv.study.files import record_text, write_whole
from ousv.study.measure import diagnostics, references, running, sweep
from ousv.study.tables import ranking, rows

MODEL = asdict(paper.MODEL)
CALL = {"kind": "european", "strike": 100, "maturity": 1}
SPLITTING = {"name": "splitting"}

UNCOMPILED = """
import functools
import ousv

class Slow(ousv.StepScheme):
    prepare = ousv.Euler.prepare

    @staticmethod
    def step(k, v, z):
        return functools.partial(ousv.Euler.step, k)(v, z)
"""


def swept(cases, schemes, folder):
    for key, scheme in schemes.items():
        found = sweep.steps(cases=cases, key=key, scheme=scheme, estimator="paper")
        write_whole(folder / f"{key}.json", record_text(found))
    steps = [folder / f"{key}.json" for key in schemes]
    timed = sweep.costs(cases=cases, schemes=schemes, estimator="paper", seed=1, steps=steps)
    cells = [{"swept": {"cell": index}, "case": case} for index, case in enumerate(cases)]
    return ranking.sweep([timed], cells, {key: key for key in schemes})


def test_the_sweeps_steps_and_paths_reach_the_rmse_and_a_refusal_stops_nothing(tmp_path):
    good = {"model": MODEL, "product": CALL, "rmse": 0.02}
    worthless = {"model": MODEL, "product": CALL | {"strike": 1e5}, "rmse": None}
    refused, row = swept([worthless, good], {"splitting": SPLITTING}, tmp_path)
    assert refused["verdict"] == "refused"
    assert "too near zero" in refused["note"]

    scheme, call = ousv.Splitting(substeps=row["substeps"]), paper.PRODUCTS["european"]
    bias = ousv.bias(paper.MODEL, call, scheme=scheme, estimator="paper").value
    stderr = ousv.price(
        paper.MODEL, call, scheme=scheme, estimator="paper", paths=row["paths"], seed=2
    ).stderr
    # Either standard deviation is known to about 1.5%.
    assert math.hypot(bias, stderr) == pytest.approx(0.02, rel=0.06)


def test_no_step_count_that_could_be_cheapest_is_dropped():
    rmse, call = 0.01, paper.PRODUCTS["european"]
    case = {"model": MODEL, "product": CALL, "rmse": rmse}
    (result,) = sweep.steps(cases=[case], key="", scheme=SPLITTING, estimator="plain")["results"]
    kept = [candidate["substeps"] for candidate in result["candidates"]]
    biases = {
        q: ousv.bias(paper.MODEL, call, scheme=ousv.Splitting(substeps=q)).value for q in sweep.SUBSTEPS[:10]
    }
    for overhead in (0, 2, 20):
        cost = {q: (q + overhead) / (rmse**2 - bias**2) for q, bias in biases.items() if abs(bias) < rmse}
        assert min(cost, key=cost.get) in kept


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_scheme_on_numpy_is_marked(tmp_path):
    (tmp_path / "slow.py").write_text(UNCOMPILED)
    scheme = {"name": f"{tmp_path / 'slow.py'}:Slow"}
    (row,) = swept([{"model": MODEL, "product": CALL, "rmse": 1.0}], {"Slow": scheme}, tmp_path)
    assert row["scheme"] == "Slow on NumPy"


@pytest.mark.parametrize(
    ("costs", "noise", "expected"),
    [
        ([1.3, 1], 0, ["behind", "best"]),
        ([1.05, 1, 2], 0, ["too close to call", "too close to call", "behind"]),
        ([1.3, 1], 0.1, ["too close to call"] * 2),
        ([0, 0], 0, ["too close to call"] * 2),
    ],
)
def test_a_lead_within_the_noise_is_a_tie(costs, noise, expected):
    assert [row["verdict"] for row in ranking.verdicts(costs, [noise] * len(costs))] == expected


def test_euler_has_first_order_and_no_martingale_defect():
    common = {"model": MODEL, "products": {"european": CALL}, "estimator": "plain"}
    record = diagnostics.bias(key="euler", scheme={"name": "euler"}, **common)
    table = rows.bias([record], {"euler": "Euler"})
    assert table[-1]["order"] == pytest.approx(1, abs=0.2)
    assert max(abs(row["martingale_defect"]) for row in table) < 1e-8


def test_a_reference_out_of_reach_is_loosened_and_says_so():
    swap = {"kind": "corridor", "maturity": 1, "dates": 2, "lower": 80, "upper": 120}
    record = references.reference(model=MODEL, product=swap, accuracy={"tolerance": 1e-18})
    assert 1e-18 < record["error"] <= 1e-12
    assert "last digits" in record["left_out"][0]


@pytest.mark.slow
def test_the_trust_map_has_the_bias_of_the_papers_estimator():
    barrier = {"kind": "barrier", **asdict(paper.PRODUCTS["barrier"])}
    grid = {"dates": 12, "kappa": [16], "xi": [0.4], "moments_at": [], "paths": 100}
    (row,) = splitting.trust(model=MODEL, product=barrier, seed=1, **grid)["rows"]
    # An independent simulation gives -2.9 +- 0.14, and -0.52 for the plain estimator.
    assert row["bias"] / row["stderr"] == pytest.approx(-2.9, abs=3 * 0.14)


def test_a_processor_is_named_where_linux_gives_no_model(tmp_path):
    (tmp_path / "cpuinfo").write_text("CPU implementer\t: 0x41\nCPU part\t: 0xd0c\n")
    core, machine = running.cpu_model(tmp_path / "cpuinfo").split()
    assert core != machine.strip("()")

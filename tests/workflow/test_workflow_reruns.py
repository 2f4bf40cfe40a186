"""Exactly the right jobs run again."""

import json
import os
import re

import pytest

pytestmark = pytest.mark.slow


def of_rule(jobs, *rules):
    return {job for job in jobs if job.split("/")[0] in rules}


def simulations(jobs):
    return of_rule(jobs, "estimates", "long_run")


def test_file_dates_decide_nothing(published):
    for folder in ("src", "workflow", "references", "figures"):
        for path in (published.root / folder).rglob("*"):
            os.utime(path)
    assert published.planned() == set()


def test_a_changed_parameter_reruns_all_that_depends_on_it(tiny):
    everything = tiny.planned("--forceall")
    tiny.configure(model={"xi": 0.11})
    assert tiny.planned() == everything - {"publish/all"}


def test_a_changed_product_reruns_only_its_own_simulations(tiny):
    tiny.configure(products={"european": {"strike": 95}})
    assert simulations(tiny.planned()) == {"estimates/european/splitting-q4/0", "estimates/european/ig-q1/0"}


def test_a_new_scheme_reruns_no_other(tiny):
    tiny.configure(schemes=["kl", "splitting", "ig"])
    assert simulations(tiny.planned()) == {"estimates/european/kl-q1/0", "estimates/barrier/kl-q1/0"}


def test_editing_a_scheme_reruns_its_simulations_and_no_others(published):
    published.touch_code("src/ousv/schemes/inverse_gaussian.py")
    products = ("european", "asian", "barrier", "corridor")
    assert simulations(published.planned()) == {f"estimates/{product}/ig-q1/0" for product in products}


def test_refining_a_reference_reruns_no_simulation(tiny):
    tiny.configure(references={"barrier": {"tolerance": 1e-8}})
    planned = tiny.planned()
    assert of_rule(planned, "reference", "estimates", "long_run", "timings") == {"reference/barrier"}
    assert "table/barrier_cpu_rmse" in planned


def test_editing_a_reference_pricer_reruns_no_simulation(published):
    published.touch_code("src/ousv/pricers/asian.py")
    planned = published.planned()
    assert "reference/asian" in planned
    assert not of_rule(planned, "estimates", "long_run", "timings")


def test_a_style_edit_redraws_figures_only(published):
    published.touch_code("src/ousv/replication/figures/style.py")
    planned = published.planned()
    assert len(of_rule(planned, "figure")) == 6
    assert planned - of_rule(planned, "figure") == {"readme_page", "publish/all"}


def test_an_edit_to_an_imported_kernel_reaches_the_results(tiny, tmp_path):
    tiny.environment["OUSV_CACHE_DIR"] = str(tmp_path / "kernels")
    target = "results/paper/measurements/estimates/european/splitting-q4/0.json"
    tiny.run("--force", target)
    before = json.loads((tiny.root / target).read_text())
    signature = "def positive_part(x: float) -> float:\n"
    tiny.edit("src/ousv/numerics/elementary.py", signature, signature + "    x = 2.0 * x\n")
    tiny.run(target)
    assert json.loads((tiny.root / target).read_text()) != before


def test_a_fresh_clone_recomputes_and_changes_only_what_depends_on_timing(tiny, unbuilt):
    for name, content in tiny.tracked().items():
        (unbuilt.root / name).parent.mkdir(parents=True, exist_ok=True)
        (unbuilt.root / name).write_bytes(content)
    unbuilt.run()
    assert unbuilt.estimates() == tiny.estimates()
    changed = [name for name, content in unbuilt.tracked().items() if content != tiny.tracked()[name]]
    assert all(re.search("cpu_rmse|costs|README", name) for name in changed)


def test_shards_and_jobs_that_compile_at_once_change_no_result(tiny, tmp_path):
    references = tiny.contents("references")
    usual_environment = dict(tiny.environment)
    tiny.environment["OUSV_CACHE_DIR"] = str(tmp_path / "empty cache")
    shards = [f"results/paper/measurements/estimates/barrier/ig-q1/{shard}.json" for shard in range(3)]
    # Two compile at once, and the third loads what they left.
    tiny.run(*shards, "--config", "shards=3")
    tiny.environment = usual_environment
    table = tiny.root / "figures/tables/barrier_cpu_rmse.csv"
    before = table.read_bytes()
    tiny.run("--config", "shards=3")
    assert len(tiny.estimates()) == 3 * 5
    assert table.read_bytes() == before
    assert tiny.contents("references") == references

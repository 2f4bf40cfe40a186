"""After a failure, a kill or a full disk, tracked artifacts are whole and the run resumes."""

import os
import shlex
import shutil
import signal
import subprocess
import time

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def clone(tiny):
    """Tracked artifacts and no results, as after `git clone`."""
    for folder in ("results", ".snakemake"):
        shutil.rmtree(tiny.root / folder)
    return tiny


def read_until(process, words, times=1):
    for line in process.stdout:
        times -= words in line
        if not times:
            return line
    pytest.fail(f"the run ended before it said {words!r}")


def wait_for_announced_job(project, process):
    """Snakemake ignores a Ctrl-C that comes while it prints, so wait until the job has opened its log."""
    log = project.root / read_until(process, "    log: ").split()[-1]
    while not log.exists() and process.poll() is None:
        time.sleep(0.002)


def finished_estimates(project):
    """With one core, all but the newest have been recorded as finished."""
    files = (project.root / "results/paper/measurements").glob("estimates/*/*/*.json")
    return dict(sorted(((path, path.stat().st_mtime_ns) for path in files), key=lambda pair: pair[1])[:-1])


@pytest.mark.parametrize(
    ("stop", "words", "times"),
    [
        (signal.SIGKILL, "rule estimates:", 4),
        (signal.SIGINT, "rule estimates:", 4),
        (signal.SIGKILL, "rule publish:", 1),
    ],
)
def test_an_interrupted_run_resumes(clone, undisturbed, stop, words, times):
    with clone.start(clone.command(cores=1)) as process:
        read_until(process, words, times)
        wait_for_announced_job(clone, process)
        os.killpg(process.pid, stop)
        process.communicate()
    assert process.returncode != 0
    recomputed = clone.contents("results/paper")
    for name, content in undisturbed.tracked().items():
        assert (clone.root / name).read_bytes() in (content, recomputed.get(f"results/paper/{name}"))
    finished = finished_estimates(clone)
    assert len(finished) >= 2

    clone.run()
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    assert clone.estimates() == undisturbed.estimates()
    assert clone.tracked().keys() == undisturbed.tracked().keys()


def test_a_failed_job_costs_no_tracked_file(tiny, undisturbed):
    breakage = ("src/ousv/replication/figures/cpu_rmse.py", "figure.subplots()", "figure.broken()")
    tiny.edit(*breakage)
    assert "no attribute 'broken'" in tiny.run(succeeds=False)
    assert tiny.tracked() == undisturbed.tracked()
    tiny.edit(breakage[0], breakage[2], breakage[1])
    assert "estimates" not in tiny.run()
    assert tiny.tracked() == undisturbed.tracked()


def test_a_second_run_in_the_same_folder_is_refused(clone):
    with clone.start(clone.command(cores=1)) as first:
        try:
            read_until(first, "rule estimates:")
            os.killpg(first.pid, signal.SIGSTOP)
            assert "another run is at work" in clone.run(succeeds=False)
        finally:
            os.killpg(first.pid, signal.SIGKILL)


def test_a_run_resumes_after_the_disk_fills(clone, undisturbed, tmp_path):
    private_mounts = ["unshare", "--user", "--map-root-user", "--mount"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*private_mounts, "true"], capture_output=True).returncode
    ):
        pytest.skip("a small disk needs Linux's user namespaces")
    (tmp_path / "disk").mkdir()
    snakemake = shlex.join(clone.command())
    script = f"""
        set -e
        mount -t tmpfs -o size=4m tmpfs ../disk
        cp -a Snakefile workflow profiles references figures ../disk
        cd ../disk
        head -c $(( ($(df -k --output=avail . | tail -1) - 160) * 1024 )) /dev/zero > filler
        if {snakemake}; then exit 1; fi
        cp -a . ../when-full
        rm filler
        {snakemake}
        cp -a . ../resumed
    """
    with clone.start([*private_mounts, "bash", "-c", script]) as process:
        output, _ = process.communicate()
    assert process.returncode == 0, output
    assert "No space left" in output
    when_full, resumed = (type(clone)(tmp_path / name) for name in ("when-full", "resumed"))
    assert when_full.tracked() == undisturbed.tracked()
    assert resumed.estimates() == undisturbed.estimates()

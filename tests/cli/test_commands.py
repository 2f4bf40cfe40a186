import json
import os
import pty
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import ousv
from ousv.cli.main import main
from ousv.cli.output import rounded
from ousv.paper import MODEL, PRODUCTS


@pytest.fixture
def run(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_flags_reach_the_library(run):
    status, out, err = run(
        "price asian --xi 0.3 --strike 95 --scheme kl --terms 2 --paths 1e4 --seed 3 --json"
    )
    model, product = replace(MODEL, xi=0.3), replace(PRODUCTS["asian"], strike=95)
    expected = ousv.price(model, product, scheme=ousv.KarhunenLoeve(terms=2), paths=10_000, seed=3)
    found = json.loads(out)
    assert (status, err) == (0, "")
    for field in ("value", "stderr", "paths", "seed"):
        assert found[field] == getattr(expected, field)


def test_tolerance_flag(run):
    assert json.loads(run("price european --tolerance 1e-3 --seed 1 --json")[1])["stderr"] < 1e-3


def test_reference(run):
    assert run("reference european --digits 30")[1].startswith("13.2149200175304157286789866049 +- ")
    swap = json.loads(run("reference corridor --lower 0 --upper inf --json")[1])
    assert swap["value"] == ousv.reference(MODEL, ousv.CorridorSwap(maturity=1, dates=52)).value


def test_a_warning_leaves_the_json_clean(run):
    status, out, err = run("price european --paths 1 --json")
    assert status == 0 and json.loads(out)["stderr"] is None and err.startswith("ousv: warning:")


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("price asian --rho 1.2", "rho"),
        ("price asian --strike nan", "strike"),
        ("price asian --paths 1.5", "paths"),
        ("price asian --paths 1e999999999", "paths"),
        ("price asian --barrier 90", "barrier"),
        ("price asian --terms 3", "terms"),
        ("price asian --strke 3", "strke"),
        ("price swaption", "swaption"),
        ("price barrier --tolerance 1e-9", "out of reach"),
        ("reference asian --digits 30", "digits"),
        ("audit no-such-file.csv", "no-such-file.csv"),
    ],
)
def test_bad_input_is_one_line_and_status_two(run, line, word):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and word in err


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (7.1410617, 0.00967, ("7.1411", "0.0097")),
        (13.2149, 1.21, ("13.2", "1.3")),
        (0.03419898, 4.2e-7, ("0.03419898", "4.2e-7")),
        (0.0, 0.0, ("0", "0")),
    ],
)
def test_results_are_rounded_to_their_error(value, error, expected):
    assert rounded(value, error) == expected


def test_help_loads_nothing_numerical():
    code = (
        "import sys; from ousv.cli.main import main; main(['price', '--help']); print('numpy' in sys.modules)"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Examples:" in out and out.endswith("False\n")


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_no_traceback():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "ousv", "price", "asian", "--paths", "1e9", "--substeps", "1"]
    with subprocess.Popen(command, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"%" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    shown += os.read(ours, 10_000)
    os.close(ours)
    assert b"Traceback" not in shown

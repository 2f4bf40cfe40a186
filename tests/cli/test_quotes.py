"""`ousv calibrate`, and audits of implied volatilities."""

import json
import math
import shlex
import sys
from dataclasses import replace

import numpy as np
import pytest

import ousv
from ousv.cli.main import main
from ousv.market.model_file import read_parameters
from ousv.market.quotes import read_quotes
from ousv.products.paper import MODEL

TRUTH = replace(MODEL, xi=0.3, rate=ousv.Curve(times=[0.2, 1], rates=[0.02, 0.04]))
ROWS = [(days, rate, strike) for days, rate in ((73, 0.02), (365, 0.04)) for strike in (80, 90, 100, 115)]
TERMS = {"strike": [row[2] for row in ROWS], "maturity": [row[0] / 365 for row in ROWS]}
VOLATILITIES = ousv.implied_volatility(TRUTH, **TERMS)
PUTS = ousv.european_prices(TRUTH, **TERMS, right="put")


def table(header="days,zero_rate,strike,implied_vol,spot", line="{0},{1},{2},{vol:.12f},100"):
    lines = (
        line.format(*row, vol=vol, pct=100 * vol, put=put)
        for row, vol, put in zip(ROWS, VOLATILITIES, PUTS, strict=True)
    )
    return "\n".join([header, *lines]) + "\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(words, text=None):
        (tmp_path / "quotes.csv").write_text(text or table(), encoding="utf-8")
        return main(shlex.split(words)), *capsys.readouterr()

    return command


def test_the_model_file_serves_the_other_commands(run, tmp_path):
    status, out, _ = run("calibrate quotes.csv --output fit.json --plot fit.png")
    assert status == 0 and "Converged on 8 quotes" in out
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    model = ousv.Model(**read_parameters(tmp_path / "fit.json"))
    assert model.rate == TRUTH.rate and (model.kappa, model.xi) == pytest.approx((4, 0.3), rel=1e-4)
    assert json.loads(run("calibrate quotes.csv --json")[1]) == json.loads(
        (tmp_path / "fit.json").read_text()
    )
    _, out, _ = run("reference european --model fit.json --right put --strike 115 --json")
    assert json.loads(out)["value"] == pytest.approx(PUTS[-1], rel=1e-7)
    assert run("audit quotes.csv --model fit.json --rtol 1e-6")[0] == 0


def test_a_model_flag_fixes_its_parameter(run):
    stored = json.loads(run("calibrate quotes.csv --kappa 2 --json")[1])
    assert stored["version"] == 1 and stored["model"]["kappa"] == 2 and "kappa" not in stored["fit"]["stderr"]


@pytest.mark.parametrize(
    "text",
    [
        table("Days;Rate;Strike;Vol (%);Spot", "{0};{1};{2};{pct:.10f};100").replace(".", ","),
        table("Tenor,Rate,K,IV,Spot,Delta,Theta,Rho", "{0}d,{1},{2},{pct:.10f}%,100,0.5,-30,12"),
        table("days,rate,strike,implied_vol,spot", "{0},{1},{2},{pct:.10f},100"),
        table("days,rate,strike,price,spot,type", "{0},{1},{2},{put:.13f},100,P"),
        table("days,rate,strike,price,spot,type,Vol", "{0},{1},{2},{put:.13f},100,P,250"),
        table("days,rate,strike,price,spot,iv", "{0},{1},{2},1,100,{vol:.12f}"),
    ],
)
def test_quotes_as_desks_write_them(text, tmp_path):
    (tmp_path / "quotes.csv").write_text(text)
    arguments = read_quotes(tmp_path / "quotes.csv").arguments
    assert arguments["rate"] == TRUTH.rate and arguments["maturity"].tolist() == TERMS["maturity"]
    assert arguments["volatility"] == pytest.approx(VOLATILITIES, abs=1e-11)


def test_forwards_give_the_dividend_and_a_column_the_weights(tmp_path):
    (tmp_path / "quotes.csv").write_text(table("days,strike,iv,forward,weight", "{0},{2},{vol},101,{2}"))
    arguments = read_quotes(tmp_path / "quotes.csv", given={"spot": 100, "rate": 0.05}).arguments
    model = replace(MODEL, rate=0.05, dividend=arguments["dividend"])
    assert model.growth(np.array([0.2, 1])) == pytest.approx(math.log(1.01))
    assert arguments["weights"].tolist() == TERMS["strike"]


@pytest.mark.parametrize("header", ["Future", "Forward Level", "Terminkurs"])
def test_a_column_that_could_be_the_forward_is_refused_with_its_cure(tmp_path, header):
    lines = (f"{days},{strike},0.2,{100 * math.exp(-0.05 * days / 365):.6f}" for days, _, strike in ROWS)
    (path := tmp_path / "quotes.csv").write_text("\n".join([f"days,strike,iv,{header}", *lines]))
    given = {"spot": 100, "rate": 0.03}
    with pytest.raises(ValueError, match="could be the forward"):
        read_quotes(path, given=given)
    dividend = read_quotes(path, given=given, mapping={header: "forward"}).arguments["dividend"]
    assert dividend.rates == pytest.approx([0.08, 0.08], abs=1e-6)
    assert read_quotes(path, given=given, mapping={header: "ignore"}).arguments["dividend"] == 0
    assert not read_quotes(path, given=given | {"dividend": 0.08}).table.warnings


def test_other_levels_are_no_forward(tmp_path):
    text = table("days,r,k,iv,s,Change,Open Interest,Future", "{0},{1},{2},{vol},100,{2}.5,{2},FDAX")
    (tmp_path / "quotes.csv").write_text(text)
    assert read_quotes(tmp_path / "quotes.csv").arguments["dividend"] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join(table().splitlines()[:4]), "quotes.csv: too few quotes: 5 free parameters"),
        (table() + "73,0.02,95,abc,100", "line 10, column implied_vol: 'abc' is not a number"),
        (table() + "73,0.02,,0.2,100", "line 10, column strike: the cell is empty"),
        (table() + "73,0.03,95,0.2,100", "line 10: the rate is 0.03, and mostly 0.02"),
        (table() + "73,0.02,95,0.2,101", "line 10: the spot is 101, and mostly 100"),
        (table().replace("implied_vol", "price"), "On line 2, a call at 0.2"),
        (
            table().replace("implied_vol", "quote"),
            "not known: 'quote'",
        ),
        (table().replace("zero_rate", "desk"), "the header lacks rate; give --rate"),
        (
            table("days,r,k,iv,s,carry", "{0},{1},{2},{vol},100,0.02"),
            "column 'carry': could be the forward, the dividend",
        ),
        (table("days,r,k,iv,s,weight", "{0},{1},{2},{vol},100,-1"), "line 2, column weight"),
        (
            table("days,r,k,price,s,product,dates", "{0},{1},{2},1,100,asian,4"),
            "only Europeans can be fitted",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(run, tmp_path, text, message):
    status, out, err = run("calibrate quotes.csv --output fit.json", text)
    assert (status, out) == (2, "") and message in err and not (tmp_path / "fit.json").exists()


def test_what_cannot_be_written_costs_nothing_else(run, tmp_path, monkeypatch):
    status, out, err = run("calibrate quotes.csv --output no/fit.json --plot fit.svg")
    assert status == 2 and "--output no/fit.json cannot be written" in err and "Converged" in out
    assert (tmp_path / "fit.svg").exists()
    monkeypatch.delitem(sys.modules, "ousv.market.smiles")
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    status, out, err = run("calibrate quotes.csv --output fit.json --plot fit.png")
    assert status == 2 and "pip install matplotlib" in err and (tmp_path / "fit.json").exists()
    assert "would overwrite" in run("calibrate quotes.csv --output quotes.csv")[2]


def test_volatilities_are_judged_by_their_last_digit_even_where_prices_underflow(audit):
    right = ousv.implied_volatility(MODEL, strike=[100, 40], maturity=1 / 365)
    rows = [
        f"100,1d,{right[0]:.4%}",
        f"40,1d,{right[1]:.4%}",
        f"100,1d,{right[0] + 0.005:.4%}",
        "40,1d,25.00%",
    ]
    status, found, _ = audit("\n".join(["strike,maturity,implied vol", *rows]))
    assert status == 1 and [row["agrees"] for row in found] == [True, True, False, False]
    assert (
        found[2]["volatility_points"] == pytest.approx(0.5, abs=1e-4)
        and found[2]["quoted_as"] == "volatility"
    )
    assert found[2]["confirmed"] and found[2]["second_value"] == pytest.approx(right[0], abs=1e-8)
    assert not found[3]["confirmed"]


def test_a_volatilitys_tolerance_and_product(audit):
    text = "product,dates,strike,maturity,iv (%),tolerance\n"
    text += "european,,100,1,21,1%\neuropean,,100,1,21,0.1%\neuropean,,100,1,21,1\nasian,4,100,1,21,1%"
    rows = audit(text).rows
    assert [row["agrees"] for row in rows] == [True, False, None, None]
    assert "fraction or points" in rows[2]["problem"] and "only a European" in rows[3]["problem"]


def test_a_price_shows_its_difference_in_points_if_it_has_a_volatility(audit, first_method_only):
    flat = replace(MODEL, xi=0, sigma0=0.21, theta=0.21)
    price = float(ousv.european_prices(flat, strike=90, maturity=1))
    rows = audit(f"strike,maturity,value,vol\n90,1,{price},0.9\n90,1,3,0.9", "--xi 0").rows
    assert rows[0]["quoted_as"] == "price" and rows[0]["volatility_points"] == pytest.approx(1, abs=1e-9)
    assert rows[1]["volatility_points"] is None

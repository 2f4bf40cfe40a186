"""No verdict on a guess: a column is read rightly, or refused by name, or cannot matter.

At the paper's parameters the call is worth 13.215, and the put with a 3% dividend 4.9766.
"""

import re
import shlex

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st


def with_column(header, cell):
    return f"strike,maturity,value,{header}\n100,1,13.215,{cell}\n"


def test_a_put_with_a_dividend_is_not_passed_as_a_call(audit):
    status, (row,), messages = audit(with_column("Call/Put,Div Yld,Trader", "put,3%,A"))
    assert (status, row["agrees"], row["confirmed"]) == (1, False, True)
    assert row["value"] == pytest.approx(4.9766, abs=5e-5)
    assert abs(row["second_value"] - row["value"]) <= row["second_error"]
    for shown in (r"Call/Put +right", r"Div Yld +dividend", r"Trader +ignored", "product = european assumed"):
        assert re.search(shown, messages)


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("C/P", "P", "right", "put"),
        ("side", "put", "right", "put"),
        ("kind", "PUT", "right", "put"),
        ("Direction", "Put", "right", "put"),
        ("Anything", "European Put", "right", "put"),
        ("cp", "-1", "right", "put"),
        ("Div. yield", "0.03", "dividend", 0.03),
        ("foreign_rate", "3%", "dividend", 0.03),
        ("div_yield_pct", "3", "dividend", 0.03),
        ("Dividend [bp]", "300", "dividend", 0.03),
        ("Up/Down,In/Out,barrier,dates", "Up,Out,120,1", "direction", "up"),
        ("A,B,barrier,dates", "U,knock-out,120,1", "knock", "out"),
        ("Knock Type,barrier,dates", "KO,90,1", "knock", "out"),
        ("Barrier Type,barrier,dates", "UO,120,1", "direction", "up"),
        ("Barrier Type,barrier,dates", "DO,90,1", "knock", "out"),
        ("Product,barrier,dates", "UpAndOutPut,120,1", "right", "put"),
        ("Style,Type,Fixings", "European,Asian,1", "product", "asian"),
        ("product,dates,lower_bound", "corridor,2,80", "lower", 80),
    ],
)
@pytest.mark.usefixtures("first_method_only")
def test_columns_are_read_by_name_or_cells(audit, header, cell, field, value):
    (row,) = audit(with_column(header, cell)).rows
    assert row["problem"] is None and row["inputs"][field] == value and field not in row["assumed"]


@pytest.mark.parametrize(
    ("header", "cell", "field"),
    [
        ("Ausschüttung", "3%", "dividend"),
        ("Repo", "0.3", "dividend"),
        ("Description", "DAX Dec 100 Put", "right"),
        ("Ticker", "P", "right"),
        ("Position", "Short Put", "right"),
        ("name", "ATM put", "right"),
        ("Ccy2 Rate", "3%", "dividend"),
        ("Div Schedule", "1.5@2003-01-01", "dividend"),
        ("Typ", "Verkauf", "right"),
        ("Code", "-1", "right"),
        ("Contract", "Asian on the DAX", "product"),
        ("Ceiling,product,dates", "120,corridor,2", "upper"),
        ("Von,product,dates", "80,corridor,2", "lower"),
        ("tolerence", "0.5", "tolerance"),
        ("It's $(Div)", "3%", "dividend"),
    ],
)
@pytest.mark.usefixtures("first_method_only")
def test_a_column_that_could_be_a_defaulted_field_is_refused_with_its_cure(audit, header, cell, field):
    table, name = with_column(header, cell), header.split(",")[0]
    status, rows, messages = audit(table)
    assert (status, rows) == (2, []) and f"--map {shlex.quote(f'{name}={field}')}" in messages
    (row,) = audit(table, messages.split("or else ")[1]).rows
    assert row["problem"] is None


@pytest.mark.usefixtures("first_method_only")
def test_a_mapped_description_gives_its_word(audit):
    (row,) = audit(with_column("Description", "DAX Dec 100 Put"), "--map description=right").rows
    assert row["inputs"]["right"] == "put"


def test_a_second_column_is_suspected_where_the_first_is_blank(audit):
    assert "--map 'Div Yld=dividend'" in audit(with_column("dividend,Div Yld", ",3%")).messages
    assert audit(with_column("dividend,Div Yld", "0,3%")).status == 0


def test_a_flag_settles_the_dividend_and_a_model_file_does_not(audit, tmp_path):
    (tmp_path / "fit.json").write_text('{"dividend": 0}')
    assert audit(with_column("Repo", "1%"), "--dividend 0").status == 0
    assert audit(with_column("Repo", "1%"), f"--model {tmp_path / 'fit.json'}").status == 2


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Trader,Book,Ccy,Notional", "P,C,EUR,1000000"),
        ("Side,Quantity,Moneyness", "Sell,-1,Out"),
        ("Direction,Account Type", "Buy,Client"),
        ("Implied Vol,Std Err,Comment", "12%,0.003,put on hold"),
        ("Trade Type,Flag,Trade ID", "OTC,Y,P-17"),
        ("Value Date,Strike Ccy,Dividend Date", "2002-07-05,EUR,2002-09-01"),
        ("Delta,Theta,Rho", "0.73,-9.1,0.59"),
        ("Date,Trade Date,Underlying", "2002-07-05,01/02/2002,DAX"),
        ("Rebate,Exercise,Source File", "0,European,output"),
    ],
)
def test_bookkeeping_is_just_ignored(audit, header, cell):
    assert audit(with_column(header, cell)).status == 0


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Rebate", "2"),
        ("KO Rebate", "2"),
        ("Style", "American"),
        ("Mean", "Geometric"),
        ("Running Average", "98"),
    ],
)
def test_a_term_that_is_not_priced_is_refused_by_name(audit, header, cell):
    status, (row,), _ = audit(with_column(header, cell))
    assert status == 2 and f"column {header}: '{cell}' is a term that is not priced" in row["problem"]


def test_a_barrier_on_a_european_is_never_dropped_in_silence(audit):
    assert "has no barrier" in audit(with_column("Style,Barrier", "European,90")).rows[0]["problem"]
    status, (row,), _ = audit(with_column("product,barrier", "european,90"))
    assert status == 0 and "'90' was not used" in row["warnings"][0]


def test_every_problem_is_shown_at_once(audit):
    messages = audit("Strike,Expiry,Mid,Repo\n100,2003-07-05,13.2,1%\n", "--map Nope=xi", model="").messages
    for cause in ("called 'Nope'", "lacks spot, sigma0", "lacks value", "--valuation-date", "Repo=dividend"):
        assert cause in messages
    (row,) = audit("strike,maturity,right,value\nx,soon,maybe,13.2\n").rows
    assert re.findall(r"column (\w+)", row["problem"]) == ["strike", "maturity", "right"]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [("13,1.0", None), ("13.0,9", "says little"), ("1321,5", "could be one number")],
)
@pytest.mark.usefixtures("first_method_only")
def test_a_doubtful_tolerance_is_not_silent(audit, cells, warning):
    _, (row,), messages = audit(f"strike,maturity,value,tolerance\n100,1,{cells}\n")
    assert warning in messages if warning else row["agrees"] and not row["warnings"]


@settings(
    max_examples=12, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    header=st.text("abcdefghijklmnopqrstuvwxyz /_.", min_size=5, max_size=12),
    cell=st.sampled_from(["put", "Put", "P", "3%", "0.03"]),
)
@pytest.mark.usefixtures("first_method_only")
def test_under_no_made_up_header_does_a_put_or_a_dividend_pass(audit, header, cell):
    assert audit(with_column(header, cell)).status != 0

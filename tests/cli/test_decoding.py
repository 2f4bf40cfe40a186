"""Files as people save them, in the manual's encodings."""

import random
from contextlib import suppress

import pytest

from ousv.reader.text import decode

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
HARD = [
    "\u22120.5,\u22121\n1,2\n",
    "name: \u201cx\u201d\nkappa: 1\n",
    "model:\n  rho: \u22120.7\n",
    "é,€\n1,2\n",
    "K,T,PV (€)\r\n±1,8.8,20.71 €\r\n",
    "# " + 40 * "=" + "\nid: é\n",
]
TITLES = ["", "", "“Desk A” prices\n", "€ prices \u2013 5 July\n", "Société Générale\n", "£\n", "期权价格\n"]
HEADERS = ["id,strike,value", "“id”,“K”,“PV”", "€ price,K,T", "libellé,échéance,prix", "θ,κ,ξ"]
LABELS = ["a", "T-1001", "Müller", "“x”", "O\u2019Neil", "n° 4", "\u2013", "½y"]
AMOUNTS = ["{:.2f}", "{:.6f}", "€{:.2f}", "{:.2f} €", "\u2212{:.1f}", "{:.1f}%", "{:.0f}\xa0000"]


def table(rng):
    labels, amount = rng.sample(LABELS, 2), rng.choice(AMOUNTS)
    rows = [
        f"{rng.choice(labels)},{rng.randint(1, 200)},{amount.format(rng.uniform(0, 50))}\n"
        for _ in range(rng.choice([1, 2, 5, 100]))
    ]
    text = f"{rng.choice(TITLES)}{rng.choice(HEADERS)}\n{''.join(rows)}"
    return text.replace(",", rng.choice(",;\t")).replace("\n", rng.choice(["\n", "\r\n"]))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_saved_text_comes_back(encoding):
    rng, saved = random.Random(0), {}
    for text in HARD + [table(rng) for _ in range(200)]:
        with suppress(UnicodeEncodeError):  # Windows-1252 has no Greek, and no minus sign.
            saved[text] = text.encode(encoding)
    assert len(saved) > 100 and list(map(decode, saved.values())) == list(saved)


@pytest.mark.parametrize(
    "text", ["id,strike,maturity,value\nA,100,1,13.2\n\0\0", "id,k\r\n1,2\r\n\x1a", "{}\n", "a\tb"]
)
def test_ascii_is_read_however_short_and_whatever_ends_it(text):
    assert decode(text.encode()) == text


@pytest.mark.parametrize("data", ["id,k\n1,2\n".encode("utf-32"), b"id,k\n\x81\x8d,2\n"])
def test_what_none_of_them_can_read_is_refused(data):
    with pytest.raises(ValueError, match="save it as UTF-8"):
        decode(data)

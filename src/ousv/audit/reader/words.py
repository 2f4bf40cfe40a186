"""Cells that hold words. One cell may say several things: "Down-and-Out Call", or DOC, says three."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ousv.audit.reader.headers import bare

Facts = frozenset[tuple[str, str]]
"""Pairs of a field and its value."""

_BLANKS = frozenset(
    (
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nan",
        "nat",
        "null",
        "\\n",
        "none",
        "-",
        "--",
        "\u2013",
        "\u2014",
    )
)
_SPELLINGS = {
    ("product", "european"): "european euro vanilla",
    ("product", "asian"): "asian averageprice averagerate",
    ("product", "barrier"): "barrier",
    ("product", "corridor"): "corridor varianceswap varswap",
    ("right", "call"): "call calls",
    ("right", "put"): "put puts",
    ("direction", "up"): "up",
    ("direction", "down"): "down",
    ("direction", "both"): "double both",
    ("knock", "in"): "in ki",
    ("knock", "out"): "out ko",
    None: "knock and option options plain equity index fx arithmetic discrete single swap",
}
_MEANINGS = {word: fact for fact, words in _SPELLINGS.items() for word in words.split()}
_WORD = re.compile("|".join(sorted(_MEANINGS, key=len, reverse=True)))
_LETTERS = {
    "c": ("right", "call"),
    "p": ("right", "put"),
    "u": ("direction", "up"),
    "d": ("direction", "down"),
    "i": ("knock", "in"),
    "o": ("knock", "out"),
}
_CODE = re.compile(r"[cpudio]|[du][an]?k?[io][cp]?")
_DOWN_OR_DOUBLE = re.compile(r"dk[io][cp]?")
_FALSE_FRIENDS = ("input", "output", "inputs", "outputs")

_PARTIES = """trader book desk portfolio counterparty cpty client customer account broker entity region
    country division sector rating user owner"""
PARTIES = frozenset(_PARTIES.split())
"""Words of a header that is about who holds the trade."""
TICKERS = frozenset(("ticker", "symbol", "stock", "asset", "issuer"))
"""C, D, P and KO are tickers too, so a column with one of these in its header gives no field."""
NEUTRAL_WORDS = frozenset(
    ("european", "euro", "e", "vanilla", "arithmetic", "fixed", "discrete", "no", "n", "false")
)


@lru_cache(maxsize=4096)
def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def tokens(text: str) -> list[str]:
    """The separate words, in lower case. Capitals separate them too, as in DivYld."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def _meanings(words: Iterable[str]) -> Facts:
    return frozenset(fact for word in words if (fact := _MEANINGS.get(word)))


@lru_cache(maxsize=4096)
def facts(cell: str) -> Facts | None:
    """None unless the whole cell is understood: a "Digital Call" is no call."""
    text = bare(cell)
    if _CODE.fullmatch(text):
        return frozenset(_LETTERS[letter] for letter in text if letter in _LETTERS)
    words = _WORD.findall(text)
    if not text or "".join(words) != text or text in _FALSE_FRIENDS:
        return None
    return _meanings(words)


def may_say_double(cell: str) -> bool:
    """DKO is a down knock-out on some desks, and a double one on others."""
    return bool(_DOWN_OR_DOUBLE.fullmatch(bare(cell)))


def mentions(cell: str) -> Facts:
    """What free text such as "DAX Dec 4000 Put" says in passing."""
    words = [word for word in tokens(cell) if word != "in"]
    return facts(cell) or _meanings(words) | {_LETTERS[word] for word in words if word in ("c", "p")}

"""Cells that hold words. One cell may say several things: "Down-and-Out Call", or DOC, says three."""

import re
import unicodedata
from functools import lru_cache

Facts = frozenset[tuple[str, str]]
"""Pairs of a field and its value. A product goes by its kind, with only the letters."""

_SPELLINGS = {
    ("product", "european"): "european euro vanilla",
    ("product", "asian"): "asian averageprice averagerate arithmeticaverage geometricaverage",
    ("product", "barrier"): "barrier",
    ("product", "corridor"): "corridor corridorswap varianceswap varswap",
    ("product", "digital"): "digital binary cashornothing assetornothing",
    ("product", "forwardstart"): "forwardstart forwardstarting fwdstart",
    ("product", "volatilityswap"): "volatilityswap volswap",
    ("right", "call"): "call calls",
    ("right", "put"): "put puts",
    ("direction", "up"): "up",
    ("direction", "down"): "down",
    ("direction", "both"): "double both",
    ("knock", "in"): "in ki",
    ("knock", "out"): "out ko",
    ("average", "arithmetic"): "arithmetic arith arithmeticaverage",
    ("average", "geometric"): "geometric geom geometricaverage",
    ("pays", "cash"): "cash cashornothing",
    ("pays", "asset"): "asset assetornothing",
}
WORD_FIELDS = tuple(dict.fromkeys(field for field, _ in _SPELLINGS))
_FILLERS = "knock and option options plain equity index fx discrete single"
_WORD = re.compile(
    "|".join(sorted(" ".join([_FILLERS, *_SPELLINGS.values()]).split(), key=len, reverse=True))
)
_LETTERS = {"c": "call", "p": "put", "u": "up", "d": "down", "i": "in", "o": "out", "e": "european"}
_CODE = re.compile(r"[cpudioe]|[du][an]?k?[io][cp]?")
_FALSE_FRIENDS = ("input", "output", "inputs", "outputs")

BLANKS = frozenset(["", *"na n/a n.a. #n/a <na> nan nat null \\n none - -- \u2013 \u2014".split()])  # noqa: SIM905
ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1", "hit"), True)
ANSWERS |= dict.fromkeys(("no", "n", "false", "f", "0", "nothit"), False)
SIDES = dict.fromkeys(("buy", "bought", "long", "b", "l"), 1)
SIDES |= dict.fromkeys(("sell", "sold", "short", "s"), -1)


@lru_cache(maxsize=4096)
def bare(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def tokens(text: str) -> list[str]:
    """The separate words, in lower case. Capitals separate them too, as in DivYld."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def _meanings(words: list[str]) -> Facts:
    return frozenset(fact for fact, spellings in _SPELLINGS.items() if {*words} & {*spellings.split()})


@lru_cache(maxsize=4096)
def facts(cell: str) -> Facts | None:
    """None unless the whole cell is understood: an "American Call" is no call."""
    text = bare(cell)
    if _CODE.fullmatch(text):
        return _meanings([_LETTERS[letter] for letter in text if letter in _LETTERS])
    words = _WORD.findall(text)
    return _meanings(words) if text and "".join(words) == text and text not in _FALSE_FRIENDS else None


def mentions(cell: str) -> Facts:
    """What free text such as "DAX Dec 4000 Put" says in passing."""
    return _meanings([word for word in tokens(cell) if word != "in"])

"""Tells whether a cell states a term that no product here has, such as American exercise or a rebate.

Each cell is judged alone, under its header, so that no row can hide another's term.
"""

import re
from collections.abc import Set
from functools import lru_cache
from typing import NamedTuple

from ousv.audit.reader.headers import UNPRICED, Heading, bare, bare_name
from ousv.audit.reader.numbers import is_number, least_size
from ousv.audit.reader.words import NEUTRAL_WORDS, PARTIES, TICKERS, facts, tokens

SCHEDULE = "schedule"
"""Among a row's traits, beside its product and `past`: it lists its dates."""

# Headers, as separate words.
_CIRCUMSTANCES = """dealer bank custodian clearer fund manager sales company exchange venue market location
    source file geography margin ccy currency cost fee fees commission volume vol delta gamma vega pnl prob
    probability distance timing compounding interest curve coupon session trading"""
_NO_TERMS = PARTIES.union(_CIRCUMSTANCES.split())
_RATES = frozenset(("rate", "rates", "div", "dividend", "dividends", "yield", "funding", "leg"))
_SUBJECTS = TICKERS | {"underlying", "underlier", "index", "name"}
_DESCRIBING = re.compile(r"desc|instrument|product|payoff|structure|contract|term|feature|type|style|kind")

# Free text, in lower case with single spaces.
_TERM = (
    "american|bermud(?:an|a option)|geometric|harmonic|digitals?|binary|look ?back|quanto|compo|cliquet"
    "|auto ?call(?:able)?|chooser|parisian|rainbow|(?:worst|best) ?of|basket (?:option|call|put)|capped"
    "|(?:one|no) ?touch|(?:cash|asset) or nothing|(?:forward|fwd) ?start(?:ing)?|vol(?:atility)? ?swap"
    "|(?:average|avg|floating) ?strike|early exercise|knocked(?: in| out)?|with rebate"
    "|barrier (?:was |already )?(?:hit|breached|touched|triggered)|(?:window|partial) barrier"
)
# These have everyday meanings too, so they count only alone or next to one of an option's words.
_LOOSE = "continuous(?:ly)?|floating"
# And these are regions and tickers, so alone they count only where the header describes the trade.
_SHORT = "amer|berm|bermuda|geo|geom|digi|cont|float"
_OF_OPTIONS = (
    "calls?|puts?|opt|options?|style|exercise|asian|avg|averag[a-z]+|mean|strike|barrier|knock[a-z]*|ko|ki"
    "|monitor[a-z]*|observ[a-z]+|sampl[a-z]+"
)
_ANY_TERM = re.compile(rf"\b(?:{_TERM})\b")
_LAST_TERM = re.compile(rf"\b(?:{_TERM})(?: [cp])?$")
_OPTION_WORD = re.compile(rf"\b(?:{_OF_OPTIONS})\b")
_BESIDE_OPTION_WORD = re.compile(
    rf"\b(?:(?:{_LOOSE}|{_SHORT}) (?:{_OF_OPTIONS}|down|up)|(?:{_OF_OPTIONS}) (?:{_LOOSE}|{_SHORT}))\b"
    r"(?! (?:rate|div|yield|compound))"
)
_ALONE = re.compile(rf"(?:{_TERM}|{_LOOSE})(?: ?(?:{_OF_OPTIONS}))*")
_SHORT_ALONE = re.compile(rf"(?:{_SHORT})(?: [cp])?")
_NO_TERM_AFTER_ALL = re.compile(
    rf"\b(?:(?:not|non|never|no|without)(?: yet)? (?:{_TERM}|{_LOOSE})"
    r"|(?:anglo|british|latin|north|south|pan|first|great) american|(?:western|galaxy|marathon) digital"
    r"|american (?:express|airlines?|tower|electric|international|intl|water|eagle|homes|financial|depos\w+)"
    r"|digital (?:realty|turbine|ocean))\b"
)

# Headers and cells, with only their letters and digits.
_AVERAGE = "(?:averaging|average|avg|asian)"
_BARRIER = "(?:barrier|knock(?:in|out)?|ki|ko)"
_WATCHED = f"(?:{_AVERAGE}|{_BARRIER}|monitoring|observation|obs|fixing|window)(?:period|window)?"
_END = f"^{_WATCHED}(?:end|until)|^(?:last|end)(?:of)?{_WATCHED}date"
_EVENT = "(?:hit|touched|triggered|occurred|activated|knocked(?:in|out)?)"
_FILLER = "(?:is|has|was|already|option|style|exercise|flag|ind|indicator|yn|date|level|amount|payout|pct)*"
_NO = re.compile(
    rf"f|off|nil|(?:not|no|non|un|never)(?:yet)?(?:{_EVENT}|breached|applicable|set|started|rebate)"
)
_WEEKDAY = "(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri)(?:day)?"
_FREQUENCY = (
    r"(?:bi|semi)?(?:daily|weekly|fortnightly|monthly|quarterly|annual(?:ly)?|yearly)"
    r"|\d*(?:business)?(?:[dwmqy]|days?|weeks?|months?)"
)


class _Named(NamedTuple):
    """A header that names a term. Any cell but a no or a zero says that the row has it."""

    header: str
    unless: str = ""  # the trait of a row that has no need of it
    only: tuple[str, ...] = ()  # the products it concerns, if not all


_NAMED = (
    _Named(
        rf"rebate|^{_FILLER}(?:{_TERM.replace(' ?', '').replace(' ', '')}|{_LOOSE}|amer|callable){_FILLER}$"
    ),
    _Named(r"^(?:breached|avg|[mqy]tdavg|[mqy]tdaverage)$", unless="past", only=("asian", "barrier")),
    _Named(rf"^{_FILLER}{_EVENT}{_FILLER}$|knocked|^{_FILLER}{_BARRIER}(?:date|event|shift){_FILLER}$"),
    _Named(rf"{_BARRIER}{_FILLER}(?:{_EVENT}|breach|crossed)|(?:{_EVENT}|breached)barrier"),
    _Named(rf"(?:continuous|cont)(?:monitor|barrier)|(?:geometric|geom?){_AVERAGE}|quanto"),
    _Named(r"(?:cash|discrete)div|div(?:idend)?(?:amount|amt|cash)|strike(?:set|reset|fixing)date"),
    _Named(
        rf"(?:run(?:ning)?|curr(?:ent)?|accrued|accumulated|reali[sz]ed|past|historic(?:al)?|observed|known)"
        rf"(?:{_AVERAGE}|mean(?!rev)|sum)"
        rf"|{_AVERAGE}(?:price|px|level|spot|fixing)?(?:todate|sofar|accrued|reali[sz]ed|running|current)",
        unless="past",
    ),
    _Named(
        rf"^{_WATCHED}(?:start|begin|from)|^(?:first|start)(?:of)?{_WATCHED}|{_END}",
        unless=SCHEDULE,
    ),
    _Named(rf"(?:{_AVERAGE}|fixing)weights?", only=("asian",)),
    _Named(r"(?:accrued|reali[sz]ed|running|past)var|var(?:iance)?(?:todate|sofar|cap)", only=("corridor",)),
    # A corridor's edges may be called so.
    _Named(rf"^(?:payoff|payout)?(?:cap|floor){_FILLER}$", only=("european", "asian", "barrier")),
)
# Headers that ask for one of a few choices, and the choices that are priced. All others are not.
_CHOICES = {
    r"(?:option|opt)?(?:exercise|exer|exerc|ex)(?:style|type|method)|(?:option)?exercise|ae|ea"
    r"|am(?:er(?:ican)?)?eu(?:ro?(?:pean)?)?|eu(?:ro?(?:pean)?)?am(?:er(?:ican)?)?": (
        r"(?:e|eur?|euro|european)(?:style|exercise|option)?|(?:at)?(?:expiry|maturity)"
    ),
    rf"(?:{_AVERAGE}|mean)(?:rate|price)?(?:type|method|style|kind|mode|calc)|averaging|average"
    r"|arith(?:metic)?geo(?:m|metric)?": (
        rf"(?:a|ari(?:th?(?:m(?:etic)?)?)?|simple|equal(?:lyweighted)?|apo|aro|standard|discrete|fixed|fixedstrike|price|rate|out"
        rf"|{_AVERAGE}|mean|call|put|option)+|yes|true|{_FREQUENCY}"
    ),
    r"(?:barrier)?monitor(?:ing|ed)?(?:type|style|mode|method|freq|frequency)?"
    r"|(?:barrier|observation|obs|sampling|fixing|averaging)(?:freq|frequency)"
    r"|barrierobs(?:ervation)?|cont(?:inuous)?disc(?:rete)?": (
        rf"(?:disc|discrete(?:ly)?)?(?:{_FREQUENCY})?(?:at|on)?"
        rf"(?:close|closing|eod|endofday|{_WEEKDAY})?"
        r"|(?:at)?(?:expiry|maturity)|scheduled?|custom|\d+"
    ),
    rf"{_BARRIER}(?:status|state)": r"live|alive|active|inactive|open|pending|intact|ok",
}
# Headers that are also used for other things, and the codes that are terms under them.
_CODES = {
    r"(?:option|opt|contract)?style": r"a|am|us|b",
    r"(?:barrier|observation|obs|sampling)(?:style|type|mode)?": r"c|a|intraday",
    r"fix(?:ed)?float(?:ing)?": r"fl|float",
    r"(?:trade|deal|option)?(?:status|state|event)": rf"ki|ko|{_EVENT}",
}


def _is_no(cell: str) -> bool:
    if is_number(cell):
        return not least_size(cell)
    return bare(cell) in ("", *NEUTRAL_WORDS) or bool(_NO.fullmatch(bare(cell)))


def is_plain(cell: str) -> bool:
    """Whether it says no more than that the row is of the usual kind."""
    said = facts(cell)
    return _is_no(cell) or (said is not None and said <= {("product", "european")})


def is_of_no_terms(header: str) -> bool:
    """Whether the column is about who traded, where or at what cost, whatever its cells seem to say."""
    words = tokens(header)
    return "quanto" not in words and not _NO_TERMS.isdisjoint(words)


def describes_trade(header: str) -> bool:
    words = set(tokens(header))
    return bool(_DESCRIBING.search(bare(header))) and not words & (_NO_TERMS | _RATES | _SUBJECTS)


def _words(cell: str) -> str:
    return _NO_TERM_AFTER_ALL.sub("name", " ".join(tokens(cell)))


def mentions_term(cell: str) -> bool:
    """For text that is known to describe the trade."""
    text = _words(cell)
    is_alone = _ALONE.fullmatch(text) or _SHORT_ALONE.fullmatch(text)
    return bool(is_alone or _ANY_TERM.search(text) or _BESIDE_OPTION_WORD.search(text))


def _in_passing(cell: str, may_be_name: bool) -> bool:
    """Elsewhere, American and Digital may be part of a company's name."""
    text = _words(cell)
    if _ALONE.fullmatch(text) or _BESIDE_OPTION_WORD.search(text):
        return True
    if _OPTION_WORD.search(text):
        return bool(_ANY_TERM.search(text))
    return not may_be_name and bool(_LAST_TERM.search(text))


class Terms:
    """The terms that one column may state."""

    def __init__(self, header: str, heading: Heading) -> None:
        name, words = bare_name(header), set(tokens(header))
        self._is_silent = heading.field != UNPRICED and is_of_no_terms(header)
        self._priced = next((cells for key, cells in _CHOICES.items() if re.fullmatch(key, name)), None)
        self._codes = next((cells for key, cells in _CODES.items() if re.fullmatch(key, name)), None)
        self._named = next((named for named in _NAMED if re.search(named.header, name)), None)
        if heading.field == UNPRICED and not self._named:
            self._named = _Named(name)
        self.is_end = bool(re.search(_END, name))
        self._is_of_rates = bool(words & _RATES)
        self._describes = describes_trade(header)
        self._may_be_name = bool(heading.field or words & _SUBJECTS) and not _DESCRIBING.search(name)
        self._in_text = lru_cache(maxsize=None)(self._read_text)

    @property
    def is_named(self) -> bool:
        """Whether the header names a term that concerns every product."""
        return bool(self._named and not self._named.only and not self._is_silent)

    def is_stated(self, cell: str, traits: Set[str] = frozenset()) -> bool:
        """`traits` are the row's: its product, and `past` and `SCHEDULE` if it has those."""
        if self._is_silent or not cell:
            return False
        if self._priced:
            return not (is_plain(cell) or re.fullmatch(self._priced, bare(cell)))
        if named := self._named:
            concerns_row = named.unless not in traits and (not named.only or bool(traits & set(named.only)))
            return concerns_row and not _is_no(cell)
        return self._in_text(cell)

    def _read_text(self, cell: str) -> bool:
        if self._codes and re.fullmatch(self._codes, bare(cell)):
            return True
        if self._is_of_rates:  # A rate may well be continuous or floating.
            return False
        return mentions_term(cell) if self._describes else _in_passing(cell, self._may_be_name)

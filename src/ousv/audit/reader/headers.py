"""What a column's header says of it: the field, how surely, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ousv.audit.reader.units import CURRENCIES, DAYS, PLAIN, UNITS, Unit, parse_unit

IGNORE = "ignore"
LABEL = "label"
UNPRICED = "unpriced"
"""A term that no product here has, such as a rebate. A row that uses one cannot be checked."""
WORD_FIELDS = ("product", "right", "knock", "direction")
DATE_FIELDS = ("maturity", "valuation_date")
QUOTE_FIELDS = ("value", "volatility")
"""A table gives its values as one or the other."""
CURVE_FIELDS = {"rate": ("curve_times", "curve_rates"), "dividend": ("dividend_times", "dividend_rates")}
"""The two fields that together may stand for a rate."""
TIME_LISTS = ("dates", *(times for times, _ in CURVE_FIELDS.values()))

# Each field's other names, with only their letters and digits.
_SYNONYMS = {
    "product": "producttype instrumenttype payofftype",
    "right": "callput putcall cp pc callorput putorcall cpflag iscall optionright",
    "knock": "inout knocktype knockinout barriertype barrierkind kiko",
    "direction": "updown barrierdirection",
    "spot": "s s0 spotprice spotref spotlevel underlying underlyingprice underlyingspot stockprice",
    "sigma0": "\u03c30 initialvol initialvolatility",
    "theta": "θ longrunvol longrunvolatility longtermvol",
    "kappa": "κ meanreversion meanreversionspeed",
    "xi": "ξ volofvol volvol volatilityofvolatility",
    "rho": "\u03c1 corr correlation",
    "rate": "r zerorate interestrate intr riskfree riskfreerate domesticrate discountrate "
    "ratecurve zerocurve",
    "dividend": "q div divs dividends divr divrate divyld divyield dividendyld dividendyield dividendrate "
    "yield foreignrate dividendcurve divcurve",
    "curve_times": "curvedates curvetenors curvepillars pillars ratetimes ratedates ratetenors",
    "curve_rates": "zerorates curvezerorates",
    "dividend_times": "dividendtenors divtimes divtenors dividendcurvetimes dividendcurvedates",
    "dividend_rates": "dividendyields divrates divyields dividendcurverates",
    "maturity": "t texp ttm tenor expiry expirydate expiration expirationdate expdate maturitydate "
    "exercisedate timetomaturity timetoexpiry days dte daystoexpiry daystomaturity years",
    "valuation_date": "valdate asof asofdate pricingdate quotedate cobdate",
    "strike": "k strikeprice strikelevel exerciseprice",
    "dates": "fixings nfixings numfixings numberoffixings fixingcount observations nobs ndates numdates "
    "monitoringdates fixingdates fixingtimes fixingschedule observationdates obsdates averagingdates "
    "barrierdates",
    "past": "pastfixings knownfixings historicfixings historicalfixings previousfixings pastprices",
    "barrier": "barrierlevel barrierprice kolevel kilevel knocklevel barrier1 barriers",
    "barrier2": "secondbarrier",
    "lower": "lowerbound lowerlimit lowerlevel lowerbarrier corridorlower",
    "upper": "upperbound upperlimit upperlevel upperbarrier corridorupper",
    "value": "pv npv price premium presentvalue fairvalue optionprice optionvalue modelprice modelvalue "
    "unitprice mtm mark",
    "volatility": "vol iv ivol impvol impliedvol impliedvols impliedvolatility blackvol bsvol "
    "marketvol mktvol midvol midiv ivmid volmid quotedvol",
    "weight": "weights wt",
    "forward": "fwd forwardprice fwdprice",
    "tolerance": "tol atol abstol abstolerance",
    LABEL: "name source id tradeid dealid tradeno tradenumber traderef trade deal ticket ref positionid",
    UNPRICED: "rebate rebateamount cashrebate exercise exercisestyle exercisetype "
    "runningaverage accruedaverage averagingstart avgstart firstfixing barrierstart "
    "barrierend forwardstart quanto payout",
}
FIELDS = tuple(_SYNONYMS)
_IN_DAYS = ("days", "dte", "daystoexpiry", "daystomaturity")
# No name is longer, and a paragraph above the header would make the patterns slow.
_LONGEST = 200
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_AT_END = re.compile(r"(.+?)(?:[\s_,]+in)?[\s_,]+([a-z]{2,})")


class Claim(IntEnum):
    """Of two columns that claim a field, the one with the higher claim is read."""

    NONE = 0
    VAGUE = 1
    CELLS = 2
    SYNONYM = 3
    EXACT = 4
    MAPPED = 5


class Heading(NamedTuple):
    field: str | None
    claim: Claim = Claim.NONE
    unit: Unit = PLAIN
    remark: str = ""  # in brackets, and not understood


def bare(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


_NAMES = {
    "date": Heading("valuation_date", Claim.VAGUE),
    **{
        name: Heading(field, Claim.SYNONYM, DAYS if name in _IN_DAYS else PLAIN)
        for field, names in _SYNONYMS.items()
        for name in names.split()
    },
    **{bare(field): Heading(field, Claim.EXACT) for field in FIELDS},
}


def _split_unit(text: str) -> tuple[str, str]:
    if remarks := _BRACKETS.findall(text):
        return _BRACKETS.sub("", text), " ".join(remarks)
    if "%" in text:
        return re.sub(r"(\bin\s*)?%", "", text, flags=re.IGNORECASE), "%"
    match = _UNIT_AT_END.fullmatch(text.casefold())
    if match and bare(text) not in _NAMES and (match[2] in UNITS or re.fullmatch(CURRENCIES, match[2])):
        return match[1], match[2]
    return text, ""


def bare_name(header: str) -> str:
    """As `bare`, without the unit. Nothing, for a paragraph."""
    return bare(_split_unit(header)[0]) if len(header) <= _LONGEST else ""


@lru_cache(maxsize=4096)
def _by_name(text: str) -> Heading:
    if len(text) > _LONGEST:
        return Heading(None)
    name, remark = _split_unit(text)
    heading = _NAMES.get(bare(name), Heading(None))
    if not remark:
        return heading
    heading = heading._replace(claim=min(heading.claim, Claim.SYNONYM))
    if heading.field and _NAMES.get(bare(remark), Heading(None)).field == heading.field:
        return heading._replace(unit=parse_unit(remark) or heading.unit)  # As in "Strike (K)".
    if (unit := parse_unit(remark)) is None:
        return heading._replace(remark=remark)
    return heading if unit is PLAIN else heading._replace(unit=unit)


class Headers:
    """Reads headers, with the user's `--map` from their names to ours.

    The table holds trades to audit or, with `of_quotes`, quotes to calibrate to.
    """

    def __init__(self, mapping: Mapping[str, str], of_quotes: bool = False) -> None:
        self.of_quotes = of_quotes
        self.mapping = {self._key(theirs): (theirs, self._target(ours)) for theirs, ours in mapping.items()}

    @staticmethod
    def _key(text: str) -> str:
        return " ".join(text.casefold().split())

    @staticmethod
    def _target(ours: str) -> Heading:
        target = Heading(IGNORE) if bare(ours) == IGNORE else _by_name(ours)
        if target.field is None or target.remark:
            known = ", ".join(field for field in FIELDS if field != UNPRICED)
            raise ValueError(f"--map: {ours!r} is not a field; after the = give {IGNORE} or one of {known}")
        return target

    def read(self, text: str) -> Heading:
        own = _by_name(text)
        if (entry := self.mapping.get(self._key(text))) is None:
            return own
        _, target = entry
        return Heading(target.field, Claim.MAPPED, own.unit if target.unit is PLAIN else target.unit)

    def unmatched(self, texts: list[str]) -> list[str]:
        present = set(map(self._key, texts))
        return [theirs for key, (theirs, _) in self.mapping.items() if key not in present]

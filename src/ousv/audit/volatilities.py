"""Audits in implied volatility: values that are quoted so, and each European's difference in points."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ousv.audit import verdicts
from ousv.audit.findings import Finding
from ousv.audit.trades import VANILLA, Trade
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.market.quoted_prices import Quoted
from ousv.market.surface import volatilities_and_errors
from ousv.numerics.arrays import Array
from ousv.products import European, Product

METHOD = "Black's formula, inverted on Lewis's Fourier integral"
POINTS = 100
"""In a unit of volatility."""
# What the second method's price aims for, as a part of the spot. It reaches about 1e-13.
_SECOND_TOLERANCE = 1e-11
# Points are shown only if our own price's error is worth less than this many.
_LARGEST_DOUBT = 0.01


def _terms(options: Sequence[Product]) -> Array:
    """Rows of strikes, maturities and signs."""
    return np.array(list(map(attrgetter("strike", "maturity", "sign"), options))).T


def _second_volatility(model: Model, option: European, price: Reference | str) -> Reference | str | None:
    if isinstance(price, str):
        return price
    bounds = price.value + np.array([-price.error, price.error])
    low, high = Quoted(model, *_terms([option] * 2)).volatilities(bounds).tolist()
    return Reference((low + high) / 2, (high - low) / 2, price.method) if low <= high else None


def judge_volatilities(batch: verdicts.Batch) -> list[verdicts.Verdict | str]:
    """As `verdicts.judge`, for claims of the volatilities of Europeans of one maturity."""
    model, claims = batch
    strikes, maturities, _ = _terms([claim.product for claim in claims])
    values, errors = volatilities_and_errors(model, strikes, maturities).tolist()
    ours = [Reference(value, error, METHOD) for value, error in zip(values, errors, strict=True)]
    forward = model.spot * np.exp(model.growth(maturities[0]))
    # The side that is out of the money keeps its digits.
    disputed = {
        claim: European(strike=strike, maturity=maturities[0], right="put" if strike < forward else "call")
        for claim, strike, one in zip(claims, strikes.tolist(), ours, strict=True)
        if claim.excess(one) > one.error
    }
    seconds = {}
    if disputed:
        prices = verdicts.second_prices(model, [*disputed.values()], _SECOND_TOLERANCE * model.spot)
        for (claim, option), price in zip(disputed.items(), prices, strict=True):
            seconds[claim] = _second_volatility(model, option, price)
    return [
        verdicts.verdict_on(claim, one, seconds.get(claim))
        if one.error <= one.value
        else "the model's price is too near a bound to fix its volatility in float64"
        for claim, one in zip(claims, ours, strict=True)
    ]


def add_volatility_points(trades: list[Trade], findings: list[Finding], in_volatility: bool) -> None:
    """A price gets them if both it and ours have an implied volatility."""
    by_market = defaultdict(list)
    for trade, finding in zip(trades, findings, strict=True):
        if in_volatility:
            finding.quoted_as = "volatility"
            finding.volatility_points = None if finding.difference is None else POINTS * finding.difference
        elif trade.case and trade.inputs["product"] == VANILLA and finding.value is not None:
            model = trade.case[0]
            by_market[model.spot, model.rate, model.dividend].append((*trade.case, finding))
    for rows in by_market.values():
        models, options, priced = zip(*rows, strict=True)
        *amounts, units = np.array([(f.claimed, f.value, f.error, f.quantity) for f in priced]).T
        claimed, values, errors = amounts / units
        quoted = Quoted(models[0], *_terms(options))
        theirs, ours, lowest = (
            POINTS * quoted.volatilities(each) for each in (claimed, values, values - abs(errors))
        )
        for n in np.flatnonzero(np.isfinite(theirs) & (ours - lowest < _LARGEST_DOUBT)):
            priced[n].volatility_points = float(theirs[n] - ours[n])
